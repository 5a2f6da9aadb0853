"""The calls with which a program commands a swarm, whether that is real or simulated."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import NamedTuple, TypeVar

from mwnppac_ros.commanding import targets
from mwnppac_ros.commanding.journey import EVERYONE, Code, Journey, Outcome, in_words, patience_of
from mwnppac_ros.commanding.targets import Waypoint
from mwnppac_ros.common.errors import Location, printable
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.protocol.orders.operator import Given, Operator
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.outcome import (
    caveats,
    held_robots,
    is_final,
    is_outlived,
    is_withheld,
    shortfall,
)
from mwnppac_ros.protocol.orders.states import (
    WELL,
    Condition,
    State,
    condition_of,
    has_arrived,
    poor_links,
)
from mwnppac_ros.swarm.model import Swarm

_Answer = TypeVar("_Answer")
_Self = TypeVar("_Self")


class OrderError(RuntimeError):
    """An order was not confirmed, or the formation did not arrive."""

    def __init__(self, code: Code, reasons: Mapping[str, str]) -> None:
        super().__init__(code, reasons)
        self.code = code
        self.reasons = dict(reasons)

    def __str__(self) -> str:
        return printable(f"{self.code.name}: {in_words(self.reasons)}")


class Status(NamedTuple):
    robots: dict[str, Condition]
    arrived: bool | None
    """None if no robot has a slot, or with a robot's bundle."""
    centroid: Vector | None
    heading: float | None
    """Both are None while no epochs run."""
    stand_ins: int = 0
    """How many robots that centroid takes to be at their places."""
    poor_links: Sequence[tuple[str, str, str]] = ()
    """The two ends of each, and what is wrong with it."""

    @property
    def well(self) -> bool:
        """Whether every robot is running, or stopped on purpose."""
        return all(robot.state in WELL for robot in self.robots.values())


class Receipt(NamedTuple):
    """Who has confirmed an order."""

    given: Given
    confirmed: list[str]
    unconfirmed: dict[str, str]
    caveats: list[str]


class CommanderBase(ABC):
    """A subclass carries the messages of `_operator`, and keeps the time."""

    _operator: Operator
    _lock: AbstractContextManager[object] = nullcontext()
    """Held while `_operator` is read."""
    _listens = False
    """It has no operator's key, so it knows only what heartbeats say."""

    def __init__(self, swarm: Swarm, timeout: float | None = None) -> None:
        self.swarm = swarm
        self._patience = _seconds(timeout, patience_of(swarm))

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _check_open(self) -> None:
        """Raise RuntimeError if it can command no more."""

    @abstractmethod
    def _now(self) -> float: ...

    @abstractmethod
    def _pause(self) -> bool:
        """Let a moment pass. Return False to cut the wait short."""

    @abstractmethod
    def _send(self, order: Order, within: float, began: float | None = None) -> Given:
        """Send an order now, and for `within` seconds to any robot that lacks it."""

    def _silence(self) -> str:
        """Say what to check, if no robot has been heard and the network may be to blame."""
        return ""

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def go_to(
        self,
        x: float,
        y: float,
        z: float | None = None,
        *,
        yaw: float | None = None,
        shape: str | None = None,
        speed: float | None = None,
        reveal: bool = False,
        wait: bool = True,
        timeout: float | None = None,
    ) -> None:
        """Send the centroid to a pose, and return once every robot is at its place.

        Without `wait`, return once a robot has confirmed. Raise `OrderError` if the formation is
        held up, and TimeoutError after `timeout` seconds. The order stands in both cases.
        `reveal` lets it turn or change shape while others stand in for a robot.
        """
        waypoint = Waypoint(x, y, z, yaw, shape, speed)
        order = replace(targets.order_to(self.swarm, waypoint), reveal=reveal)
        if wait:
            self._travel([order], None, timeout)
            return
        given = self._give(order)
        has_stored = partial(is_final, given)
        self._until(
            lambda: given.superseded or any(map(has_stored, given.confirmed)) or None,
            self._patience,
        )
        if not (receipt := self._receipt(given)).confirmed:
            raise self._refusal(receipt)

    def follow(
        self,
        waypoints: Iterable[Waypoint | Sequence[float]],
        *,
        within: float | None = None,
        speed: float | None = None,
        reveal: bool = False,
        timeout: float | None = None,
    ) -> None:
        """Pass `within` so many metres of each waypoint, and end at the last as `go_to` does."""
        if within is not None and not (isinstance(within, Real) and within > 0):
            raise Location("within").error("is not above zero", "Give a distance in metres.")
        orders = targets.orders_along(self.swarm, waypoints, speed)
        self._travel([replace(order, reveal=reveal) for order in orders], within, timeout)

    def stop(self) -> None:
        """Stop every robot until `resume`. Raise `OrderError` unless all have confirmed."""
        self._insist(Order(subject=Subject.MOTION, stopped=True))

    def resume(self) -> None:
        """Lift every stop and halt that came before this call. Raise `OrderError` if one stays.

        A robot that its own `stop` service holds is only warned of.
        """
        if held := held_robots(self._insist(Order(subject=Subject.MOTION))):
            logging.getLogger("mwnppac_ros").warning(
                "%s: still held by its own `stop` service", ", ".join(held)
            )

    def status(self, timeout: float | None = None) -> Status:
        """Ask every robot how it is. Wait up to `timeout` seconds for all to be well."""
        swarm, reports, asked = self.swarm, self._operator.received, self._now()
        end = settled = asked + _seconds(timeout, self._patience)
        steered = any(robot.slot is not None for robot in swarm.robots.values())

        def now_known() -> Status:
            now = self._now()
            seen = {name: s for name, s in reports.recent(now).items() if s.at >= asked}
            overview = self._operator.fresh_overview(now)
            return Status(
                {n: condition_of(seen.get(n), proved=self._listens) for n in reports.running(now)},
                has_arrived(swarm, seen) if steered and not self._listens else None,
                overview and overview.centroid,
                overview and overview.heading,
                overview.stand_ins if overview else 0,
                poor_links(swarm, seen),
            )

        def final() -> Status | None:
            nonlocal settled
            status, now = now_known(), self._now()
            # Once epochs run, a robot that is starting soon steers. One that does not has a fault.
            states = {robot.state for robot in status.robots.values()}
            running = states <= {*WELL, State.NOT_STEERING, State.RETURNING}
            settled = min(settled, now + 2 * swarm.wait) if running else end
            # The first centroid may be yet to come, or the last be from before a robot was back.
            current = self._listens or (status.centroid is not None and not status.stand_ins)
            if status.well:
                return status if current or now > settled + swarm.wait else None
            return status if now > settled else None

        status = self._until(final, math.inf)
        with self._lock:
            return status or now_known()

    def _give_to_all(self, order: Order, began: float | None = None) -> Receipt:
        """Repeat an order until all that it needs have confirmed, or time is up."""
        given = self._give(order, began or self._now())

        def is_over() -> bool | None:
            needed = (name for name in self._addressees(order) if name not in order.without)
            return given.superseded or all(is_final(given, name) for name in needed) or None

        self._until(is_over, self._patience)
        if order.is_resume:
            given.until = -math.inf  # It must not set off robots that restart after this returns.
        return self._receipt(given)

    def _addressees(self, order: Order) -> Sequence[str]:
        """A spare that is switched off fails no order but a stop, which must take no chances."""
        received, now = self._operator.received, self._now()
        if order.stopped:
            return received.running(now)
        shelved = () if order.subject == Subject.ROSTER else received.shelved(now)
        return [name for name in self.swarm.names if name not in shelved]

    def _await_arrival(
        self,
        given: Given,
        rest: Sequence[Order] = (),
        *,
        within: float | None = None,
        timeout: float = math.inf,
    ) -> Outcome | None:
        """Return None if the wait was cut short."""
        with self._lock:
            journey = Journey(
                self.swarm,
                self._operator,
                first=given,
                rest=rest,
                give=self._send,
                now=self._now(),
                patience=self._patience,
                within=within,
            )
        try:
            return self._until(lambda: journey.step(self._now()), timeout, hurry=False)
        finally:
            journey.end()

    def _give(self, order: Order, began: float | None = None) -> Given:
        self._check_open()
        self._check_reveal(order)
        return self._send(order, self._patience, began)

    def _check_reveal(self, order: Order) -> None:
        """Refuse an order that the robots would only keep for later."""
        swarm, operator = self.swarm, self._operator
        if not swarm.stands_in or order.reveal or (order.yaw is None and order.shape is None):
            return
        seen = self._until(lambda: operator.fresh_overview(self._now()), self._patience)
        if is_withheld(swarm, order, seen):
            raise Location("the order").error(
                "a turn or a change of shape would show the slot of a robot that is away, "
                "so nothing was sent",
                "Wait until it is back, or accept that with --reveal (in Python, reveal=True).",
            )

    def _insist(self, order: Order, began: float | None = None) -> Given:
        if (receipt := self._give_to_all(order, began)).unconfirmed:
            raise self._refusal(receipt)
        return receipt.given

    def _travel(self, orders: list[Order], within: float | None, timeout: float | None) -> None:
        targets.check_steered(self.swarm, "the wait")
        limit = _seconds(timeout, math.inf)
        first = self._give(orders[0])
        outcome = self._await_arrival(first, orders[1:], within=within, timeout=limit)
        if outcome is None:
            raise TimeoutError(f"the formation has not arrived in {limit:g} s, and goes on")
        if outcome.code is not Code.ARRIVED:
            raise self._error(*outcome)

    def _receipt(self, given: Given) -> Receipt:
        with self._lock:
            seen = self._operator.received.recent(self._now())
            why = {name: shortfall(given, name, seen) for name in self._addressees(given.order)}
            return Receipt(
                given,
                [name for name, reason in why.items() if not reason],
                {n: reason for n, reason in why.items() if reason and n not in given.order.without},
                caveats(given),
            )

    def _refusal(self, receipt: Receipt) -> OrderError:
        given = receipt.given
        replaced = given.superseded or any(is_outlived(given, name) for name in receipt.unconfirmed)
        code = Code.REPLACED if replaced else Code.UNCONFIRMED
        return self._error(code, receipt.unconfirmed)

    def _error(self, code: Code, reasons: Mapping[str, str]) -> OrderError:
        return OrderError(code, {EVERYONE: silence} if (silence := self._silence()) else reasons)

    def _until(
        self, look: Callable[[], _Answer | None], seconds: float, *, hurry: bool = True
    ) -> _Answer | None:
        """Return the first answer, or None when time is up or the wait is cut short."""
        end = self._now() + seconds
        while True:
            self._check_open()
            with self._lock:
                if (answer := look()) is not None:
                    return answer
                if hurry:
                    self._operator.hurry()
            if self._now() > end or not self._pause():
                return None


def _seconds(timeout: float | None, default: float) -> float:
    if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
        raise Location("timeout").error("is not above zero", "Give it in seconds.")
    return timeout or default
