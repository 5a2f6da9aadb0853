"""Record epochs of the real agents, and cut out of them what a coalition knows.

Only the position's row of each message is kept. Slots and velocities have masks of their own.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.dynamics import Dynamics, TreeDynamics
from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.consensus.aggregation import Edge
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.tree import TreeSchedule
from mwnppac_ros.protocol.epochs.epoch import Disclosure, EpochRecord
from mwnppac_ros.protocol.epochs.openings import batch_epochs
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, FLOAT, POSITION, grid_of
from mwnppac_ros.protocol.membership.roster import schedule_for
from mwnppac_ros.protocol.messages import Kind, Masked, Tick
from mwnppac_ros.simulation.in_process import InProcessSwarm
from mwnppac_ros.swarm.model import Swarm


@dataclass(frozen=True, kw_only=True, repr=False)
class View:
    """What someone knows of one epoch. Numbers are indices into `roster`; edges are directed."""

    roster: tuple[str, ...]
    dynamics: Dynamics | TreeDynamics
    grid: float
    starts: Mapping[int, Array]
    """Lifted states before step 0."""
    results: Mapping[int, Array]
    """Lifted states after the last step."""
    weights: Mapping[Edge, Array]
    """Those of step 0."""
    messages: Mapping[Edge, Array]
    """y, with a row for each of `dynamics.steps` that uses the edge."""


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
            grid=whole.grid,
            starts={member: whole.starts[member] for member in members},
            results={member: whole.results[member] for member in members},
            weights={edge: whole.weights[edge] for edge in own},
            messages={**(self.tapped if wiretap else {}), **{e: whole.messages[e] for e in own}},
        )


def public_dynamics(
    swarm: Swarm, roster: tuple[str, ...], unused: Collection[int] = ()
) -> Dynamics | TreeDynamics:
    """Return the model of a roster's epoch that anyone can build from the swarm file."""
    edges, schedule = swarm.numbered_edges(roster, unused), schedule_for(swarm, roster, unused)
    if isinstance(schedule, TreeSchedule):
        return TreeDynamics(edges, schedule)
    return Dynamics(edges, schedule)


def whole_view(
    swarm: Swarm, dynamics: Dynamics | TreeDynamics, records: Mapping[str, EpochRecord]
) -> View:
    """Put together the records of one epoch's whole roster, given in its order."""
    roster, wanted = tuple(records), set(dynamics.steps)
    sent: dict[Edge, list[Array]] = defaultdict(list)
    weights: dict[Edge, Array] = {}
    for sender, record in enumerate(records.values()):
        edges = [(sender, roster.index(name)) for name in record.receivers.tolist()]
        weights.update(zip(edges, record.weights, strict=False))
        for edge, step, y in zip(edges, record.steps.tolist(), record.y, strict=True):
            if step in wanted:
                sent[edge].append(y)
    return View(
        roster=roster,
        dynamics=dynamics,
        grid=grid_of(swarm),
        starts=dict(enumerate(record.start for record in records.values())),
        results=dict(enumerate(record.result for record in records.values())),
        weights=weights,
        messages={edge: np.array(rows) for edge, rows in sent.items()},
    )


class WatchedSwarm:
    """An `InProcessSwarm` whose epochs are captured."""

    def __init__(self, swarm: Swarm, entropy: Entropy = os.urandom) -> None:
        self._swarm = swarm
        self._dynamics: dict[tuple[str, ...], Dynamics | TreeDynamics] = {}
        self._steps: set[int] = set()
        self._inside: dict[str, list[Disclosure]] = {}
        self._outside: list[Masked] = []
        self._batches: dict[int, list[Masked]] = defaultdict(list)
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
        self._steps, self._inside, self._outside = set(dynamics.steps), defaultdict(list), []
        estimates = self._swarm_run.run_epoch(positions, without=without, progress=progress)

        index = {name: number for number, name in enumerate(roster)}
        tapped: dict[Edge, list[Array]] = defaultdict(list)
        for packet, y in self._readable(estimates[roster[0]].epoch, dynamics.schedule.size):
            if packet.sender in index and packet.receiver in index:
                tapped[index[packet.sender], index[packet.receiver]].append(y)
        epochs = {name: self._swarm_run.runners[name].newest for name in roster}
        records = {name: e.record(self._inside[name]) for name, e in epochs.items() if e}
        whole = whole_view(self._swarm, dynamics, records)
        return Capture(whole, {edge: np.array(rows) for edge, rows in tapped.items()})

    def _observe(self, message: Disclosure) -> None:
        if message.step in self._steps:
            self._inside[message.sender].append(message)

    def _tap(self, message: Masked | Tick) -> None:
        if isinstance(message, Masked) and message.y:
            if message.kind == Kind.OPENINGS:
                self._batches[message.epoch].append(message)
            elif message.step in self._steps:
                self._outside.append(message)

    def _readable(self, epoch: int, size: int) -> Iterator[tuple[Masked, Array]]:
        """Yield what clear links showed of an epoch's positions, step 0 first."""
        tree = self._swarm.protocol.aggregation == "tree"
        count, width = batch_epochs(self._swarm), DIMENSIONS if tree else size
        first = epoch - epoch % count
        self._batches.pop(first - count, None)
        for packet in [*self._batches.get(first, ()), *self._outside]:
            epochs, place = (count, epoch - first) if packet.kind == Kind.OPENINGS else (1, 0)
            y = np.frombuffer(packet.y, FLOAT).reshape(epochs, -1, width)[place, POSITION]
            yield packet, np.pad(y, (size - width, 0))
