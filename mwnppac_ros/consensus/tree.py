"""A shallow tree through every robot, along which sums and ticks travel.

After step 0 every state is masked, and a neighbour may see it whole. So in place of the paper's
consensus, each robot can send its subtree's sum to its parent, and the root send the mean back
down. Every such message is a weight times a lifted state too: the weight keeps the real entries.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.schedule import Edge, Schedule

MOST_CHILDREN = 4
"""A robot sends to each child in every epoch, so this bounds the busiest one's traffic."""


@dataclass(frozen=True, kw_only=True)
class TreeSchedule(Schedule):
    """Sums go up one level a step, and then the mean comes down one level a step."""

    parents: tuple[int, ...]
    dimensions: int
    """How many of a state's entries are real."""
    directions: int = 0
    periods: int = 0

    @cached_property
    def depths(self) -> tuple[int, ...]:
        depths = [0] * self.robots
        for robot in (level := [0]):
            for child in self.children[robot]:
                depths[child] = depths[robot] + 1
                level.append(child)
        return tuple(depths)

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        found: list[list[int]] = [[] for _ in self.parents]
        for child in range(1, self.robots):
            found[self.parents[child]].append(child)
        return tuple(map(tuple, found))

    @cached_property
    def steps(self) -> int:
        return 1 + 2 * max(self.depths)

    def step_of(self, sender: int, receiver: int) -> int:
        """Return the one step after 0 at which a robot sends to its parent, or to a child."""
        middle, depth = self.steps // 2, self.depths[sender]
        return middle + 1 + (depth if self.parents[receiver] == sender else -depth)

    def keeps(self, edge: Edge) -> bool:
        i, j = edge
        return self.parents[i] == j or self.parents[j] == i

    def messages(self, edges: int) -> int:
        """Count an epoch's openings one by one, though they travel in batches."""
        return 2 * (edges + self.robots - 1)

    def weight(self, step: int, edge: Edge) -> Array:
        return np.diag((np.arange(self.size) >= self.size - self.dimensions).astype(np.float64))

    def sum_along(self, states: Array) -> Iterator[dict[Edge, Array]]:
        """Turn every robot's x(1), a row each, into the mean. Yield each step's messages first."""
        real = slice(-self.dimensions, None)
        moves: list[list[Edge]] = [[] for _ in range(self.steps)]
        for child, parent in list(enumerate(self.parents))[1:]:
            for edge in (child, parent), (parent, child):
                moves[self.step_of(*edge)].append(edge)
        for step, edges in list(enumerate(moves))[1:]:
            sent = {edge: self.weight(step, edge) @ states[edge[0]] for edge in edges}
            yield sent
            rising = step <= self.steps // 2
            for (_, receiver), y in sent.items():
                states[receiver, real] = y[real] + (states[receiver, real] if rising else 0.0)
            if step == self.steps // 2:
                states[0, real] /= self.robots


@lru_cache(maxsize=64)
def spanning_tree(robots: int, edges: tuple[Edge, ...]) -> tuple[int, ...]:
    """Return each robot's parent. Robot 0 is the root, and its own parent.

    The tree grows level by level, and the robots of a level take turns to adopt a child. One gets
    more than `MOST_CHILDREN` only when the tree cannot grow otherwise. The order of `edges` does
    not matter. Raise `ValueError` if they do not connect the robots.
    """
    free = _neighbours(robots, edges)
    parents, level = {0: 0}, [0]

    def adopt(parent: int) -> list[int]:
        while free[parent]:
            if (child := free[parent].pop()) not in parents:
                parents[child] = parent
                return [child]
        return []

    while len(parents) < robots:
        level = [child for _ in range(MOST_CHILDREN) for robot in level for child in adopt(robot)]
        level = level or next(filter(None, map(adopt, list(parents))), [])
        if not level:
            raise ValueError("the edges do not connect the robots")
    return tuple(parents[robot] for robot in range(robots))


def _neighbours(robots: int, edges: Iterable[Edge]) -> list[list[int]]:
    """Return each robot's neighbours, the lowest last."""
    found: list[list[int]] = [[] for _ in range(robots)]
    for i, j in edges:
        found[i].append(j)
        found[j].append(i)
    return [sorted(others, reverse=True) for others in found]
