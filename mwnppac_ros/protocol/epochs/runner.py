"""One robot's epochs: a tick and a pose go in, masked messages and then a centroid come out.

The invariant: a published centroid is the mean of its roster's sampled positions, within the
tolerance. With stand-ins, each position is taken less the robot's offset. It holds because

- a robot runs an epoch number once per session, and only on a tick that names that session;
- an epoch uses only messages sealed for its number, roster and schedule, on the links it began on;
- a result needs every step from every neighbour, or with the tree every robot's sum and masks that
  cancel. An epoch that cannot finish publishes nothing.
"""

import math
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.exact import snap_values
from mwnppac_ros.consensus.lifted_state import LiftedState
from mwnppac_ros.consensus.opening import lift, opening_weights
from mwnppac_ros.consensus.tree import TreeSchedule
from mwnppac_ros.protocol.epochs.epoch import Epoch, Observer, token_at
from mwnppac_ros.protocol.epochs.openings import Openings
from mwnppac_ros.protocol.epochs.part import Part, grid_of, part_in
from mwnppac_ros.protocol.epochs.quantities import Own, inputs, results
from mwnppac_ros.protocol.epochs.tree_epoch import Branch, TreeEpoch
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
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
WARY_TIME = 5.0
"""How long after one lost message more are expected, s."""

AnyEpoch = Epoch | TreeEpoch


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
        self.session = int.from_bytes(entropy(8), "big")
        self.neighbours = Neighbours(
            config=config, name=robot.name, identity=identity, session=self.session, entropy=entropy
        )
        self.last_epoch = 0
        self._config = config
        self._robot = robot
        self._trusted = {
            end for edge in config.swarm.protocol.trusted if robot.name in edge for end in edge
        }
        self._entropy = entropy
        self._observer = observer
        self._epochs: dict[int, AnyEpoch] = {}
        self._part: Part | None = None
        self._grid = grid_of(config.swarm)
        tree = config.swarm.protocol.aggregation == "tree"
        self._openings = Openings(config.swarm, self._grid, entropy) if tree else None
        self._branch: Branch | None = None
        self._usual = 0.0
        """How long an epoch of the tree takes when nothing is lost, s."""
        self._early: dict[str, tuple[Link, Masked, bytes]] = {}
        self.finished = 0
        """The newest epoch that has come to its end here."""
        self._round_trip = 0.0
        self.last_loss = -math.inf
        """When it last noticed that a message to it had been lost."""
        self._give_up = config.swarm.wait * 2 / 3

    @property
    def newest(self) -> AnyEpoch | None:
        """The last epoch started, unless it was given up."""
        return self._epochs.get(self.last_epoch)

    @property
    def patience(self) -> float:
        """How long to wait before asking again. It grows on a slow or crowded network."""
        return min(max(_LEAST_PATIENCE, 2 * self._round_trip), self._give_up / 3)

    def obey(
        self, tick: Tick, sample: Sample | None, now: float, without: Collection[str]
    ) -> list[Outgoing]:
        """Start an epoch with `sample`, or release more of its steps, on an authentic tick."""
        epoch = self._epochs.get(tick.epoch)
        if epoch and tick.plan == epoch.tick.plan:
            if tick.step <= epoch.tick.step:
                raise DroppedError(DropReason.REPEATED)
            return self._conclude(epoch, epoch.release(tick, now), now)
        part = self._part
        known = part is not None and part.plan == tick.plan and part.without == frozenset(without)
        if not known and self.name not in tick.roster:
            return []
        if tick.epoch <= self.last_epoch:
            raise DroppedError(DropReason.REPLAYED)
        if part is None or not known:
            part = self._part = part_in(tick, self._config.swarm, self.name, self.session, without)
        if tick.epoch >= EPOCH_LIMIT:
            raise DroppedError(DropReason.REFUSED)
        links = {
            index: link
            for index, (name, session) in part.neighbours.items()
            if (link := self.neighbours.link(name, session))
        }
        if sample is None or len(links) < len(part.neighbours):
            return []
        if part.needs_placement and sample.placement is None:
            return []
        return self._start(tick, part, sample, links, now)

    def receive(self, message: Masked, now: float) -> list[Outgoing]:
        """Take a message from an edge."""
        kind = message.kind
        if kind in (Kind.HELLO, Kind.WELCOME):
            self._check_address(message)
            return [*self.neighbours.shake(message)]
        if kind in (Kind.OPENINGS, Kind.ASK_OPENINGS) and self._openings:
            return self._take_openings(self._openings, message, now)
        if kind not in (Kind.STATE, Kind.ASK, Kind.ANSWER):
            raise DroppedError(DropReason.MALFORMED)
        link, data = self.open(message)
        if kind == Kind.ANSWER:
            trip = (token_at(now) - message.token) % 2**32 / 1000
            self._round_trip += (min(trip, self._give_up) - self._round_trip) / 4
        if epoch := self._epochs.get(message.epoch):
            return self._conclude(epoch, epoch.receive(link, message, data, now), now)
        if message.epoch <= self.last_epoch:
            raise DroppedError(DropReason.LATE)
        self._early[link.neighbour] = link, message, data  # Its tick is still on the way.
        return []

    def open(self, message: Masked) -> tuple[Link, bytes]:
        """Authenticate a sealed message. Return its link and what it carries."""
        link = self.neighbours.links.get(message.sender)
        if link is None or message.receiver != self.name:
            self._check_address(message)
            raise DroppedError(DropReason.UNLINKED)
        return link, link.open(message)

    def poll(self, now: float) -> list[Outgoing]:
        """Ask again for overdue messages, and give up epochs that have stalled."""
        out: list[Outgoing] = []
        # Along a tree a robot waits for all who are further out, and not just for a neighbour.
        usual = self._usual * (_CALM_PATIENCE if self._calm(now) else 1)
        for number, epoch in list(self._epochs.items()):
            if now - epoch.progressed > self._give_up:
                del self._epochs[number]
            elif not epoch.done:
                out += epoch.ask(now, max(self.patience, usual), self._give_up / 3)
        for link in self.neighbours.links.values():
            if link.skipped:
                self.last_loss, link.skipped = now, False
        return out

    def _check_address(self, message: Masked) -> None:
        neighbours = self._config.swarm.neighbours[self.name]
        if message.receiver != self.name or message.sender not in neighbours:
            raise DroppedError(DropReason.MISADDRESSED)

    def _calm(self, now: float) -> bool:
        return now - self.last_loss > WARY_TIME

    def _take_openings(self, openings: Openings, message: Masked, now: float) -> list[Outgoing]:
        link, data = self.open(message)
        out: list[Outgoing] = [*openings.receive(link, message, data)]
        for epoch in self._epochs.values():
            if isinstance(epoch, TreeEpoch) and not epoch.done:
                out += self._conclude(epoch, epoch.proceed(now), now)
        return out

    def _new_epoch(
        self, tick: Tick, part: Part, sample: Sample, links: dict[int, Link], now: float
    ) -> AnyEpoch:
        method, schedule = self._config.swarm.protocol.method, part.schedule
        own = Own(self._robot, sample, tick.counted, self._entropy, part.weight)
        values = snap_values(inputs(self._config.quantities, own), self._grid)
        if self._openings and isinstance(schedule, TreeSchedule):
            branch = self._branch
            if (
                not branch
                or branch.schedule is not schedule
                or [*branch.links] != [*links.values()]
            ):
                branch = self._branch = Branch.of(self.name, part.index, schedule, links)
            return TreeEpoch(
                tick=tick,
                sample=sample,
                values=values,
                branch=branch,
                openings=self._openings,
                tolerance=method.tolerance,
                now=now,
                observer=self._observer,
            )
        state = lift(values, method, self._entropy)
        weights = opening_weights(
            method,
            [link.draw_masks(tick.epoch, tick.plan) for link in links.values()],
            shape=state.shape,
            robots=schedule.robots,
            trusted=[link.neighbour in self._trusted for link in links.values()],
        )
        lifted = LiftedState(
            index=part.index,
            state=state,
            openings=dict(zip(links, weights, strict=True)),
            schedule=schedule,
            grid=self._grid,
        )
        return Epoch(
            name=self.name,
            tick=tick,
            sample=sample,
            lifted=lifted,
            links=links,
            now=now,
            observer=self._observer,
        )

    def _start(
        self, tick: Tick, part: Part, sample: Sample, links: dict[int, Link], now: float
    ) -> list[Outgoing]:
        self.last_epoch = tick.epoch
        epoch = self._epochs[tick.epoch] = self._new_epoch(tick, part, sample, links, now)
        if len(self._epochs) > _EPOCHS_KEPT:
            del self._epochs[min(self._epochs)]

        out = epoch.release(tick, now)
        early, self._early = self._early, {}
        for link, message, data in early.values():
            if message.epoch > tick.epoch:
                self._early[link.neighbour] = link, message, data
            elif message.epoch == tick.epoch:
                with suppress(DroppedError):
                    out += epoch.receive(link, message, data, now)
        return self._conclude(epoch, out, now)

    def _conclude(self, epoch: AnyEpoch, out: list[Outgoing], now: float) -> list[Outgoing]:
        """Add the estimate to `out` if the epoch has just finished and no later one has."""
        tick = epoch.tick
        if not epoch.done or tick.epoch <= self.finished:
            return out
        self.finished = tick.epoch
        if self._openings and self._calm(now):
            self._usual += (now - epoch.started - self._usual) / 8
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
                    **results(self._config.quantities, means, counted, steered),
                )
            )
        return out
