"""One robot's part in the protocol: epochs, liveness, roll call, orders and a spare step clock.

Give it each message and a regular `poll`, with the time on any monotonic clock, and send what it
returns. It needs to hear only its neighbours. The first robot of the roster runs the clock, so
another takes over when that one goes.
"""

import math
from collections import Counter
from collections.abc import Callable

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.epochs.clock import StepClock
from mwnppac_ros.protocol.epochs.epoch import Observer
from mwnppac_ros.protocol.epochs.relay import TickRelay
from mwnppac_ros.protocol.epochs.runner import OF_AN_EPOCH, WARY_TIME, EpochRunner
from mwnppac_ros.protocol.membership.announcements import Announcement, Announcements
from mwnppac_ros.protocol.membership.liveness import BEAT, Liveness
from mwnppac_ros.protocol.membership.roll_call import RollCall, Verdict
from mwnppac_ros.protocol.membership.states import Absence, SwarmPhase
from mwnppac_ros.protocol.messages import (
    DroppedError,
    DropReason,
    Estimate,
    Heartbeat,
    Incoming,
    Kind,
    Masked,
    Outgoing,
    Sample,
    Tick,
)
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.relay import OrderRelay
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Robot

_POLL = 0.02
"""The time between polls while lost messages are expected, s."""
_CALM_POLL = 0.1
"""The time between polls otherwise, and between roll calls, s."""
_POLLS_PER_WAIT = 15
_CLOCK_POLLS_PER_EPOCH = 2.5
_HIGHEST_PACED_RATE = 250
"""Above this many epochs a second, each just starts as the last one ends."""
_EARLY = 0.9
"""Timers jitter, so what is this near to being due is done now and not a whole poll later."""
_HEARTBEATS_PER_WAIT = 7.5
"""At 20% loss, seven heartbeats in a row are lost about once in 80,000."""
_FOREIGN_WAITS = 4
"""Another swarm counts as present for this many waits."""
_SLOW_EPOCH = 0.5
"""If delay alone makes an epoch longer than this, it is named as a cause, s."""
_UNREADABLE = (DropReason.UNAUTHENTIC, DropReason.UNLINKED)
_OF_LIVENESS = (Kind.KNOCK, Kind.HELLO, Kind.WELCOME, Kind.BEAT)

Sense = Callable[[float], Sample | str]
"""Returns the robot's pose at a time, or in a few public words why it has none."""


class Agent:
    """Everything that one robot says and hears on the swarm's network."""

    def __init__(
        self,
        *,
        config: SharedConfig,
        robot: Robot,
        identity: Identity,
        sense: Sense,
        entropy: Entropy,
        now: float,
        describe: Callable[[float], Report],
        observer: Observer | None = None,
    ) -> None:
        """`describe` gives what the robot tells an operator at a time. See `report`."""
        self.name = robot.name
        self.last_away: tuple[str, ...] = ()
        """The robots that the last epoch of its last run did not count."""
        self.dropped: Counter[DropReason] = Counter()
        self.verdict = Verdict(waiting="starting")
        self.runs_clock = False
        self.poor_links: dict[str, str] = {}
        """What is wrong with the link to each neighbour that runs, if anything."""
        self.epochs = EpochRunner(
            config=config, robot=robot, identity=identity, entropy=entropy, observer=observer
        )
        swarm, name, neighbours = config.swarm, self.name, self.epochs.neighbours
        self.orders = OrderRelay(neighbours, entropy, now, describe)
        self._announcements = Announcements(swarm.names, name)
        self.liveness = Liveness(neighbours, self._announcements, now)
        self._config = config
        self._sense = sense
        self._roll = RollCall(swarm=swarm, name=name, announcements=self._announcements, now=now)
        self._absence = Absence(swarm, name)
        self._identity = identity
        self._heartbeats, self._heartbeat_due = 0, -math.inf
        self._said: object = None
        """What the last heartbeat was about."""
        self._clock = StepClock(self.epochs)
        self._ticks = TickRelay(neighbours)
        rate = swarm.protocol.rate
        paced = rate <= _HIGHEST_PACED_RATE
        self._pace = min(_POLL, 1 / (_CLOCK_POLLS_PER_EPOCH * rate)) if paced else _POLL
        self._calm = min(_CALM_POLL, swarm.wait / _POLLS_PER_WAIT)
        self._reviewed = self._foreign_until = -math.inf
        self._ticked = 0
        self._lead = math.ceil(swarm.wait * rate)

    @property
    def active_orders(self) -> ActiveOrders:
        return self.orders.active

    @property
    def returning(self) -> bool:
        """Whether the others stand in for this robot until it is back at its place."""
        return self._absence.returning

    @property
    def was_away(self) -> bool:
        """Whether the others remember going on without this robot before they started."""
        return self._absence.was_away

    def receive(self, message: Incoming, now: float) -> list[Outgoing]:
        """Take a message from any of the swarm's topics. A bad one is dropped and counted."""
        try:
            if isinstance(message, Masked):
                return self._noted(self._take_from_edge(message, now), now)
            if isinstance(message, Heartbeat):
                self.liveness.overhear(message, now)
            elif message.receiver == self.name:
                return self.orders.take(message, now)
        except DroppedError as error:
            self._count(error.reason, now)
        return []

    def poll(self, now: float, *, overheard: bool = True) -> list[Outgoing]:
        """Do what is due. Call it again after `poll_period`.

        `overheard` says whether anyone listens to heartbeats. If not, none is made.
        """
        out = self.epochs.poll(now) + self.orders.poll(now)
        if self._ticks.busy:
            out += self._ticks.poll(now)
        self.liveness.epoch = max(self.liveness.epoch, self.epochs.last_epoch)
        self.liveness.finished = max(self.liveness.finished, self.epochs.finished)
        self.liveness.note_traffic(now)
        if now - self._reviewed >= _EARLY * self._calm:
            out += self._review(now, overheard)
        out += self.liveness.poll(now)
        if self.runs_clock:
            out += self._run_clock(now)
        return self._noted(out, now)

    def poll_period(self, now: float) -> float:
        """Polls pace the clock and repair losses. With neither to do, they only take the roll."""
        if self.runs_clock:
            return self._pace
        wary = self.liveness.busy or self.orders.busy or now - self.epochs.last_loss < WARY_TIME
        return _POLL if wary else self._calm

    def report(self, now: float) -> Report:
        """Return the part of the robot's report that the protocol knows."""
        return Report(
            epoch=self.epochs.last_epoch,
            problem=_problem(self._sense(now)),
            waiting=self.verdict.waiting,
            stopped=self.active_orders.stopped,
            restarted=self.active_orders.restarted,
            returning=self.returning,
            poor_links=self.poor_links,
        )

    def hindrance(self, now: float) -> str:
        """Say what the network does to make centroids rare, or return an empty string."""
        if self.verdict.hindrance:
            return self.verdict.hindrance
        if self._roll.round_trip and self.epochs.epoch_time > _SLOW_EPOCH:
            return "the links are too slow for so many steps"
        return "messages are being lost" if now - self.epochs.last_loss < WARY_TIME else ""

    def _noted(self, out: list[Outgoing], now: float) -> list[Outgoing]:
        """Keep the newest estimate among what goes out, for the operator's overview."""
        for message in out:
            if isinstance(message, Estimate):
                self.orders.note_estimate(message, now)
        return out

    def _count(self, reason: DropReason, now: float) -> None:
        """Count apart what comes from another swarm on the same topics.

        Only handshakes and beats say whose they are. While such come from another swarm, all that
        cannot be read is taken to be from there too.
        """
        if reason == DropReason.FOREIGN:
            self._foreign_until = now + _FOREIGN_WAITS * self._config.swarm.wait
        elif reason in _UNREADABLE and now <= self._foreign_until:
            reason = DropReason.FOREIGN
        self.dropped[reason] += 1

    def _take_from_edge(self, message: Masked, now: float) -> list[Outgoing]:
        kind = message.kind
        if kind in _OF_LIVENESS:
            return [*self.liveness.receive(message, now)]
        if kind == Kind.ORDERS:
            return self.orders.hear(message, self.epochs.neighbours.open(message)[1], now)
        if kind == Kind.TICK:
            link, data = self.epochs.neighbours.open(message)
            if not data:
                return self._follow(message, now)
            self._ticks.take_plan(link, message, data, now)
            return [*(self._follow(message, now) if message.epoch else ()), *self._ticks.poll(now)]
        out = self.epochs.receive(message, now)
        if kind in OF_AN_EPOCH and self._ticks.is_news(message.epoch, message.step):
            try:
                out += self._follow(message, now)
            except DroppedError as error:
                self._count(error.reason, now)
        if self.runs_clock and (self._ticks.stepwise or (out and isinstance(out[-1], Estimate))):
            out += self._run_clock(now)
        return out

    def _follow(self, message: Masked, now: float) -> list[Outgoing]:
        """Take a neighbour's TICK, or a message of an epoch in place of one that has not come."""
        tick, newest = self._ticks.read(message), self._ticks.newest
        if tick is None:
            if message.epoch <= self.epochs.last_epoch:
                raise DroppedError(DropReason.LATE)
            return []
        repeats = message.repeats if message.kind == Kind.TICK else 0
        if self._ticks.is_news(tick.epoch, tick.step):
            return self._obey(tick, repeats, now)
        if not newest or (tick.epoch, tick.plan) != (newest.epoch, newest.plan):
            raise DroppedError(DropReason.LATE)
        if repeats <= self._ticks.repeats:
            return []  # A message of the epoch has already stood in for this tick.
        self._count(DropReason.REPEATED, now)
        return [*self._ticks.pass_on(newest, repeats, now)]

    def _obey(self, tick: Tick, repeats: int, now: float) -> list[Outgoing]:
        """Start an epoch or release more of it, and if that could be done, pass the tick on."""
        sensed = self._sense(now)
        sample = sensed if isinstance(sensed, Sample) else None
        if sample and tick.epoch > self.epochs.last_epoch and not self._admits(tick, sample):
            return []
        out = self.epochs.obey(tick, sample, now, self.active_orders.without)
        newest = self.epochs.newest
        # A rival clock may give the same number to an epoch without this robot.
        if not newest or (newest.tick.epoch, newest.tick.plan) != (tick.epoch, tick.plan):
            return out
        return [*out, *self._ticks.pass_on(tick, repeats, now)]

    def _admits(self, tick: Tick, sample: Sample) -> bool:
        if not self._roll.consents(tick):
            raise DroppedError(DropReason.REFUSED)
        self._note_absence(sample)
        verdict, said = self.verdict, self._announcements.of[self.name]
        agreed = (tick.roster, tick.returning) == (tuple(verdict.roster), verdict.returning)
        return self._absence.admits(tick, must_count=said.returning and agreed)

    def _note_absence(self, sensed: Sample | str) -> None:
        placement = sensed.placement if isinstance(sensed, Sample) else None
        self._absence.note(self.liveness.finished, self.epochs.last_epoch, placement)

    def _run_clock(self, now: float) -> list[Outgoing]:
        if now - self._reviewed > BEAT * self._config.swarm.wait:
            return []  # The roll call is out of date, as after a pause.
        verdict, before = self.verdict, self.epochs.newest
        newest = max(self.liveness.epoch, self.epochs.last_epoch)
        if newest > self._ticked:
            # Another clock has run, perhaps further than we have heard. No number may come twice.
            newest += self._lead
        tick = self._clock.poll(verdict, newest, now)
        if tick is None:
            return []
        self._ticked = tick.epoch
        if before and tick is before.tick:
            return [tick, *self._ticks.pass_on(tick, self._ticks.repeats + 1, now)]
        try:
            return [tick, *self._obey(tick, 0, now)]
        except DroppedError:  # An order has changed the roster since the last review.
            return []

    def _review(self, now: float, overheard: bool) -> list[Outgoing]:
        """Take the roll. Send a heartbeat if one is due, or early if there is news."""
        self._reviewed = now
        liveness, sensed = self.liveness, self._sense(now)
        self._note_absence(sensed)
        if not self.epochs.finished:
            self._absence.hear(self._announcements.of)
        trips = liveness.round_trips(now)
        slowest = max(trips.values(), default=0.0)
        own = Announcement(
            session=self.epochs.session,
            problem=_problem(sensed),
            orders=self.orders.book.digest,
            absent=liveness.absent(now),
            returning=self.returning,
            knows_place=isinstance(sensed, Sample) and sensed.placement is not None,
            last_away=self.last_away,
            poor=liveness.poor(now),
            round_trip=self._announcements.roughly(slowest),
        )
        phase = SwarmPhase.BEGUN if liveness.epoch else SwarmPhase.STARTING
        self.verdict = self._roll.take(own, self.active_orders.without, phase, now)
        self.epochs.round_trip = max(slowest, self._roll.round_trip)
        self.poor_links = own.poor_links(trips, self._roll.reachable)
        self.runs_clock = next(iter(self.verdict.roster), None) == self.name
        if self._announcements.outbid > 1:
            self._announcements.outbid = 1
            self._count(DropReason.REFLECTED, now)
        is_due = now >= self._heartbeat_due or self._said != (own, self.verdict.waiting)
        return [self._heartbeat(own, now)] if overheard and is_due else []

    def _heartbeat(self, own: Announcement, now: float) -> Heartbeat:
        """It is for the operator and whoever else listens. No robot needs another's."""
        self._heartbeats, self._said = self._heartbeats + 1, (own, self.verdict.waiting)
        self._heartbeat_due = now + _EARLY * self._config.swarm.wait / _HEARTBEATS_PER_WAIT
        sessions = self.liveness.sessions(now)
        return Heartbeat(
            sequence=self._heartbeats,
            sender=self.name,
            session=own.session,
            settings_digest=self._config.settings_digest,
            keys_digest=self._config.keys_digest,
            echoes=tuple(sessions.get(name, 0) for name in self._config.keys),
            epoch=self.epochs.last_epoch,
            problem=own.problem,
            waiting=self.verdict.waiting,
            links=tuple(sessions),
            missing=tuple(sorted(self._roll.missing)),
            orders_digest=own.orders,
            inbox=self.orders.inbox,
            report=self.orders.ticket(now),
        ).signed_by(self._identity)


def _problem(sensed: Sample | str) -> str:
    return "" if isinstance(sensed, Sample) else sensed or "no pose"
