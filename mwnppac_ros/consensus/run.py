"""A whole epoch of one quantity, played in lock step with nothing about how messages travel."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.exact import snap_flows
from mwnppac_ros.consensus.lifted_state import LiftedState
from mwnppac_ros.consensus.schedule import Edge, Schedule
from mwnppac_ros.consensus.tree import TreeSchedule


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
        if isinstance(self.schedule, TreeSchedule):
            return self._along_tree(self.schedule)
        return self._by_consensus()

    def play(self) -> Playback:
        states, sent = zip(*self.steps(), strict=True)
        by_edge = {e: np.array([step[e] for step in sent if e in step]) for e in sent[0]}
        return Playback(np.array(states), by_edge)

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.starts]
        for i, j in sorted(self.openings):
            found[i].append(j)
            found[j].append(i)
        return found

    def _by_consensus(self) -> Iterator[Step]:
        """Run the same `LiftedState`s that robots do."""
        agents = [
            LiftedState(
                index=i,
                state=start[None],
                openings={j: self.openings[edge_of(i, j)][None] for j in self.neighbours(i)},
                schedule=self.schedule,
                grid=self.grid,
            )
            for i, start in enumerate(self.starts)
        ]
        while not agents[0].done:
            sent = {
                (i, j): y[0]
                for i, agent in enumerate(agents)
                for j, y in zip(agent.neighbours, agent.messages(), strict=True)
            }
            yield Step(np.array([agent.state[0] for agent in agents]), sent)
            for i, agent in enumerate(agents):
                agent.advance(np.array([sent[j, i] for j in agent.neighbours])[:, None])
        yield Step(np.array([agent.state[0] for agent in agents]), {})

    def _along_tree(self, schedule: TreeSchedule) -> Iterator[Step]:
        opened = {
            (i, j): self.weight(0, (i, j)) @ start
            for i, start in enumerate(self.starts)
            for j in self.neighbours(i)
        }
        yield Step(self.starts, opened)
        states = self.starts.copy()
        for i, state in enumerate(states):
            flows = np.array([opened[j, i] - opened[i, j] for j in self.neighbours(i)])
            state += snap_flows(flows, self.grid).sum(axis=0)
        for sent in schedule.sum_along(states):
            yield Step(states.copy(), sent)
        yield Step(states, {})


def edge_of(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)
