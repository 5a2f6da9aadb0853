"""The paper's consensus: the periodic low-rank weights of steps 1 and later. They are public."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Aggregator, Edge, Schedule, edge_of, paper_update
from mwnppac_ros.consensus.draws import KeyStream, uniform


@dataclass(frozen=True, kw_only=True)
class ConsensusSchedule(Schedule):
    """Which directions move at each step, with the paper's gains.

    A `ring` has every robot in order. After step 0, only that ring's edges are then used.
    """

    directions: int
    """How many of v_1..v_T move at once. v_D moves at every step."""

    @cached_property
    def steps_per_period(self) -> int:
        return math.ceil((self.size - 1) / self.directions)

    @cached_property
    def steps(self) -> int:
        return 1 + self.periods * self.steps_per_period

    @property
    def cycle(self) -> int:
        return self.steps_per_period

    def keeps(self, edge: Edge) -> bool:
        return not self.ring or edge_of(*edge) in self._ring_edges

    def messages(self, edges: int) -> int:
        return 2 * (edges + (len(self.ring) or edges) * (self.steps - 1))

    def weight(self, step: int, edge: Edge) -> Array:
        moving = self._moving[(step - 1) % self.steps_per_period]
        return _paper_weight(edge, self.robots, self.size, moving)

    def weighted(self, state: Array, step: int, index: int, neighbours: Sequence[int]) -> Array:
        """Return a robot's y = sigma * A_ij x_i for each of its neighbours."""
        return np.array([state.dot(self.weight(step, (index, other))) for other in neighbours])

    def start(
        self, index: int, state: Array, openings: Mapping[int, Array], grid: float
    ) -> Aggregator:
        return Consensus(self, index, state, openings, grid)

    @cached_property
    def _moving(self) -> list[range]:
        """The directions that each step of a period moves, besides v_D."""
        directions, at_once = range(self.size - 1), self.directions
        return [directions[first : first + at_once] for first in directions[::at_once]]

    @cached_property
    def _ring_edges(self) -> frozenset[Edge]:
        return frozenset(ring_edges(self.ring))


class AcceleratedSchedule(ConsensusSchedule):
    """The same directions with larger gains: in each period, one over its root, on every edge."""

    @property
    def cycle(self) -> int:
        return self.steps - 1

    def weight(self, step: int, edge: Edge) -> Array:
        return self._weights[step - 1]

    def weighted(self, state: Array, step: int, index: int, neighbours: Sequence[int]) -> Array:
        same: Array = state.dot(self._weights[step - 1])
        return same[None].repeat(len(neighbours), axis=0)

    @cached_property
    def _weights(self) -> list[Array]:
        directions = projectors(self.size)
        spans = [directions[moving].sum(axis=0) for moving in self._moving]
        largest = max(self.roots)
        weights = []
        for index in range(self.steps - 1):
            period, phase = divmod(index, self.steps_per_period)
            # v_D moves at every step, so it is first through the roots. Then it damps rounding.
            last_root = self.roots[index] if index < self.periods else largest
            weights.append(spans[phase] / self.roots[period] + directions[-1] / last_root)
        return weights


class Consensus(Aggregator):
    """Every step is the paper's update, with each neighbour whose edge the schedule keeps."""

    _schedule: ConsensusSchedule

    def expects(self, neighbour: int, step: int) -> bool:
        return step == 0 or (step < self._schedule.steps and neighbour in self._kept)

    def reply_step(self, step: int) -> int:
        return step

    def _combine(self, received: Array) -> Array:
        return paper_update(self.state, self.sent, received)

    def _next_step(self) -> None:
        self.step += 1
        self.done = self.step == self._schedule.steps
        if not self.done:
            self.senders = self.receivers = self._kept
            self.sent = self._schedule.weighted(self.state, self.step, self._index, self._kept)

    @cached_property
    def _kept(self) -> tuple[int, ...]:
        return tuple(j for j in self._openings if self._schedule.keeps((self._index, j)))


def orthogonal_basis(size: int) -> Array:
    """Return v_1..v_D as rows, built as in the paper's remark on feasibility. `size` is D."""
    basis = np.zeros((size, size))
    for number in range(1, size + 1):
        vector = basis[number - 1]
        vector[:number] = -1 / number
        vector[0] = 1 / number
        if number < size:
            vector[number] = 1.0
    return basis


@cache
def projectors(size: int) -> Array:
    """Return v v^T / (v^T v) for each direction of the basis, as a read-only D x D x D array."""
    stack = np.array([np.outer(v, v) / (v @ v) for v in orthogonal_basis(size)])
    stack.flags.writeable = False
    return stack


def ring_edges(ring: tuple[int, ...]) -> list[Edge]:
    return [edge_of(*pair) for pair in zip(ring, ring[1:] + ring[:1], strict=True)]


def gain_bound(robots: int) -> float:
    """Return the paper's upper bound on sigma * gamma and sigma * zeta."""
    return 1 / (4 * (robots - 1))


@lru_cache(maxsize=4096)
def paper_gains(edge: Edge, robots: int, size: int) -> Array:
    """Return an edge's sigma * gamma and sigma * zeta for each step of the period, as two rows.

    They are uniform under the paper's bound, and drawn from a public seed so that every robot
    can work out how many steps the tolerance needs.
    """
    seed = f"paper gains {min(edge)} {max(edge)}".encode()
    return gain_bound(robots) * uniform(KeyStream(seed), 2, size - 1)


@lru_cache(maxsize=16384)
def _paper_weight(edge: Edge, robots: int, size: int, moving: range) -> Array:
    gamma, zeta = paper_gains(edge, robots, size)
    weight: Array = zeta[moving[0]] * projectors(size)[-1]
    weight += sum(gamma[r] * projectors(size)[r] for r in moving)
    return weight
