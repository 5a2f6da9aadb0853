"""A whole epoch of one quantity, played in lock step by the same code that robots run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.aggregation import Aggregator, Edge, Schedule, edge_of, neighbours_of


class Step(NamedTuple):
    states: Array
    """Before the step, a row per robot."""
    sent: dict[Edge, Array]
    """y by (sender, receiver)."""


@dataclass(frozen=True, repr=False)
class Playback:
    """All that happens in a run."""

    states: Array
    """By step, robot and entry. The last follows the last step."""
    messages: dict[Edge, Array]
    """y by (sender, receiver), with a row per step that uses the edge."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Run:
    """Every input of an epoch, secret or not. Robots are numbered from 0."""

    starts: Array
    """The lifted x(0), a row per robot."""
    openings: Mapping[Edge, Array]
    """sigma * A_ij(0), for i < j."""
    schedule: Schedule
    grid: float = 0.0

    def neighbours(self, robot: int) -> list[int]:
        return self._neighbours[robot]

    def weight(self, step: int, edge: Edge) -> Array:
        return self.schedule.weight(step, edge) if step else self.openings[edge_of(*edge)]

    def steps(self) -> Iterator[Step]:
        """Yield each step, and last the final states with no messages."""
        robots = [self._start(robot) for robot in range(len(self.starts))]
        for step in range(self.schedule.steps):
            busy = [(i, robot) for i, robot in enumerate(robots) if robot.step == step]
            sent = {(i, j): r.sent[k, 0] for i, r in busy for k, j in enumerate(r.receivers)}
            yield Step(np.concatenate([robot.state for robot in robots]), sent)
            for i, robot in busy:
                robot.advance(np.array([sent[j, i] for j in robot.senders])[:, None])
        yield Step(np.concatenate([robot.state for robot in robots]), {})

    def play(self) -> Playback:
        states, sent = zip(*self.steps(), strict=True)
        by_edge = {e: np.array([step[e] for step in sent if e in step]) for e in sent[0]}
        return Playback(np.array(states), by_edge)

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        return neighbours_of(len(self.starts), self.openings)

    def _start(self, robot: int) -> Aggregator:
        openings = {j: self.weight(0, (robot, j))[None] for j in self.neighbours(robot)}
        return self.schedule.start(robot, self.starts[robot, None], openings, self.grid)
