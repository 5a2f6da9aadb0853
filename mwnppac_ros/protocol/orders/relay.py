"""A robot's part in orders and reports, which travel from link to link.

An operator hands its orders, and about two calls a second, to any one robot. Each robot passes on
what is new to it, and gives a new link all the orders that it holds. Reports go back the way that
the call came. A robot waits a moment for those of its other neighbours, so that one call costs
each link one batch. With no operator calling and no new order, nothing is sent.
"""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.links.channel import Channel, joined, parts_of
from mwnppac_ros.protocol.links.handshake import exchange
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.messages import (
    DroppedError,
    DropReason,
    Estimate,
    Kind,
    Masked,
    Outgoing,
    SealedOrder,
    SealedReports,
)
from mwnppac_ros.protocol.orders.book import ActiveOrders, Continuity, OrderBook
from mwnppac_ros.protocol.orders.order import CALL_BYTES, Call, Order, read_call, read_order
from mwnppac_ros.protocol.orders.reports import KEY_BYTES, Overview, Report, ReportedStop, Seal

LEASE = 2.0
"""A run of the operator counts as gone this long after its last call, s."""
ENVELOPE = struct.Struct(f"<8s?{CALL_BYTES}s")
"""A `SealedOrder` holds a ticket, whether to report each epoch, a call, and an order or zeros."""
_GATHERING = 0.15
"""How long a robot waits for its neighbours' reports, s."""
_OVERVIEW_PERIOD = 0.04
_ACK_DELAY = 0.04
_RUNS_KEPT = 32
_CONTINUITY = struct.Struct("<?Q")
"""Whether the swarm is going, and up to which number its goals are void."""


class _Tag:
    """The first byte of a parcel."""

    ORDER = b"o"
    CONTINUITY = b"g"
    CALL = b"c"
    REPORT = b"r"
    ALL = ORDER, CONTINUITY, CALL, REPORT


@dataclass
class _Run:
    """What a robot knows of one run of the operator."""

    orders: Seal
    reports: Seal
    serial: int = -1
    called_at: float = -math.inf
    parent: str | None = None
    """The neighbour from which the call came first, or None for the operator itself."""
    awaited: set[str] = field(default_factory=set)
    due: float = math.inf
    """When to report even though some neighbours are `awaited`."""
    gathered: dict[bytes, bytes] = field(default_factory=dict)
    """The sealed reports to pass on, by their robots' names."""
    seen: set[bytes] = field(default_factory=set)
    """Those that came since the call. A robot that restarts can close the way back into a loop."""
    follows: bool = False
    """The operator wants this robot's report after each epoch."""
    reported_at: float = -math.inf


class OrderRelay:
    """`describe` gives the robot's own part of a report."""

    def __init__(
        self,
        neighbours: Neighbours,
        entropy: Entropy,
        now: float,
        describe: Callable[[float], Report],
    ) -> None:
        self._config, self._identity = neighbours.config, neighbours.identity
        self._name, self._links = neighbours.name.encode(), neighbours.links
        self._describe = describe
        self.book = OrderBook(self._config.swarm, now)
        self._secret = X25519PrivateKey.from_private_bytes(entropy(KEY_BYTES))
        self.inbox = self._secret.public_key().public_bytes_raw()
        self._started = now
        self._settings = digest(self._config.label)
        self._counter = 0
        self._met: dict[str, Link] = {}
        self._channels: dict[str, Channel] = {}
        """One for each link that it has met."""
        self._runs: dict[bytes, _Run] = {}
        self._calling: dict[bytes, _Run] = {}
        self._last_call: tuple[bytes | None, Call] = None, Call(b"", 0)
        self._latest: tuple[Estimate, float] | None = None

    @property
    def active(self) -> ActiveOrders:
        return self.book.active

    @property
    def busy(self) -> bool:
        """Whether something will soon be due, so that it wants frequent polls."""
        return any(run.follows or run.due < math.inf for run in self._calling.values()) or any(
            channel.busy for channel in self._channels.values()
        )

    def ticket(self, now: float) -> bytes:
        """For a heartbeat. An order must quote a recent one, so none can be held back for later."""
        return round(1000 * (now - self._started)).to_bytes(8, "little")

    def note_estimate(self, estimate: Estimate, now: float) -> None:
        """Keep it for the operator's overview. With its first, a new swarm is going."""
        self._latest = estimate, now
        if self.book.continuity is Continuity.FIRST_START:
            self._take_continuity(Continuity.GOING, 0, now)

    def take(self, message: SealedOrder, now: float) -> list[Outgoing]:
        """Take a message from the operator."""
        key = message.ephemeral
        run = self._runs.get(key) or self._new_run(key)
        data = run.orders.open(message.sealed)
        if len(data) < ENVELOPE.size:
            raise DroppedError(DropReason.MALFORMED)
        ticket, follows, signed_call = ENVELOPE.unpack_from(data)
        call, signed = read_call(signed_call, self._config), data[ENVELOPE.size :]
        if call.run != key:
            raise DroppedError(DropReason.UNAUTHENTIC)
        age = now - self._started - int.from_bytes(ticket, "little") / 1000
        if age > 2 * self._config.swarm.wait:
            raise DroppedError(DropReason.REPLAYED)
        self._keep(key, run)
        self._meet_neighbours()
        # Only the operator's own word is known to be fresh. A neighbour's may be from its disk.
        if any(signed) and any(order.sets_off for order in self._take_orders([signed], None, now)):
            self._take_continuity(Continuity.GOING, self.book.void_up_to, now)
        if call.serial == run.serial and run.parent is not None:  # The way back has failed.
            run.parent, run.due = None, now
        self._take_call(call, signed_call, None, now)
        run.follows = follows
        return self.poll(now)

    def hear(self, message: Masked, data: bytes, now: float) -> list[Outgoing]:
        """Take the `data` of a message that a link has opened."""
        self._meet_neighbours()
        sender = message.sender
        parcels: dict[bytes, list[bytes]] = {tag: [] for tag in _Tag.ALL}
        for parcel in self._channels[sender].unpack(message.counter, data, now):
            if parcel[:1] not in parcels:
                raise DroppedError(DropReason.MALFORMED)
            parcels[parcel[:1]].append(parcel[1:])
        if parcels[_Tag.ORDER]:
            self._take_orders(parcels[_Tag.ORDER], sender, now)
        for parcel in parcels[_Tag.CONTINUITY]:
            if len(parcel) != _CONTINUITY.size:
                raise DroppedError(DropReason.MALFORMED)
            going, void_up_to = _CONTINUITY.unpack(parcel)
            self._take_continuity(
                Continuity.GOING if going else Continuity.RESTARTED, void_up_to, now
            )
        for signed in parcels[_Tag.CALL]:
            if signed != self._last_call[0]:  # Most neighbours pass on the same one.
                self._last_call = signed, read_call(signed, self._config)
            self._take_call(self._last_call[1], signed, sender, now)
        for parcel in parcels[_Tag.REPORT]:
            self._gather(parcel[:KEY_BYTES], parcel[KEY_BYTES:], sender)
        return self.poll(now)

    def poll(self, now: float) -> list[Outgoing]:
        self._meet_neighbours()
        if gone := [key for key, run in self._calling.items() if now - run.called_at > LEASE]:
            self._forget(gone)
        out: list[Outgoing] = []
        for key, run in self._calling.items():
            out += self._report(key, run, now)
        for name, channel in self._channels.items():
            if channel.due(now):
                link = self._met[name]
                out.append(link.seal(Kind.ORDERS, 0, 0, 0, 0, channel.pack(link.sent + 1, now)))
        return out

    def _meet_neighbours(self) -> None:
        if self._links == self._met:
            return
        for name, link in self._links.items():
            if self._met.get(name) is not link:
                channel = self._channels[name] = Channel(link, ack_delay=_ACK_DELAY)
                self._met[name] = link
                for key, signed in self.book.standing.items():
                    channel.put(key, _Tag.ORDER + signed)
                self._tell_continuity(channel)

    def _take_orders(self, signed: list[bytes], sender: str | None, now: float) -> list[Order]:
        """Pass on those that are news, and return them."""
        known = self.book.standing.values()
        orders = [(read_order(data, self._config), data) for data in signed if data not in known]
        stops = set(self.book.stops.standing)
        news = self.book.take(orders, now) if orders else {}
        ended = stops.difference(self.book.standing)
        for name, channel in self._channels.items():
            for key in ended:  # It might be sent again after its resume has been forgotten.
                channel.discard(key)
            for key, data in news.items():
                # A stop also goes back: its sender may since have taken a resume that we forgot.
                if name != sender or key in self.book.stops.standing:
                    channel.put(key, _Tag.ORDER + data)
        return [order for order, data in orders if data in news.values()]

    def _take_continuity(self, continuity: Continuity, void_up_to: int, now: float) -> None:
        if self.book.take_continuity(continuity, void_up_to, now):
            for channel in self._channels.values():
                self._tell_continuity(channel)

    def _tell_continuity(self, channel: Channel) -> None:
        """It follows the orders in the channel, so no robot goes on by older ones than ours."""
        if (book := self.book).continuity is not Continuity.FIRST_START:
            word = _CONTINUITY.pack(book.continuity is Continuity.GOING, book.void_up_to)
            channel.put(_Tag.CONTINUITY, _Tag.CONTINUITY + word)

    def _take_call(self, call: Call, signed: bytes, sender: str | None, now: float) -> None:
        run = self._keep(call.run, self._runs.get(call.run) or self._new_run(call.run))
        if call.serial == run.serial and sender:  # It has had the call from elsewhere.
            run.awaited.discard(sender)
        if call.serial <= run.serial:
            return
        others = {name: channel for name, channel in self._channels.items() if name != sender}
        for channel in others.values():
            channel.put((call.run, b""), _Tag.CALL + signed)
        run.serial, run.called_at, run.parent, run.follows = call.serial, now, sender, False
        run.awaited = {name for name, channel in others.items() if channel.is_answered}
        run.due, run.seen = min(run.due, now + _GATHERING), set()
        if call.run not in self._calling:
            self._calling[call.run] = run
            self.book.set_lease_holders(set(self._calling))

    def _gather(self, key: bytes, report: bytes, sender: str) -> None:
        name, *_ = parts_of(report) or [b""]
        if (run := self._calling.get(key)) and report not in run.seen:
            run.seen.add(report)
            run.gathered[name] = report
            if name == sender.encode():
                run.awaited.discard(sender)

    def _report(self, key: bytes, run: _Run, now: float) -> list[Outgoing]:
        answers = run.due < math.inf and (not run.awaited or now >= run.due)
        is_news = self._latest is not None and self._latest[1] > run.reported_at
        follows = run.follows and is_news and now - run.reported_at >= _OVERVIEW_PERIOD
        if answers:
            run.due = math.inf
        if answers or follows:
            run.gathered[self._name], run.reported_at = self._own_report(key, run, now), now
        elif run.due < math.inf or not run.gathered:
            return []
        reports, run.gathered = run.gathered, {}
        if run.parent is None:
            return [SealedReports(ephemeral=key, sealed=joined(reports.values()))]
        if channel := self._channels.get(run.parent):
            for name, report in reports.items():
                channel.put((key, name), _Tag.REPORT + key + report)
        return []

    def _own_report(self, key: bytes, run: _Run, now: float) -> bytes:
        overview = None
        if self._latest:
            last, at = self._latest
            motion = last.centroid, last.velocity, last.heading
            shape = min(max(last.shape, 0), len(self._config.swarm.shape_names))
            overview = Overview(last.epoch, *motion, now - at, shape, len(last.stand_ins))
        own, stops = self._describe(now), self.book.stops.standing.items()
        report = own._replace(
            stops=(*own.stops, *(ReportedStop(i, now - stop.since) for i, stop in stops)),
            serial=run.serial,
            direct=run.parent is None,
            settings=self._settings,
            numbers=self.book.numbers(key),
            clock=self.book.clock(now),
            lapsed=self.book.lapsed,
            without=self.book.active.without,
            overview=overview,
        )
        self._counter += 1
        return joined([self._name, self.inbox, run.reports.close(self._counter, report.pack())])

    def _new_run(self, key: bytes) -> _Run:
        fresh, own = exchange(self._secret, key), exchange(self._identity.exchange, key)
        return _Run(
            orders=Seal(b"order", fresh, run=key, inbox=self.inbox),
            reports=Seal(b"report", fresh + own, run=key, inbox=self.inbox),
        )

    def _keep(self, key: bytes, run: _Run) -> _Run:
        """A run that is gone is remembered for a time, so that a late call does not revive it."""
        self._runs[key] = run
        if len(self._runs) > _RUNS_KEPT:
            others = (other for other in self._runs if other != key)
            oldest = min(others, key=lambda other: self._runs[other].called_at)
            self._forget([oldest])
            del self._runs[oldest]
        return run

    def _forget(self, keys: list[bytes]) -> None:
        self._calling = {key: run for key, run in self._calling.items() if key not in keys}
        self.book.set_lease_holders(set(self._calling))
        for channel in self._channels.values():
            for key in [
                key for key in channel.parcels if isinstance(key, tuple) and key[0] in keys
            ]:
                channel.discard(key)
