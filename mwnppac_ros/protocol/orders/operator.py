"""The operator's side: call for reports, give orders, and see who confirms them.

It talks to one robot, its *gateway*, and the links do the rest. A robot that it hears and that
leaves a call unanswered is addressed directly, and a stop goes to all that it hears at once.
It keeps no state between runs, so any machine with the operator's bundle can do it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.links.channel import parts_of
from mwnppac_ros.protocol.links.handshake import exchange
from mwnppac_ros.protocol.messages import DroppedError, Heartbeat, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.book import SECOND
from mwnppac_ros.protocol.orders.order import (
    MOST_ENDS,
    SALT_BYTES,
    Call,
    Order,
    Subject,
    order_bytes,
)
from mwnppac_ros.protocol.orders.received import ReceivedReport, ReceivedReports
from mwnppac_ros.protocol.orders.relay import ENVELOPE, LEASE
from mwnppac_ros.protocol.orders.reports import KEY_BYTES, MOST_STOPS, Overview, Seal
from mwnppac_ros.protocol.orders.versions import Versions
from mwnppac_ros.protocol.shared_config import SharedConfig

CALL_PERIOD = LEASE / 4
_OVERDUE = 0.2
"""A robot that has not answered a call after this long is addressed directly, s."""
_QUICKEST = 0.05
"""The least time between two calls, s."""
_GATEWAY_PATIENCE = 0.8
_RANDOM_BITS = 20
_NUMBER_LIMIT = 2**63


@dataclass
class Given:
    """An order, and what has come of it so far."""

    order: Order
    began: float
    """When its command was begun. A resume lifts only what stood by then."""
    until: float
    """It is not sent after this."""
    known: set[bytes] = field(default_factory=set)
    """The inboxes of the robots whose earlier orders were known when it was numbered."""
    signed: bytes = b""
    """Empty until a robot has reported, except for a stop."""
    confirmed: dict[str, ReceivedReport] = field(default_factory=dict)
    """The robots that have taken it, with their latest reports."""
    superseded: bool = False
    """A newer order has taken its place, so it is no longer sent."""


class Operator:
    """Give it each message and a frequent `poll`. Without `identity`, it only listens."""

    def __init__(
        self,
        *,
        config: SharedConfig,
        identity: Identity | None,
        entropy: Entropy,
        now: float,
        follow: bool = False,
        earlier: Sequence[SharedConfig] = (),
    ) -> None:
        """With `follow`, the `overview` is renewed after each epoch, and not only at each call.

        It can see and stop the robots that still run one of the `earlier` provisionings.
        """
        self._config, self._identity, self._entropy = config, identity, entropy
        self._secret = X25519PrivateKey.from_private_bytes(entropy(KEY_BYTES))
        self.run = self._secret.public_key().public_bytes_raw()
        self.received = ReceivedReports(Versions(config, earlier), self._secret, now)
        self.overview: tuple[Overview, float] | None = None
        """The newest, and when its epoch ended."""
        self._follow, self._started = follow, now
        self._given: dict[Subject, Given] = {}
        self._highest = self._counter = 0
        self._clock = 0, now
        """The swarm's time, as in `OrderBook.clock`, and ours at that moment."""
        self._stood_by: dict[int, float] = {}
        """For each stop and halt that robots report, a time by which it surely stood."""
        self._serial, self._call, self._called_at = -1, b"", -math.inf
        self._chased = self._hurried = False
        self._gateway, self._gateway_heard = "", -math.inf
        self._failed: dict[str, float] = {}

    def give(
        self, order: Order, now: float, *, within: float = math.inf, began: float | None = None
    ) -> tuple[Given, list[SealedOrder]]:
        """Start to send an order, in place of the last on its subject, for at most `within` s."""
        if self._identity is None:
            raise ValueError("only the operator's key gives orders")
        if not order.is_sound:
            raise ValueError("an order must say something, and its goal and yaw must be finite")
        if unknown := order.without.difference(self._config.keys):
            raise ValueError(f"{min(unknown)!r} is not a robot of this swarm")
        given = Given(order, now if began is None else began, now + within)
        if last := self._given.get(order.subject):
            if last.order.stopped and not order.stopped and last.began > given.began:
                given.superseded = True
                return given, []
            if last.order.stopped:
                given.order = replace(order, ends=(last.order.id,))
            elif order.subject == Subject.GOAL and self._is_sent(last, now) and not last.confirmed:
                given.order = _carrying(last.order, order)
            last.superseded = True
        self._given[order.subject] = given
        if order.stopped or self.received.answers:
            self._sign(given, now)
        names = list(self._in_reach(now)) if order.stopped else [self._gateway]
        return given, self._address(names, now)

    def fresh_overview(self, now: float) -> Overview | None:
        limit = max(LEASE, 3 / self._config.swarm.protocol.rate)
        return self.overview[0] if self.overview and now - self.overview[1] < limit else None

    @property
    def overruled(self) -> bool:
        """Whether the newest order that it knows of is another operator's."""
        own = [given.order for given in self._given.values()]
        reports = (answer.report for answer in self.received.answers.values())
        stops = {stop.id for report in reports for stop in report.stops if not stop.is_halt}
        stops -= {i for order in own for i in (order.id, *order.ends)}
        return bool(stops) or self._highest > max((order.number for order in own), default=0)

    def hurry(self) -> None:
        """Make the next call as soon as the last has been answered."""
        self._hurried = True

    def receive(self, message: Heartbeat | SealedReports, now: float) -> list[SealedOrder]:
        if isinstance(message, SealedReports):
            return self._take_reports(message.sealed, now) if message.ephemeral == self.run else []
        if not self.received.take_heartbeat(message, now) or self._identity is None:
            return []
        if self._gateway not in self._in_reach(now):
            return self._call_again(now)
        answer = self.received.answers.get(message.sender)
        is_new = answer is None or answer.inbox != message.inbox
        stops = (given := self._given.get(Subject.MOTION)) and given.order.stopped
        return self._address([message.sender], now) if is_new and (stops or self._chased) else []

    def poll(self, now: float) -> list[SealedOrder]:
        if self._identity is None:
            return []
        waited, answers = now - self._called_at, self.received.answers
        late = [name for name in self._in_reach(now) if not self._has_answered(name)]
        if late and not self._chased and waited >= _OVERDUE:
            self._chased = True
            return self._address(late, now)
        period = CALL_PERIOD
        if self._hurried:
            # A new call before `_OVERDUE` would put off for good the turn of those that are late.
            answered = answers and not late and all(map(self._has_answered, answers))
            period = _QUICKEST if answered else period / 2
        return self._call_again(now) if waited >= period else []

    def _has_answered(self, name: str) -> bool:
        answer = self.received.answers.get(name)
        return answer is not None and answer.report.serial == self._serial

    def _in_reach(self, now: float) -> list[str]:
        oldest = now - 2 * self._config.swarm.wait
        return [name for name, heard in self.received.heartbeats.items() if heard.at >= oldest]

    def _call_again(self, now: float) -> list[SealedOrder]:
        if not (in_reach := self._in_reach(now)) or self._identity is None:
            return []
        if self._gateway and now - self._gateway_heard > _GATEWAY_PATIENCE:
            self._failed[self._gateway] = now
        if (best := max(in_reach, key=lambda name: self._merit(name, now))) != self._gateway:
            self._gateway, self._gateway_heard = best, now
        self._serial = max(self._serial + 1, math.ceil(1000 * (now - self._started)))
        self._call = Call(self.run, self._serial).signed(self._config, self._identity)
        self._called_at, self._chased, self._hurried = now, False, False
        return self._address([self._gateway], now)

    def _merit(self, name: str, now: float) -> tuple[bool, float, bool]:
        """A gateway should take part in epochs, and answer directly."""
        answer = self.received.answers.get(name)
        seen = answer.report.overview if answer and not answer.mismatch else None
        fresh = answer and seen and now - answer.at + seen.age < LEASE
        return bool(fresh), -self._failed.get(name, -math.inf), name == self._gateway

    def _address(self, names: list[str], now: float) -> list[SealedOrder]:
        """Send the call to some robots, with each order that they may lack."""
        out = []
        for name in filter(self.received.heartbeats.__contains__, names):
            heard = self.received.heartbeats[name]
            beat = heard.beat
            try:
                secret = exchange(self._secret, beat.inbox)
            except DroppedError:
                continue
            seal = Seal(b"order", secret, run=self.run, inbox=beat.inbox)
            call, renamed = self._call, heard.config.swarm.name != self._config.swarm.name
            if renamed and self._identity:  # A signature holds for one name of the swarm.
                call = Call(self.run, self._serial).signed(heard.config, self._identity)
            start = ENVELOPE.pack(beat.report, self._follow and name == self._gateway, call)
            orders = [
                given.order.signed(heard.config, self._identity)
                if renamed and self._identity
                else given.signed
                for given in self._given.values()
                if given.signed
                and self._is_sent(given, now)
                and (given.order.stopped or not heard.mismatch)
                and (name not in given.confirmed or given.confirmed[name].inbox != beat.inbox)
            ]
            for signed in orders or [bytes(order_bytes(self._config))]:
                self._counter += 1
                sealed = seal.close(self._counter, start + signed)
                out.append(SealedOrder(receiver=name, ephemeral=self.run, sealed=sealed))
        return out

    def _take_reports(self, batch: bytes, now: float) -> list[SealedOrder]:
        answers = {}
        with suppress(DroppedError):
            for sealed in parts_of(batch):
                with suppress(DroppedError):
                    name = self.received.take_report(sealed, now)
                    answers[name] = self.received.answers[name]
        for name, answer in answers.items():
            report = answer.report
            if not answer.mismatch:  # Its orders hold for another version, and outrank none.
                numbers = (number for number in report.numbers if number < _NUMBER_LIMIT)
                self._highest = max([self._highest, *numbers])
                if self._swarm_time(now) < report.clock < _NUMBER_LIMIT:
                    self._clock = report.clock, now
            for stop in report.stops:
                self._stood_by[stop.id] = min(self._stood_by.get(stop.id, now), now - stop.age)
            if name == self._gateway and report.direct:
                self._gateway_heard = now
                if report.overview and not answer.mismatch:
                    self._note_overview(report.overview, now)
        if self._stood_by:
            listed = {
                s.id for answer in self.received.answers.values() for s in answer.report.stops
            }
            self._stood_by = {i: at for i, at in self._stood_by.items() if i in listed}
        renewed = False
        for given in self._given.values() if answers else ():
            judge = self._judge_motion if given.order.subject == Subject.MOTION else self._judge
            if (judge(given, answers, now) or not given.signed) and self._is_sent(given, now):
                self._sign(given, now)
                renewed = self._hurried = True
        return self._address([self._gateway], now) if renewed else []

    def _note_overview(self, overview: Overview, now: float) -> None:
        if self.overview is None or overview.epoch != self.overview[0].epoch:
            self.overview = overview, now - overview.age

    def _judge(self, given: Given, answers: dict[str, ReceivedReport], _now: float) -> bool:
        """Note who has taken an order. Return whether it needs a higher number."""
        order, outbid = given.order, False
        for name, answer in answers.items():
            if answer.mismatch or not given.signed:
                continue
            numbers = [answer.report.numbers[subject] for subject in order.subjects]
            if order.number < max(numbers) < _NUMBER_LIMIT:
                # The rival is the later order, unless this robot's time was news to us, or the
                # robot has just restarted and learned an old order from its neighbours.
                was_known = name in given.confirmed or answer.inbox in given.known
                given.superseded |= was_known and max(numbers) > self._swarm_time(given.began)
                outbid = True
            if set(numbers) == {order.number}:
                given.confirmed[name] = answer
            elif max(numbers) <= order.number:
                given.confirmed.pop(name, None)
        return outbid

    def _judge_motion(self, given: Given, answers: dict[str, ReceivedReport], now: float) -> bool:
        """Note who has taken a stop or a resume. Return whether it has more to end."""
        for name, answer in answers.items():
            if given.signed and answer.report.numbers[Subject.MOTION] == given.order.number:
                given.confirmed[name] = answer
                given.superseded |= given.order.stopped and not answer.report.stopped
            else:
                given.confirmed.pop(name, None)
        return bool({*self._to_end(given, now)} - {*given.order.ends})

    def _to_end(self, given: Given, now: float) -> list[int]:
        """A resume ends what is older than it. A stop ends others, so that they do not pile up."""
        order, recent = given.order, self.received.recent(now).values()
        lists = [each.report.stops for each in recent if order.stopped or not each.mismatch]
        if order.stopped:
            full = (stops for stops in lists if len(stops) == MOST_STOPS)
            ids = {stop.id for stops in full for stop in stops if not stop.is_halt} - {order.id}
        else:
            ids = {s.id for stops in lists for s in stops if self._stood_by[s.id] <= given.began}
        return sorted(ids)[: MOST_ENDS - 1]

    def _swarm_time(self, now: float) -> int:
        number, at = self._clock
        return number + int((now - at) * SECOND)

    def _sign(self, given: Given, now: float) -> None:
        """Number an order, or number it anew. Chance keeps two operators from choosing alike."""
        order = given.order
        if order.subject == Subject.MOTION:
            own = [order.id] * (order.stopped and bool(given.signed))
            ends = tuple(dict.fromkeys([*own, *self._to_end(given, now), *order.ends]))
            order = replace(order, ends=ends[:MOST_ENDS], lease_holder=self.run)
        chance = int.from_bytes(self._entropy(4), "big") >> (32 - _RANDOM_BITS)
        self._highest = max(self._highest, self._swarm_time(now)) + 1 + chance
        given.order = replace(order, number=self._highest, salt=self._entropy(SALT_BYTES))
        assert self._identity
        given.signed, given.confirmed = given.order.signed(self._config, self._identity), {}
        given.known = {answer.inbox for answer in self.received.answers.values()}

    @staticmethod
    def _is_sent(given: Given, now: float) -> bool:
        return not given.superseded and now <= given.until


def _carrying(earlier: Order, order: Order) -> Order:
    """Add what an earlier order said and this one leaves as it was, since that may be lost."""
    if order.yaw is None and order.shape is None:
        order = replace(order, reveal=earlier.reveal)
    if not order.hold:
        goal, yaw = order.goal or earlier.goal, earlier.yaw if order.yaw is None else order.yaw
        speed = order.speed if order.goal else earlier.speed
        order = replace(order, goal=goal, speed=speed, yaw=yaw, hold=earlier.hold)
    return replace(order, shape=order.shape or earlier.shape)
