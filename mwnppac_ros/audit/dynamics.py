"""What the messages of steps 1 and later say about x(1). All that is used here is public.

Those weights share the basis as eigenvectors, so each direction is a scalar system of its own, and
a message shows one robot's entry of it: a known linear function of every robot's x(1). Following
those functions through the epoch lets a listener see well beyond its neighbours.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Edge, Schedule
from mwnppac_ros.consensus.planning import laplacian
from mwnppac_ros.consensus.tree import TreeSchedule
from mwnppac_ros.consensus.weights import orthogonal_basis

_FIRST_PERIODS = 64
_THINNING = 1.03
_MISFIT = 1e-11
"""Rounding leaves far less than this share of the states' size unexplained."""


class ModelError(RuntimeError):
    """A run did not follow the public rules, so no claim can be made about it."""


@dataclass(frozen=True)
class _Reader:
    """Turns one direction of what a listener holds into as few rows as say the same."""

    indices: list[int]
    scales: Array
    rotation: Array
    rows: Array


class Dynamics:
    """The linear system of one roster and schedule. Robots are numbered as in the roster."""

    def __init__(self, edges: Sequence[Edge], schedule: Schedule) -> None:
        self.edges = tuple(edges)
        self.schedule = schedule
        self._kept = tuple(filter(schedule.keeps, edges))
        self.steps = _informative_steps(schedule)
        """The steps worth recording, step 0 first."""
        basis = orthogonal_basis(schedule.size)
        self._basis = basis / np.linalg.norm(basis, axis=1, keepdims=True)
        self._edge_numbers = {edge: number for number, edge in enumerate(self._kept)}
        self._gains: list[Array] = []
        self._sights: list[list[tuple[int, Array, Array]]] = [[] for _ in basis]
        self._readers: dict[tuple[tuple[Edge, ...], tuple[int, ...]], list[_Reader]] = {}
        self._follow()

    def read(
        self, messages: Mapping[Edge, Array], results: Mapping[int, Array], magnitude: float
    ) -> tuple[Array, Array]:
        """Return rows and values such that `rows @ x(1).ravel() = values`, up to rounding.

        `messages` has y at each of `steps` by (sender, receiver), and `results` final states.
        """
        # A robot shows the same entries of its state to every neighbour, so one edge tells all.
        kept = filter(self.schedule.keeps, sorted(messages))
        heard = tuple({edge[0]: edge for edge in kept}.values())
        key = heard, tuple(results)
        if key not in self._readers:
            self._readers[key] = [self._reader(r, *key) for r in range(len(self._basis))]
        sent = np.stack([messages[edge] for edge in heard], axis=1) @ self._basis.T
        ends = np.reshape(list(results.values()), (-1, len(self._basis))) @ self._basis.T
        rows, values = [], []
        for direction, reader in enumerate(self._readers[key]):
            seen = reader.scales * np.append(sent[reader.indices, :, direction], ends[:, direction])
            reduced = reader.rotation.T @ seen
            if np.abs(seen - reader.rotation @ reduced).max() > _MISFIT * magnitude:
                raise ModelError("the messages are not those that the public schedule gives")
            lifted = reader.rows[:, :, None] * self._basis[direction]
            rows.append(lifted.reshape(len(reduced), -1))
            values.append(reduced)
        return np.vstack(rows), np.concatenate(values)

    def _reader(self, direction: int, heard: Sequence[Edge], members: Sequence[int]) -> _Reader:
        senders = [sender for sender, _ in heard]
        numbers = [self._edge_numbers[min(edge), max(edge)] for edge in heard]
        *during, (_, last_map, last_error) = self._sights[direction]
        rows, scales = [], []
        for index, transition, error in during:
            gains = self._gains[index - 1][numbers]
            # A small gain beside a large one is read with less precision.
            weight = np.abs(gains[:, direction]) / np.abs(gains).max(axis=1) / error[senders]
            rows.append(weight[:, None] * transition[senders])
            scales.append(weight / gains[:, direction])
        rows.append(last_map[list(members)] / last_error[list(members), None])
        scales.append(1 / last_error[list(members)])
        rotation, reduced = np.linalg.qr(np.vstack(rows))
        return _Reader([sight[0] for sight in during], np.concatenate(scales), rotation, reduced)

    def _follow(self) -> None:
        """Work out each direction's map from x(1) to x(k), and how rounding grows along it."""
        schedule = self.schedule
        indices = {step: index for index, step in enumerate(self.steps)}
        identity = np.eye(schedule.robots)
        transition = np.stack([identity] * schedule.size)
        rounding = transition.copy()
        # The paper's gains repeat, and its period is shorter than D.
        weights_at = lru_cache(maxsize=schedule.size)(self._step)
        for step in range(1, schedule.steps):
            gains, moving, update = weights_at(1 + (step - 1) % schedule.cycle)
            if step in indices:
                self._gains.append(gains)
                for r in moving:
                    error = np.sqrt(rounding[r].diagonal())
                    self._sights[r].append((indices[step], transition[r].copy(), error))
            transition[moving] = update @ transition[moving]
            rounding[moving] = update @ rounding[moving] @ update
            rounding += max(1.0, np.abs(transition).max()) ** 2 * identity
        for r, sights in enumerate(self._sights):
            sights.append((len(self.steps), transition[r], np.sqrt(rounding[r].diagonal())))

    def _step(self, step: int) -> tuple[Array, list[int], Array]:
        """Return the gains by edge and direction, the directions that move, and their updates."""
        weights = np.array([self.schedule.weight(step, edge) for edge in self._kept])
        rotated = self._basis @ weights @ self._basis.T
        gains = np.einsum("eii->ei", rotated).copy()
        least = 1e-12 * np.abs(gains).max()
        if np.abs(rotated - gains[:, :, None] * np.eye(len(self._basis))).max() > least:
            raise ModelError(f"the weights of step {step} mix the directions of the basis")
        moving = np.flatnonzero(np.abs(gains).max(axis=0) > least).tolist()
        robots = self.schedule.robots
        matrices = [laplacian(robots, self._kept, gains[:, r].tolist()) for r in moving]
        return gains, moving, np.eye(robots) - np.array(matrices)


class TreeDynamics:
    """As `Dynamics`, for the tree: a message shows the sum over a subtree, or the mean."""

    def __init__(self, edges: Sequence[Edge], schedule: TreeSchedule) -> None:
        self.edges = tuple(edges)
        self.schedule = schedule
        self.steps = list(range(schedule.steps))
        self._below = np.eye(schedule.robots)
        for robot in sorted(range(1, schedule.robots), key=schedule.depths.__getitem__)[::-1]:
            self._below[schedule.parents[robot]] += self._below[robot]

    def read(
        self, messages: Mapping[Edge, Array], results: Mapping[int, Array], magnitude: float
    ) -> tuple[Array, Array]:
        """As `Dynamics.read`. An edge of the tree has one message after step 0."""
        schedule, real = self.schedule, slice(-self.schedule.dimensions, None)
        sums, means = {}, [result[real] for result in results.values()]
        for (sender, receiver), y in messages.items():
            if schedule.parents[sender] == receiver:
                sums[sender] = y[1, real]
            elif schedule.parents[receiver] == sender:
                means.append(y[1, real])
        if np.ptp(means, axis=0).any():
            raise ModelError("the tree handed down two different means")
        sums[0] = schedule.robots * means[0]
        below = self._below[list(sums)]
        lengths = np.sqrt(below.sum(axis=1, keepdims=True))
        rows = np.kron(below / lengths, np.eye(schedule.size)[real])
        return rows, (np.array(list(sums.values())) / lengths).ravel()


def _informative_steps(schedule: Schedule) -> list[int]:
    """Thin out the paper's thousands of equal periods. Later ones repeat what earlier ones say."""
    length, cycles, cycle = schedule.cycle, [], 0
    while cycle * length < schedule.steps - 1:
        cycles.append(cycle)
        dense = cycle < max(_FIRST_PERIODS, schedule.robots)
        cycle = cycle + 1 if dense else math.ceil(cycle * _THINNING)
    return [0, *(1 + cycle * length + phase for cycle in cycles for phase in range(length))]
