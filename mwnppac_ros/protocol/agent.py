"""One robot's part in the protocol: epochs, heartbeats, roll call, orders and a spare step clock.

Give it each message and a regular `poll`, with the time on any monotonic clock, and send what it
returns. The first robot of the roster runs the clock, so another takes over when that one goes.
"""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.epochs.clock import StepClock
from mwnppac_ros.protocol.epochs.epoch import Observer
from mwnppac_ros.protocol.epochs.runner import EpochRunner
from mwnppac_ros.protocol.membership.liveness import Liveness
from mwnppac_ros.protocol.membership.roll_call import RollCall, Verdict
from mwnppac_ros.protocol.messages import (
    EPOCH_LIMIT,
    DroppedError,
    DropReason,
    Estimate,
    Heartbeat,
    Incoming,
    Kind,
    Masked,
    Outgoing,
    Sample,
    Signed,
    Tick,
)
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.relay import OrderRelay
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Robot

BEATS_PER_WAIT = 7.5
"""At 20% loss, seven heartbeats in a row are lost about once in 80,000."""
_BROADCASTS_KEPT = 64
_POLL = 0.02
"""The time between polls while lost messages are expected, s."""
_CALM_POLL = 0.1
"""About the time between polls otherwise, s."""
_CLOCK_POLLS_PER_EPOCH = 2.5
_HIGHEST_PACED_RATE = 250
"""Above this many epochs a second, each just starts as the last one ends."""
_REVIEWS_PER_BEAT = 2
_EARLY = 0.9
"""Timers jitter, so what is this near to being due is done now and not a whole poll later."""
_VERDICT_BEATS = 2
"""A roll call that is older than this many heartbeats is out of date, as after a pause."""
_WARY_TIME = 5.0
"""How long after one lost message more are expected, s."""
_FOREIGN_WAITS = 4
"""Another swarm counts as present for this many waits. A larger one beats more slowly."""
_UNREADABLE = (DropReason.UNAUTHENTIC, DropReason.UNLINKED)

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
        observer: Observer | None = None,
    ) -> None:
        self.name = robot.name
        self.dropped: Counter[DropReason] = Counter()
        self.verdict = Verdict(waiting="starting")
        self.held = False
        """Set while the robot is stopped by its own service. It goes into the report."""
        self.fault = ""
        """Why else its controller does not steer. It goes into the report too."""
        self.warning = ""
        """What is doubtful, though it steers. That goes into the report if there is no fault."""
        self.stored_stop = 0
        """The number of the operator's stop that a restart would find, or 0. For the report."""
        self.cannot_store = False
        """Set while a stop cannot be kept for a restart. For the report too."""
        self.has_arrived: Callable[[ActiveOrders], bool] = lambda _: False
        """Tells whether every robot is where these orders want it. For the report too."""
        self.epochs = EpochRunner(
            config=config, robot=robot, identity=identity, entropy=entropy, observer=observer
        )
        self.orders = OrderRelay(
            config=config,
            name=self.name,
            identity=identity,
            entropy=entropy,
            now=now,
            links=lambda: self.epochs.neighbours.links,
            describe=self._describe,
        )
        self._config = config
        self._identity = identity
        self._sense = sense
        self._clock = StepClock(config=config, host=self.epochs, identity=identity)
        self._liveness = Liveness(config=config, name=self.name, session=self.epochs.session)
        self._roll = RollCall(swarm=config.swarm, name=self.name, liveness=self._liveness, now=now)
        self._period = config.swarm.wait / BEATS_PER_WAIT
        rate = config.swarm.protocol.rate
        paced = rate <= _HIGHEST_PACED_RATE
        self._pace = min(_POLL, 1 / (_CLOCK_POLLS_PER_EPOCH * rate)) if paced else _POLL
        self._review_period = self._period / _REVIEWS_PER_BEAT
        # It divides the time between two roll calls, so that heartbeats keep their pace.
        self._calm = self._review_period / max(1, round(self._review_period / _CALM_POLL))
        self._reviewed = self._beaten = -math.inf
        self._said: tuple[object, ...] = ()
        self._news = False
        self._foreign_until = -math.inf
        self._newest_epoch = 0
        self._stepwise = config.swarm.protocol.steps_per_tick != "all"
        self._broadcasts: deque[Signed] = deque(maxlen=_BROADCASTS_KEPT)
        self.runs_clock = False

    @property
    def active_orders(self) -> ActiveOrders:
        return self.orders.active

    def receive(self, message: Incoming, now: float) -> list[Outgoing]:
        """Take a message from any of the swarm's topics. A bad one is dropped and counted."""
        try:
            if isinstance(message, Masked):
                if message.kind == Kind.ORDERS:
                    return self.orders.hear(message, self.epochs.open(message)[1], now)
                out = self.epochs.receive(message, now)
                if self.runs_clock and (self._stepwise or (out and isinstance(out[-1], Estimate))):
                    out += self._run_clock(now)
                return out
            if isinstance(message, Tick):
                if message.clock != self.name:
                    return self._follow(message, now)
                self._check_own(message)
            elif isinstance(message, Heartbeat):
                if message.sender != self.name:
                    return self._hear(message, now)
                self._check_own(message)
            elif message.receiver == self.name:
                return self.orders.take(message, now)
        except DroppedError as error:
            self.dropped[self._blame(message, error.reason, now)] += 1
        return []

    def poll(self, now: float) -> list[Outgoing]:
        """Do what is due. Call it again after `poll_period`."""
        out = self.epochs.poll(now) + self.orders.poll(now)
        if now - self._reviewed >= _EARLY * self._review_period:
            out += self._review(now)
        if self.runs_clock:
            out += self._run_clock(now)
        return out

    def poll_period(self, now: float) -> float:
        """Polls pace the clock and repair losses. With neither to do, they only take the roll."""
        if self.runs_clock:
            return self._pace
        wary = self.orders.busy or now - self.epochs.last_loss < _WARY_TIME
        return _POLL if wary else self._calm

    def _describe(self, now: float) -> Report:
        sensed = self._sense(now)
        return Report(
            epoch=self.epochs.last_epoch,
            problem="" if isinstance(sensed, Sample) else sensed or "no pose",
            waiting=self.verdict.waiting,
            held=self.held,
            fault=self.fault,
            warning=self.warning,
            stored=self.stored_stop == self.orders.stop_number,
            cannot_store=self.cannot_store,
            arrived=self.has_arrived(self.active_orders),
        )

    def _blame(self, message: Incoming, reason: DropReason, now: float) -> DropReason:
        """Count apart what comes from another swarm on the same topics.

        Only a heartbeat says whose it is. While those come, the rest that cannot be read is theirs.
        """
        config = self._config
        if isinstance(message, Heartbeat):
            if not config.foreign(message):
                return reason
            self._foreign_until = now + _FOREIGN_WAITS * config.swarm.wait
            return DropReason.FOREIGN
        if now > self._foreign_until:
            return reason
        if reason == DropReason.REFLECTED and isinstance(message, Tick):
            ours = config.keys[self.name].signed(message.content, message.signature)
            return reason if ours else DropReason.FOREIGN
        return DropReason.FOREIGN if reason in _UNREADABLE else reason

    def _check_own(self, message: Signed) -> None:
        """A topic hands our own broadcasts back. Anything else in our name is worth counting."""
        if message not in reversed(self._broadcasts):
            raise DroppedError(DropReason.REFLECTED)

    def _follow(self, tick: Tick, now: float) -> list[Outgoing]:
        """Take another member's tick."""
        out = self.epochs.take_tick(tick, self._sample(now), now, self.active_orders.without)
        if self.name not in tick.roster:
            sessions = dict(zip(tick.roster, tick.sessions, strict=False))
            live = sessions.get(tick.clock, -1) == self._liveness.session(tick.clock)
            if not live or tick.epoch < self.epochs.last_epoch:
                raise DroppedError(DropReason.REPLAYED)
            # We may be about to take the clock over, and this one may tick once more before it
            # sees us. An epoch number used by both would stall until it was given up.
            if self._newest_epoch <= tick.epoch < EPOCH_LIMIT:
                self._newest_epoch = tick.epoch + 1
        return out

    def _sample(self, now: float) -> Sample | None:
        sensed = self._sense(now)
        return sensed if isinstance(sensed, Sample) else None

    def _run_clock(self, now: float) -> list[Outgoing]:
        if now - self._reviewed > _VERDICT_BEATS * self._period:
            return []
        before = self.epochs.newest
        tick = self._clock.poll(self.verdict.roster, self._newest_epoch, now)
        if tick is None:
            return []
        if before and tick is before.tick:
            return [tick]
        self._broadcasts.append(tick)
        without = self.active_orders.without
        try:
            return [tick, *self.epochs.obey(tick, self._sample(now), now, without)]
        except DroppedError:  # An order has changed the roster since the last review.
            return []

    def _hear(self, beat: Heartbeat, now: float) -> list[Outgoing]:
        self._news |= self._liveness.receive(beat, now)
        self._newest_epoch = max(self._newest_epoch, beat.epoch)
        return [*self.epochs.neighbours.meet(beat.sender, beat.session)]

    def _review(self, now: float) -> list[Outgoing]:
        """Take the roll. Send a heartbeat if one is due, or early if there is news."""
        self._reviewed = now
        sensed, alive = self._sense(now), self._liveness.alive(now)
        own = Heartbeat(
            sender=self.name,
            session=self.epochs.session,
            settings_digest=self._config.settings_digest,
            keys_digest=self._config.keys_digest,
            epoch=self.epochs.last_epoch,
            problem="" if isinstance(sensed, Sample) else sensed or "no pose",
            links=tuple(name for name in self.epochs.neighbours.links if name in alive),
            orders_digest=self.orders.digest,
            inbox=self.orders.inbox,
        )
        self.verdict = self._roll.take(own, self.active_orders.without, now)
        self.runs_clock = next(iter(self.verdict.roster), None) == self.name

        missing = tuple(sorted(self._roll.missing))
        saying = (own.problem, own.links, own.orders_digest, missing)
        if now - self._beaten < _EARLY * self._period and saying == self._said and not self._news:
            return []
        self._beaten, self._said, self._news = now, saying, False
        echoes = self._liveness.start_beat(now)
        beat = replace(
            own,
            sequence=self._liveness.sequence,
            echoes=echoes,
            waiting=self.verdict.waiting,
            missing=missing,
            report=self.orders.ticket(now),
        )
        beat = beat.signed_by(self._identity)
        self._broadcasts.append(beat)
        return [beat]
