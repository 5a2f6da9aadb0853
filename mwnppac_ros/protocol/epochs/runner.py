"""One robot's epochs: a tick and a pose go in, masked messages and then a centroid come out.

The invariant: a published centroid is the mean of its roster's sampled positions, within the
tolerance. With stand-ins, each position is taken less the robot's offset. It holds because

- a robot runs an epoch number once per session, and only on a tick that names that session;
- an epoch uses only messages sealed for its number, roster and schedule, on the links it began on;
- a result needs every step from every neighbour, or with the tree every robot's sum and masks that
  cancel. An epoch that cannot finish publishes nothing;
- a bypassed edge's mask is drawn for that number and plan, from keys that both ends have shown.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.aggregation import Schedule
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.opening import keyed_mask, snap_values
from mwnppac_ros.consensus.tree import depths_of, spanning_tree
from mwnppac_ros.protocol.epochs.aggregations import AGGREGATIONS
from mwnppac_ros.protocol.epochs.epoch import Epoch, EpochStart, Observer, ask_stamp
from mwnppac_ros.protocol.epochs.quantities import Own, inputs, results
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.membership.roster import objection
from mwnppac_ros.protocol.messages import (
    EPOCH_LIMIT,
    DroppedError,
    DropReason,
    Estimate,
    Kind,
    Masked,
    Outgoing,
    Sample,
    Tick,
)
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Robot

_EPOCHS_KEPT = 3
"""The clock's host may start an epoch while far robots are finishing the one before."""
_LEAST_PATIENCE = 0.02
_CALM_PATIENCE = 3
"""While nothing is being lost, an epoch is overdue after this many times its usual length."""
_DELAY_MARGIN = 1.5
"""A timeout allows this many times what the measured round trip accounts for."""
WARY_TIME = 5.0
"""How long after one lost message more are expected, s."""
OF_AN_EPOCH = (Kind.STATE, Kind.ASK, Kind.ANSWER)


@dataclass(frozen=True, kw_only=True)
class _Role:
    """What a tick's plan asks of this robot. It is checked once, and serves for many epochs."""

    plan: int
    without: frozenset[str]
    """The operator's order under which the roster was allowed."""
    number: int
    neighbours: dict[int, tuple[str, int]]
    """The name and the session of each, by its number in the roster."""
    bypassed: frozenset[int]
    """Those of them whose edge has a mask and no messages."""
    schedule: Schedule
    depth: int
    """Of the tree that ticks travel down. A robot may have to wait for so many round trips."""
    weight: float
    """Of its values. The roster's add up to its size, and a returning robot's is 0."""
    needs_placement: bool
    """It helps to stand in for others, so it must know its own place."""


class EpochRunner:
    """One robot's side of the consensus. Its methods raise `DroppedError` for a bad message."""

    def __init__(
        self,
        *,
        config: SharedConfig,
        robot: Robot,
        identity: Identity,
        entropy: Entropy,
        observer: Observer | None = None,
    ) -> None:
        self.name = robot.name
        self.neighbours = Neighbours(config, robot.name, identity, entropy)
        self.session = self.neighbours.session
        self.last_epoch = 0
        self._config = config
        self._robot = robot
        self._entropy = entropy
        aggregation = AGGREGATIONS[config.swarm.protocol.aggregation]
        self._aggregation = aggregation(config.swarm, entropy, observer)
        self._epochs: dict[int, Epoch] = {}
        self._role: _Role | None = None
        self._usual = 0.0
        """The running mean of `Epoch.normal_wait` while nothing is lost, s."""
        self._early: dict[str, tuple[Link, Masked, bytes]] = {}
        self.finished = 0
        """The newest epoch that has come to its end here."""
        self.round_trip = 0.0
        """That of the swarm's slowest link, s. Keep it up to date."""
        self._answer_time = 0.0
        self.last_loss = -math.inf
        """When it last noticed that a message to it had been lost."""
        self._stall = config.swarm.wait * 2 / 3

    @property
    def newest(self) -> Epoch | None:
        """The last epoch started, unless it was given up."""
        return self._epochs.get(self.last_epoch)

    @property
    def patience(self) -> float:
        """How long to wait before asking again. It grows on a slow or crowded network."""
        crowded = min(2 * self._answer_time, self._stall / 3)
        return max(_LEAST_PATIENCE, crowded, _DELAY_MARGIN * self.round_trip)

    @property
    def epoch_time(self) -> float:
        """How long the links' delay makes an epoch, s. Each step is one hop."""
        return self._role.schedule.steps * self.round_trip / 2 if self._role else 0.0

    def obey(
        self, tick: Tick, sample: Sample | None, now: float, without: Collection[str]
    ) -> list[Outgoing]:
        """Start an epoch with `sample`, or release more of its steps, on an authentic tick."""
        epoch = self._epochs.get(tick.epoch)
        if epoch and tick.plan == epoch.tick.plan:
            if tick.step <= epoch.tick.step:
                raise DroppedError(DropReason.REPEATED)
            epoch.tick = tick
            return self._conclude(epoch, epoch.proceed(now), now)
        if self.name not in tick.roster:
            return []
        if tick.epoch <= self.last_epoch:
            raise DroppedError(DropReason.REPLAYED)
        role = self._role
        if role is None or (role.plan, role.without) != (tick.plan, frozenset(without)):
            role = self._role = self._checked_role(tick, without)
        if tick.epoch >= EPOCH_LIMIT:
            raise DroppedError(DropReason.REFUSED)
        links = {
            index: link
            for index, (name, session) in role.neighbours.items()
            if (link := self.neighbours.link(name, session))
            and (link.confirmed or index not in role.bypassed)
        }
        if sample is None or len(links) < len(role.neighbours):
            return []
        if role.needs_placement and sample.placement is None:
            return []
        return self._start(tick, role, sample, links, now)

    def receive(self, message: Masked, now: float) -> list[Outgoing]:
        """Take a message of an epoch, or one that brings or asks for masks."""
        link, data = self.neighbours.open(message)
        if message.kind not in OF_AN_EPOCH:
            out: list[Outgoing] = [*self._aggregation.receive(link, message, data)]
            for waiting in self._epochs.values():
                if waiting.step == 0:  # This may have been its mask.
                    out += self._conclude(waiting, waiting.proceed(now), now)
            return out
        if message.kind == Kind.ANSWER:
            trip = (ask_stamp(now) - message.ask_stamp) % 2**32 / 1000
            self._answer_time += (min(trip, self._stall) - self._answer_time) / 4
        if epoch := self._epochs.get(message.epoch):
            return self._conclude(epoch, epoch.receive(link, message, data, now), now)
        if message.epoch <= self.last_epoch:
            raise DroppedError(DropReason.LATE)
        self._early[link.neighbour] = link, message, data  # Its tick is still on the way.
        return []

    def poll(self, now: float) -> list[Outgoing]:
        """Ask again for overdue messages, and give up epochs that have stalled."""
        out: list[Outgoing] = []
        patience, depth = self.patience, self._role.depth if self._role else 0
        for number, epoch in list(self._epochs.items()):
            if now - epoch.progressed > self._stall + _DELAY_MARGIN * depth * self.round_trip:
                del self._epochs[number]
            elif not epoch.done:
                usual = self._usual * (_CALM_PATIENCE if self._calm(now) else 1)
                out += epoch.ask(now, max(patience, usual), max(patience, self._stall / 3))
        for link in self.neighbours.links.values():
            if link.skipped:
                self.last_loss, link.skipped = now, False
        return out

    def _calm(self, now: float) -> bool:
        return now - self.last_loss > WARY_TIME

    def _checked_role(self, tick: Tick, without: Collection[str]) -> _Role:
        """Raise `DroppedError` unless this run of the robot may follow a tick's plan."""
        swarm, sessions = self._config.swarm, dict(zip(tick.roster, tick.sessions, strict=False))
        if sessions.get(self.name) != self.session:
            raise DroppedError(DropReason.REPLAYED)
        may_return = swarm.stands_in and len(tick.counted) >= swarm.quorum
        if (
            len(tick.sessions) != len(tick.roster)
            or objection(swarm, tick.roster, without, tick.unused, tick.bypassed)
            or (tick.returning and not (may_return and set(tick.returning) <= sessions.keys()))
            or (schedule := self._aggregation.schedule(tick)) is None
        ):
            raise DroppedError(DropReason.REFUSED)
        masking = swarm.neighbours_in(self.name, set(tick.unused) - set(tick.bypassed))
        talking = swarm.neighbours_in(self.name, tick.unused)
        wanted = {tick.roster.index(name): name for name in masking if name in sessions}
        parents = spanning_tree(len(tick.roster), swarm.numbered_edges(tick.roster, tick.unused))
        counts = self.name not in tick.returning
        return _Role(
            plan=tick.plan,
            without=frozenset(without),
            number=tick.roster.index(self.name),
            neighbours={index: (name, sessions[name]) for index, name in wanted.items()},
            bypassed=frozenset(index for index, name in wanted.items() if name not in talking),
            schedule=schedule,
            depth=max(depths_of(parents)),
            weight=len(tick.roster) / len(tick.counted) if counts else 0.0,
            needs_placement=counts and bool(swarm.stand_ins(tick.counted)),
        )

    def _start(
        self, tick: Tick, role: _Role, sample: Sample, links: dict[int, Link], now: float
    ) -> list[Outgoing]:
        self.last_epoch = tick.epoch
        own = Own(self._robot, sample, tick.counted, self._entropy, role.weight)
        method, grid = self._config.swarm.protocol.method, self._aggregation.grid
        values = snap_values(inputs(self._config.quantities, own), grid)
        for other in role.bypassed:
            shared = links.pop(other).draw_masks(tick.epoch, tick.plan)
            mask = keyed_mask(method, shared, grid, *values.shape)
            values = values + mask if role.number < other else values - mask
        start = EpochStart(tick, role.schedule, role.number, links, sample, values, now)
        epoch = self._epochs[tick.epoch] = self._aggregation.start(start)
        if len(self._epochs) > _EPOCHS_KEPT:
            del self._epochs[min(self._epochs)]

        out = epoch.proceed(now)
        for name in [name for name, early in self._early.items() if early[1].epoch <= tick.epoch]:
            link, message, data = self._early.pop(name)
            if message.epoch == tick.epoch:
                with suppress(DroppedError):
                    out += epoch.receive(link, message, data, now)
        return self._conclude(epoch, out, now)

    def _conclude(self, epoch: Epoch, sent: list[Masked], now: float) -> list[Outgoing]:
        """Add the estimate to what is sent, if the epoch has just finished and no later one has."""
        out: list[Outgoing] = [*sent]
        tick = epoch.tick
        if tick.epoch <= self.finished or not epoch.done:
            return out
        self.finished = tick.epoch
        if self._calm(now):
            self._usual += (epoch.normal_wait(now) - self._usual) / 8
        if (means := epoch.means) is not None and np.isfinite(means).all():
            counted = tick.counted
            steered = len(self._config.steered.intersection(counted))
            out.append(
                Estimate(
                    epoch=tick.epoch,
                    roster=counted,
                    stand_ins=self._config.swarm.stand_ins(counted),
                    steps=epoch.step,
                    sampled=epoch.sample.arrived,
                    stamp=epoch.sample.stamp,
                    serial=epoch.sample.serial,
                    epoch_time=self.epoch_time,
                    **results(self._config.quantities, means, counted, steered),
                )
            )
        return out
