"""An epoch written out in full, so that it can be changed and played again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.views import View
from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.average import lock_step
from mwnppac_ros.consensus.lifted_state import LiftedState
from mwnppac_ros.consensus.schedule import Edge, Schedule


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

    @classmethod
    def of(cls, whole: View) -> "Run":
        """Take the inputs of a captured epoch."""
        return cls(
            starts=np.array([whole.starts[robot] for robot in range(len(whole.roster))]),
            openings={edge: whole.weights[edge] for edge in whole.dynamics.edges},
            schedule=whole.dynamics.schedule,
        )

    def neighbours(self, robot: int) -> list[int]:
        return sorted(i + j - robot for i, j in self.openings if robot in (i, j))

    def play(self) -> Playback:
        """Run the same `LiftedState`s that robots do."""
        agents = [
            LiftedState(
                index=i,
                state=start[None],
                openings={j: self.openings[edge_of(i, j)][None] for j in self.neighbours(i)},
                schedule=self.schedule,
            )
            for i, start in enumerate(self.starts)
        ]
        states, sent = [], []
        for messages in lock_step(agents):
            states.append([agent.state[0] for agent in agents])
            sent.append(messages)
        states.append([agent.state[0] for agent in agents])
        by_edge = {e: np.array([step[e][0] for step in sent if e in step]) for e in sent[0]}
        return Playback(np.array(states), by_edge)


def edge_of(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)
