"""A shallow tree through every robot, along which sums and ticks travel.

After step 0 every state is masked, and a neighbour may see it whole. So in place of the paper's
consensus, each robot can send its subtree's sum to its parent, and the root send the mean back
down. Every such message is a weight times a lifted state too: the weight keeps the real entries.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Aggregator, Edge, Schedule, neighbours_of

MOST_CHILDREN = 4
"""A robot sends to each child in every epoch, so this bounds the busiest one's traffic."""
Robots = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class TreeSchedule(Schedule):
    """Sums go up one level a step, and then the mean comes down one level a step."""

    parents: tuple[int, ...]
    dimensions: int
    """How many of a state's entries are real."""

    @cached_property
    def depths(self) -> tuple[int, ...]:
        return depths_of(self.parents)

    @cached_property
    def children(self) -> tuple[Robots, ...]:
        found: list[list[int]] = [[] for _ in self.parents]
        for child in range(1, self.robots):
            found[self.parents[child]].append(child)
        return tuple(map(tuple, found))

    @cached_property
    def steps(self) -> int:
        return 1 + 2 * max(self.depths)

    def keeps(self, edge: Edge) -> bool:
        i, j = edge
        return self.parents[i] == j or self.parents[j] == i

    def messages(self, edges: int) -> int:
        """Count an epoch's openings one by one, though they travel in batches."""
        return 2 * (edges + self.robots - 1)

    def weight(self, step: int, edge: Edge) -> Array:
        return np.diag((np.arange(self.size) >= self.size - self.dimensions).astype(np.float64))

    def start(
        self, index: int, state: Array, openings: Mapping[int, Array], grid: float
    ) -> Aggregator:
        return TreeSum(self, index, state, openings, grid)

    @cached_property
    def turns(self) -> list[dict[int, tuple[Robots, Robots]]]:
        """For each robot, its senders and receivers at each step after 0 in which it has a part."""
        turns: list[dict[int, tuple[Robots, Robots]]] = []
        for robot, children in enumerate(self.children):
            up = self.steps // 2 + 1 - self.depths[robot]
            parent, down = (self.parents[robot],), self.steps - up
            turns.append({up - 1: (children, ()), down + 1: ((), children)} if children else {})
            if robot:
                turns[robot] |= {up: ((), parent), down: (parent, ())}
        return turns


class TreeSum(Aggregator):
    """Adds its children's sums to its state and sends that up. The mean then takes its place."""

    _schedule: TreeSchedule

    def expects(self, neighbour: int, step: int) -> bool:
        turns = self._schedule.turns[self._index]
        return step in turns and neighbour in turns[step][0]

    def reply_step(self, step: int) -> int:
        return self._schedule.steps - step

    def _combine(self, received: Array) -> Array:
        state, real = self.state.copy(), slice(-self._schedule.dimensions, None)
        if self.step > self._schedule.steps // 2:
            state[:, real] = received[0, :, real]
        else:
            state += np.add.reduce(received)
            if self._index == 0:
                state[:, real] /= self._schedule.robots
        return state

    def _next_step(self) -> None:
        schedule, turns = self._schedule, self._schedule.turns[self._index]
        self.step = min([step for step in turns if step > self.step], default=schedule.steps)
        self.senders, self.receivers = turns.get(self.step, ((), ()))
        self.done = self.step == schedule.steps
        if self.receivers:
            self.sent = self.state[None].repeat(len(self.receivers), axis=0)
            self.sent[..., : -schedule.dimensions] = 0.0


@lru_cache(maxsize=64)
def depths_of(parents: tuple[int, ...]) -> tuple[int, ...]:
    """Return how many edges of a tree lie between each robot and the root."""
    near = neighbours_of(len(parents), enumerate(parents))
    depths = {0: 0}
    for robot in (queue := [0]):
        for child in near[robot]:
            if child not in depths:
                depths[child] = depths[robot] + 1
                queue.append(child)
    return tuple(depths[robot] for robot in range(len(parents)))


@lru_cache(maxsize=64)
def spanning_tree(robots: int, edges: tuple[Edge, ...]) -> tuple[int, ...]:
    """Return each robot's parent. Robot 0 is the root, and its own parent.

    The tree grows level by level, and the robots of a level take turns to adopt a child. One gets
    more than `MOST_CHILDREN` only when the tree cannot grow otherwise. The order of `edges` does
    not matter. Raise `ValueError` if they do not connect the robots.
    """
    free = [others[::-1] for others in neighbours_of(robots, edges)]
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
