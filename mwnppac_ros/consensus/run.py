"""A whole epoch of one quantity, played in lock step by the same code that robots run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Aggregator, Edge, Schedule, edge_of, neighbours_of


class Step(NamedTuple):
    states: Array
    """Before the step, a row per robot."""
    edges: list[Edge]
    sent: Array
    """The y on each of `edges`, which are (sender, receiver)."""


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

    def weight(self, step: int, edge: Edge) -> Array:
        return self.schedule.weight(step, edge) if step else self.openings[edge_of(*edge)]

    def steps(self) -> Iterator[Step]:
        """Yield each step, and last the final states with no messages."""
        robots = [self._start(robot) for robot in range(len(self.starts))]
        pattern: object = None
        for step in range(self.schedule.steps):
            busy = {i: robot for i, robot in enumerate(robots) if robot.step == step}
            # Most steps use the edges of the one before.
            if pattern != (pattern := [(i, robot.receivers) for i, robot in busy.items()]):
                edges = [(i, j) for i, robot in busy.items() for j in robot.receivers]
                place = {edge: number for number, edge in enumerate(edges)}
                inboxes = [np.array([place[j, i] for j in r.senders], int) for i, r in busy.items()]
            sent = np.concatenate([robot.sent for robot in busy.values() if robot.receivers])
            yield Step(np.concatenate([robot.state for robot in robots]), edges, sent[:, 0])
            for robot, inbox in zip(busy.values(), inboxes, strict=True):
                robot.advance(sent.take(inbox, axis=0))
        yield Step(np.concatenate([robot.state for robot in robots]), [], np.zeros(0))

    def play(self) -> Playback:
        steps, by_edge = list(self.steps()), defaultdict(list)
        for _, edges, sent in steps:
            for edge, y in zip(edges, sent, strict=True):
                by_edge[edge].append(y)
        messages = {edge: np.array(rows) for edge, rows in by_edge.items()}
        return Playback(np.array([step.states for step in steps]), messages)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return neighbours_of(len(self.starts), self.openings)

    def _start(self, robot: int) -> Aggregator:
        openings = {j: self.weight(0, (robot, j))[None] for j in self.neighbours[robot]}
        return self.schedule.start(robot, self.starts[robot, None], openings, self.grid)
