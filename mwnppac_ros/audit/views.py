"""Record epochs of the real agents, and cut out of them what a coalition knows.

Only the position's row of each message is kept. Slots and velocities have masks of their own.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.dynamics import Dynamics
from mwnppac_ros.common.arrays import Array, Vector
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.schedule import Edge
from mwnppac_ros.protocol.epochs.epoch import Disclosure
from mwnppac_ros.protocol.epochs.quantities import POSITION
from mwnppac_ros.protocol.membership.roster import schedule_for
from mwnppac_ros.protocol.messages import Masked, Tick
from mwnppac_ros.simulation.in_process import InProcessSwarm
from mwnppac_ros.swarm.model import Swarm


@dataclass(frozen=True, kw_only=True, repr=False)
class View:
    """What someone knows of one epoch. Numbers are indices into `roster`; edges are directed."""

    roster: tuple[str, ...]
    dynamics: Dynamics
    starts: Mapping[int, Array]
    """Lifted states before step 0."""
    results: Mapping[int, Array]
    """Lifted states after the last step."""
    weights: Mapping[Edge, Array]
    """Those of step 0."""
    messages: Mapping[Edge, Array]
    """y, with a row for each of `dynamics.steps`, or off the ring for step 0 alone."""


@dataclass(frozen=True, repr=False)
class Capture:
    """One epoch, as all robots together know it and as the network showed it."""

    whole: View
    tapped: Mapping[Edge, Array]

    def seen_by(self, coalition: Collection[str], *, wiretap: bool = False) -> View:
        """Return the members' own states and edges, and with `wiretap` what the network showed."""
        whole = self.whole
        members = [number for number, name in enumerate(whole.roster) if name in coalition]
        own = [edge for edge in whole.messages if edge[0] in members or edge[1] in members]
        return View(
            roster=whole.roster,
            dynamics=whole.dynamics,
            starts={member: whole.starts[member] for member in members},
            results={member: whole.results[member] for member in members},
            weights={edge: whole.weights[edge] for edge in own},
            messages={**(self.tapped if wiretap else {}), **{e: whole.messages[e] for e in own}},
        )


def public_dynamics(swarm: Swarm, roster: tuple[str, ...]) -> Dynamics:
    """Return the model of a roster's epoch that anyone can build from the swarm file."""
    return Dynamics(swarm.numbered_edges(roster), schedule_for(swarm, roster))


class WatchedSwarm:
    """An `InProcessSwarm` whose epochs are captured."""

    def __init__(self, swarm: Swarm, entropy: Entropy = os.urandom) -> None:
        self._swarm = swarm
        self._dynamics: dict[tuple[str, ...], Dynamics] = {}
        self._steps: set[int] = set()
        self._inside: list[Disclosure] = []
        self._outside: list[Masked] = []
        self._swarm_run = InProcessSwarm(
            swarm, entropy=entropy, observer=self._observe, wiretap=self._tap
        )

    def run_epoch(
        self,
        positions: Mapping[str, Vector],
        *,
        without: Collection[str] = (),
        progress: Callable[[int], None] | None = None,
    ) -> Capture:
        roster = tuple(name for name in self._swarm.names if name not in without)
        if roster not in self._dynamics:
            self._dynamics[roster] = public_dynamics(self._swarm, roster)
        dynamics = self._dynamics[roster]
        self._steps, self._inside, self._outside = set(dynamics.steps), [], []
        self._swarm_run.run_epoch(positions, without=without, progress=progress)

        index = {name: number for number, name in enumerate(roster)}
        sent: dict[Edge, list[Array]] = defaultdict(list)
        tapped: dict[Edge, list[Array]] = defaultdict(list)
        for message in self._inside:
            sent[index[message.sender], index[message.receiver]].append(message.y[POSITION])
        for packet in self._outside:
            y = np.frombuffer(packet.y, dtype="<f8").reshape(-1, dynamics.schedule.size)
            tapped[index[packet.sender], index[packet.receiver]].append(y[POSITION])
        openings = [message for message in self._inside if message.step == 0]
        epochs = [self._swarm_run.runners[name].newest for name in roster]
        whole = View(
            roster=roster,
            dynamics=dynamics,
            starts={index[m.sender]: m.state[POSITION] for m in openings},
            results={i: e.lifted.state[POSITION] for i, e in enumerate(epochs) if e},
            weights={(index[m.sender], index[m.receiver]): m.weight[POSITION] for m in openings},
            messages={edge: np.array(rows) for edge, rows in sent.items()},
        )
        return Capture(whole, {edge: np.array(rows) for edge, rows in tapped.items()})

    def _observe(self, message: Disclosure) -> None:
        if message.step in self._steps:
            self._inside.append(message)

    def _tap(self, message: Masked | Tick) -> None:
        if isinstance(message, Masked) and message.y and message.step in self._steps:
            self._outside.append(message)
