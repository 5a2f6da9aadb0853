"""The periodic low-rank weights of steps 1 and later. They are public."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.basis import projectors
from mwnppac_ros.consensus.draws import KeyStream, uniform
from mwnppac_ros.consensus.opening import gain_bound

Edge = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Which directions move at each step, and with what gain."""

    robots: int
    size: int
    """The paper's D."""
    directions: int
    """How many of v_1..v_T move at once. v_D moves at every step."""
    periods: int
    roots: tuple[float, ...] = ()
    """One inverse gain per period, the same on every edge. Empty for the paper's gains."""
    ring: tuple[int, ...] = ()
    """If given, every robot in order. After step 0, only that ring's edges are used."""

    @cached_property
    def steps_per_period(self) -> int:
        return math.ceil((self.size - 1) / self.directions)

    @cached_property
    def steps(self) -> int:
        """The steps of an epoch, step 0 included."""
        return 1 + self.periods * self.steps_per_period

    def keeps(self, edge: Edge) -> bool:
        """Tell whether an edge carries messages after step 0."""
        return not self.ring or (min(edge), max(edge)) in self._ring_edges

    def messages(self, edges: int) -> int:
        """Count the messages of an epoch on a graph with that many edges."""
        return 2 * (edges + (len(self.ring) or edges) * (self.steps - 1))

    def weight(self, step: int, edge: Edge) -> Array:
        """Return sigma * A_ij(step), for a step of 1 or more."""
        if self.roots:
            return self._accelerated_weights[step - 1]
        phase = (step - 1) % self.steps_per_period
        weight = self._paper_weights.get((phase, edge))
        if weight is None:
            gamma, zeta = paper_gains(edge, self.robots, self.size)
            moving = self._moving(phase)
            weight = zeta[moving[0]] * projectors(self.size)[-1]
            weight += sum(gamma[r] * projectors(self.size)[r] for r in moving)
            self._paper_weights[phase, edge] = weight
        return weight

    def _moving(self, phase: int) -> range:
        return range(phase * self.directions, min((phase + 1) * self.directions, self.size - 1))

    @cached_property
    def _ring_edges(self) -> frozenset[Edge]:
        return frozenset(ring_edges(self.ring))

    @cached_property
    def _paper_weights(self) -> dict[tuple[int, Edge], Array]:
        return {}

    @cached_property
    def _accelerated_weights(self) -> list[Array]:
        directions = projectors(self.size)
        spans = [directions[self._moving(p)].sum(axis=0) for p in range(self.steps_per_period)]
        largest = max(self.roots)
        weights = []
        for index in range(self.steps - 1):
            period, phase = divmod(index, self.steps_per_period)
            # v_D gets through the roots early, and then only damps what rounding adds.
            last_root = self.roots[index] if index < self.periods else largest
            weights.append(spans[phase] / self.roots[period] + directions[-1] / last_root)
        return weights


def ring_edges(ring: tuple[int, ...]) -> list[Edge]:
    return [(min(pair), max(pair)) for pair in zip(ring, ring[1:] + ring[:1], strict=True)]


@lru_cache(maxsize=4096)
def paper_gains(edge: Edge, robots: int, size: int) -> Array:
    """Return an edge's sigma * gamma and sigma * zeta for each step of the period, as two rows.

    They are uniform under the paper's bound, and drawn from a public seed so that every robot
    can work out how many steps the tolerance needs.
    """
    seed = f"paper gains {min(edge)} {max(edge)}".encode()
    return gain_bound(robots) * uniform(KeyStream(seed), 2, size - 1)
