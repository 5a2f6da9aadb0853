"""One robot's epochs: a tick and a pose go in, masked messages and then a centroid come out.

The invariant: a published centroid is the mean of its roster's sampled positions, within the
tolerance. It holds because

- a robot runs an epoch number once per session, and only on a tick that names that session;
- an epoch uses only messages sealed for its number, roster and schedule, on the links it began on;
- a result needs every step from every neighbour. An epoch that cannot finish publishes nothing.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache

import numpy as np

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.lifted_state import LiftedState
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import lift, opening_weights
from mwnppac_ros.consensus.planning import MAX_STEPS
from mwnppac_ros.consensus.schedule import Schedule
from mwnppac_ros.protocol.epochs.epoch import Epoch, Observer, token_at
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, inputs, results
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.membership.roster import is_ring, objection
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
        self._epochs: dict[int, Epoch] = {}
        self._early: dict[str, tuple[Link, Masked, bytes]] = {}
        self._published = 0
        self._round_trip = 0.0
        self.last_loss = -math.inf
        """When it last noticed that a message to it had been lost."""
        self._give_up = config.swarm.wait * 2 / 3

    @property
    def newest(self) -> Epoch | None:
        """The last epoch started, unless it was given up."""
        return self._epochs.get(self.last_epoch)

    @property
    def patience(self) -> float:
        """How long to wait before asking again. It grows on a slow or crowded network."""
        return min(max(_LEAST_PATIENCE, 2 * self._round_trip), self._give_up / 3)

    def take_tick(
        self, tick: Tick, sample: Sample | None, now: float, without: Collection[str] = ()
    ) -> list[Outgoing]:
        """Take a tick from the network."""
        key = self._config.keys.get(tick.clock)
        if key is None or not key.signed(tick.content, tick.signature):
            raise DroppedError(DropReason.UNAUTHENTIC)
        return self.obey(tick, sample, now, without)

    def obey(
        self, tick: Tick, sample: Sample | None, now: float, without: Collection[str]
    ) -> list[Outgoing]:
        """Start an epoch with `sample`, or release more of its steps, on an authentic tick."""
        if self.name not in tick.roster:
            return []
        epoch = self._epochs.get(tick.epoch)
        if epoch and tick.plan == epoch.tick.plan:
            if tick.step <= epoch.tick.step:
                raise DroppedError(DropReason.REPEATED)
            return self._conclude(epoch, epoch.release(tick, now))
        sessions = dict(zip(tick.roster, tick.sessions, strict=False))
        if tick.epoch <= self.last_epoch or sessions.get(self.name) != self.session:
            raise DroppedError(DropReason.REPLAYED)
        swarm = self._config.swarm
        if objection(swarm, tick.roster, without, tick.unused) or not self._well_formed(tick):
            raise DroppedError(DropReason.REFUSED)
        wanted = [n for n in swarm.neighbours_in(self.name, tick.unused) if n in sessions]
        links = [link for n in wanted if (link := self.neighbours.link(n, sessions[n]))]
        if sample is None or len(links) < len(wanted):
            return []
        return self._start(tick, sample, links, now)

    def receive(self, message: Masked, now: float) -> list[Outgoing]:
        """Take a message from an edge."""
        kind = message.kind
        if kind in (Kind.HELLO, Kind.WELCOME):
            self._check_address(message)
            return [*self.neighbours.shake(message)]
        if kind not in (Kind.STATE, Kind.ASK, Kind.ANSWER):
            raise DroppedError(DropReason.MALFORMED)
        link, data = self.open(message)
        if kind == Kind.ANSWER:
            trip = (token_at(now) - message.token) % 2**32 / 1000
            self._round_trip += (min(trip, self._give_up) - self._round_trip) / 4
        if epoch := self._epochs.get(message.epoch):
            return self._conclude(epoch, epoch.receive(link, message, data, now))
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
        for number, epoch in list(self._epochs.items()):
            if now - epoch.progressed > self._give_up:
                del self._epochs[number]
            elif not epoch.lifted.done:
                out += epoch.ask(now, self.patience, self._give_up / 3)
        for link in self.neighbours.links.values():
            if link.skipped:
                self.last_loss, link.skipped = now, False
        return out

    def _check_address(self, message: Masked) -> None:
        neighbours = self._config.swarm.neighbours[self.name]
        if message.receiver != self.name or message.sender not in neighbours:
            raise DroppedError(DropReason.MISADDRESSED)

    def _well_formed(self, tick: Tick) -> bool:
        accelerated = self._config.swarm.protocol.gains == "accelerated"
        return (
            len(tick.sessions) == len(tick.roster)
            and tick.epoch < EPOCH_LIMIT
            and 0 < tick.periods <= MAX_STEPS
            and len(tick.roots) == (tick.periods if accelerated else 0)
            and all(0 < root < math.inf for root in tick.roots)
            and (not tick.ring or is_ring(self._config.swarm, tick.roster, tick.ring, tick.unused))
        )

    def _start(self, tick: Tick, sample: Sample, links: list[Link], now: float) -> list[Outgoing]:
        protocol, roster = self._config.swarm.protocol, tick.roster
        values = inputs(self._config.quantities, self._robot, sample)
        state = lift(values, protocol.method, self._entropy)
        weights = opening_weights(
            protocol.method,
            [link.draw_masks(tick.epoch, tick.plan) for link in links],
            shape=state.shape,
            robots=len(roster),
            trusted=[link.neighbour in self._trusted for link in links],
        )
        numbered = {roster.index(link.neighbour): link for link in links}
        lifted = LiftedState(
            index=roster.index(self.name),
            state=state,
            openings={number: weights[k] for k, number in enumerate(numbered)},
            schedule=_schedule(protocol.method, len(roster), tick.periods, tick.roots, tick.ring),
        )
        self.last_epoch = tick.epoch
        epoch = self._epochs[tick.epoch] = Epoch(
            name=self.name,
            tick=tick,
            sample=sample,
            lifted=lifted,
            links=numbered,
            now=now,
            observer=self._observer,
        )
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
        return self._conclude(epoch, out)

    def _conclude(self, epoch: Epoch, out: list[Outgoing]) -> list[Outgoing]:
        """Add the estimate to `out` if the epoch has just finished and no later one has."""
        tick = epoch.tick
        if not epoch.lifted.done or tick.epoch <= self._published:
            return out
        self._published = tick.epoch
        means = epoch.lifted.state[:, -DIMENSIONS:]
        if np.isfinite(means).all():
            share = len(self._config.steered.intersection(tick.roster)) / len(tick.roster)
            out.append(
                Estimate(
                    epoch=tick.epoch,
                    roster=tick.roster,
                    steps=epoch.lifted.step,
                    sampled=epoch.sample.arrived,
                    stamp=epoch.sample.stamp,
                    **results(self._config.quantities, means, share),
                )
            )
        return out


@lru_cache(maxsize=8)
def _schedule(
    method: Method, robots: int, periods: int, roots: tuple[float, ...], ring: tuple[int, ...]
) -> Schedule:
    """Rebuild the clock's schedule. Robots that planned alone could differ in the last bits."""
    size, directions = method.lifted_size(DIMENSIONS), method.directions(DIMENSIONS)
    return Schedule(
        robots=robots, size=size, directions=directions, periods=periods, roots=roots, ring=ring
    )
