"""Keep a robot's stops, its halt and its orders across restarts.

A stream of goals must not wear out an SD card, and a restart must not bring back an older goal. So
once goals come too often, the robot stores only that those of the next minute are void after a
restart. When the stream has ended, it stores the last one.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from mwnppac_ros.bundles.stored_stop import ORDERS_FILE, STOP_FILE, Store, StoredOrders, StoredStop
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.common.geometry import clip
from mwnppac_ros.common.notices import Log
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.reasons import Halt, HaltReason
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.messages import DroppedError
from mwnppac_ros.protocol.orders.book import SECOND, Continuity, Holdings, OrderBook
from mwnppac_ros.protocol.orders.order import Subject, label_of, read_order
from mwnppac_ros.protocol.orders.reports import ReportedStop
from mwnppac_ros.protocol.orders.stops import StandingStop
from mwnppac_ros.protocol.shared_config import SharedConfig

Memory = dict[str, tuple[float, ...]]
_Stored = TypeVar("_Stored")
_RETRY_PERIOD = 1.0
_BURST, _WRITE_PERIOD = 20, 10.0
"""So many goals in a row are each stored at once, and after those one in every period, s."""
_VOID_TIME = 60


class _NamedHalt(NamedTuple):
    reason: HaltReason
    id: int
    since: float


class OrderKeeper:
    """Fills a new `book` and `halt` from the store, and from then on stores what they hold."""

    def __init__(
        self,
        store: Store,
        config: SharedConfig,
        book: OrderBook,
        halt: Halt,
        *,
        entropy: Entropy,
        log: Log,
        now: float,
    ) -> None:
        self._store, self._config, self._book, self._halt = store, config, book, halt
        self._entropy, self._log = entropy, log
        self._named: _NamedHalt | None = None
        self.cannot_store = False
        self._stop = self._read(store.read_stop, STOP_FILE) or StoredStop()
        self._orders = self._read(store.read_orders, ORDERS_FILE)
        if self._orders and self._orders.swarm != digest(config.label):
            log.info("its swarm file has changed, so it forgets every order but a stop")
            self._orders = None
        self.held = self._stop.held
        """Whether the robot's own service has stopped it."""
        self.memory: Memory = self._orders.memory if self._orders else {}
        """What the controller had remembered."""
        self._restore(now)
        self._covered = book.holdings
        self._tried: object = None
        self._retry_at = self._paid_until = -math.inf
        """Each write of the orders costs a `_WRITE_PERIOD`, and a few may be saved up."""
        try:
            store.check()
        except OSError as error:
            self._fail(STOP_FILE, error, now)

    @property
    def is_stored(self) -> bool:
        """Whether a restart would find the operator's stops as they are, and no older goal."""
        return self._covered == self._book.holdings

    def halts(self, now: float) -> tuple[ReportedStop, ...]:
        """Return its halt, if any, under an id by which a resume can lift this one and no other."""
        if not (reason := self._halt.reason):
            self._named = None
            return ()
        if (named := self._named) is None or named.reason is not reason:
            named = self._named = _NamedHalt(reason, digest(self._entropy(8)), now)
            self._log.info(f"halt {label_of(named.id)}: {reason.name}")
        return (ReportedStop(named.id, now - named.since, is_halt=True),)

    def lift_halt(self) -> None:
        self._halt.reason = self._named = None

    def save(self, memory: Memory, now: float) -> None:
        """Store any change. After a failure, try again now and then: a disk may get room."""
        if any(halt.id in self._book.stops.ended for halt in self.halts(now)):
            self.lift_halt()
        self._halt.resumes = self._book.stops.resumes
        held = self._book.holdings
        state = held, self.held, self._named, memory
        if state == self._tried and now < self._retry_at:
            return
        self._tried, self._retry_at, name = state, math.inf, STOP_FILE
        try:
            if (stop := self._stop_of(held)) != self._stop:
                self._store.write_stop(stop)
                self._stop = stop
            name = ORDERS_FILE
            self._save_orders(held, memory, now)
            self._covered = held
            if self.cannot_store:
                self._store.check()
                self.cannot_store = False
                self._log.info(f"{self._store.folder} can be written again")
        except OSError as error:
            self._fail(name, error, now)

    def _read(self, read: Callable[[], _Stored], name: str) -> _Stored | None:
        try:
            return read()
        except InputError as error:
            self._store.keep_copy(name)
            self._log.error(f"it stays stopped, and keeps a copy of the damaged file. {error}")
            self._halt.reason = HaltReason.DAMAGED_STORE
            return None

    def _restore(self, now: float) -> None:
        stop, book = self._stop, self._book
        # A time that is still to come was stored before the machine last started.
        since = stop.since if stop.since <= now else 0.0
        if stop.halt:
            self._halt.reason = HaltReason.__members__.get(stop.halt, HaltReason.DAMAGED_STORE)
        if reason := self._halt.reason:
            self._named = _NamedHalt(reason, digest(self._entropy(8)), since)
        if number := int(stop.order):
            book.stops.standing[number] = StandingStop(b"", since, authentic=False)
        orders = []
        for text in (*stop.stops, *(self._orders.orders if self._orders else ())):
            signed = bytes.fromhex(text)
            try:
                orders.append((read_order(signed, self._config), signed))
            except DroppedError:  # A stop holds even under another key or release.
                book.stops.standing[digest(signed)] = StandingStop(signed, since, authentic=False)
        book.restore(orders, since, now)
        if self._orders:
            book.take_continuity(Continuity.RESTARTED, self._orders.void_up_to, now)
        if stop.held:
            self._log.warning("it was stopped by its service, and stays so until its `resume`")
        if book.stops.standing:
            self._log.warning(
                "the operator had stopped it; it stays so unless a `mwnppac resume` has followed"
            )

    def _stop_of(self, held: Holdings) -> StoredStop:
        named, stops = self._named, held.stops
        stop = replace(
            self._stop,
            order=str(next((number for number, each in stops.items() if not each.signed), 0)),
            held=self.held,
            halt=named.reason.name if named else None,
            stops=tuple(each.signed.hex() for each in stops.values() if each.signed),
        )
        times = [each.since for each in (*stops.values(), named) if each]
        return replace(stop, since=max(times, default=0.0))

    def _save_orders(self, held: Holdings, memory: Memory, now: float) -> None:
        signed = [*held.endings, *(entry.signed for entry in held.entries.values() if entry.signed)]
        damaged = self._halt.reason is HaltReason.DAMAGED_STORE
        if not (signed or damaged) and held.continuity is Continuity.FIRST_START:
            return
        moves = [held.entries[subject].order for subject in (Subject.GOAL, Subject.YAW)]
        newest, last = max(moves, key=lambda order: order.number), self._orders
        orders = StoredOrders(
            swarm=digest(self._config.label),
            orders=tuple(sorted({data.hex() for data in signed})),
            void_up_to=max([held.void_up_to, *(o.number for o in moves if o.lease_holder)]),
            memory=memory,
        )
        if orders == last:
            return
        may_write = now >= self._paid_until
        in_stream = newest.number > held.void_up_to and (newest.lease_holder or not may_write)
        if last and _without_goals(held) == _without_goals(self._covered):
            has_goal = newest.number <= last.void_up_to or held.entries == self._covered.entries
            if has_goal and (not may_write or (in_stream and memory == last.memory)):
                self._retry_at = math.inf if may_write else self._paid_until
                return
        if in_stream:
            orders = replace(orders, void_up_to=newest.number + _VOID_TIME * SECOND)
        self._store.write_orders(orders)
        self._orders, self._retry_at = orders, now
        earliest = now - (_BURST - 1) * _WRITE_PERIOD
        self._paid_until = clip(self._paid_until, earliest, now + _WRITE_PERIOD) + _WRITE_PERIOD

    def _fail(self, name: str, error: OSError, now: float) -> None:
        if not self.cannot_store:
            self._log.error(
                f"{self._store.folder / name} cannot be written ({error.strerror}), so a restart "
                "will not know whether this robot is stopped. Make the bundle's folder writable"
            )
        self.cannot_store, self._retry_at = True, now + _RETRY_PERIOD


def _without_goals(held: Holdings) -> object:
    return held.endings, held.entries[Subject.SHAPE].order.shape, held.entries[Subject.ROSTER]
