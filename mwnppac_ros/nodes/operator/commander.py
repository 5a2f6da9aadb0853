"""Command a swarm from Python."""

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from mwnppac_ros.bundles.bundle import OPERATOR, ROBOT_FILE, load_operator, load_public_swarm
from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.common.errors import Location, printable
from mwnppac_ros.nodes.operator import targets
from mwnppac_ros.nodes.operator.connection import Connection
from mwnppac_ros.nodes.operator.journey import (
    EVERYONE,
    Code,
    Journey,
    Outcome,
    in_words,
    patience_of,
)
from mwnppac_ros.nodes.operator.targets import Waypoint
from mwnppac_ros.nodes.runtime.discovery import RANGE, redirections
from mwnppac_ros.nodes.runtime.shutdown import Shutdown
from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.outcome import caveats, is_final, shortfall
from mwnppac_ros.protocol.orders.revealing import is_withheld
from mwnppac_ros.protocol.orders.states import Condition, State, condition_of, has_arrived

_LOOK = 0.01
"""The time between two looks at what the robots have said, s."""
_WELL = {State.RUNNING, State.STOPPED}
_Answer = TypeVar("_Answer")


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

    @property
    def well(self) -> bool:
        """Whether every robot is running, or stopped on purpose."""
        return all(robot.state in _WELL for robot in self.robots.values())


class Receipt(NamedTuple):
    """Who has confirmed an order."""

    given: Given
    confirmed: list[str]
    unconfirmed: dict[str, str]
    caveats: list[str]


@dataclass
class _Failure:
    """Takes the place of `Shutdown` in a program whose signals are not ours."""

    requested: bool = False

    def request(self, code: int = 0) -> None:
        self.requested = True


class Commander:
    """Stays connected to a swarm, with a ROS context and a thread of its own, until `close`.

    `timeout` is how long to wait for robots to answer. With `leased`, the formation holds still
    once this program has ended or lost touch. Bad input raises ValueError, and nothing is sent.
    """

    def __init__(
        self,
        bundle: str | os.PathLike[str],
        *,
        swarm_domain: int | None = None,
        timeout: float | None = None,
        leased: bool = False,
        ros_arguments: Sequence[str] = (),
        shutdown: Shutdown | None = None,
    ) -> None:
        self._folder = folder = Path(bundle)
        folder = folder / OPERATOR if (folder / OPERATOR).is_dir() else folder
        self._listens = (folder / ROBOT_FILE).exists()
        swarm, identity = (
            (load_public_swarm(folder), None) if self._listens else load_operator(folder)
        )
        self.swarm = swarm
        self._patience = _seconds(timeout, patience_of(swarm))
        self._shutdown, self._failure = shutdown, _Failure()
        self._connection = Connection(
            swarm,
            identity,
            domain=swarm_domain,
            ros_arguments=ros_arguments,
            ending=shutdown or self._failure,
            follow=True,
        )
        self._operator = self._connection.operator
        self._lease_holder = self._operator.run if leased else b""
        self._closed = False

    def __enter__(self) -> "Commander":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._connection.ros.close()

    def go_to(
        self,
        x: float,
        y: float,
        z: float | None = None,
        *,
        yaw: float | None = None,
        shape: str | None = None,
        reveal: bool = False,
        wait: bool = True,
        timeout: float | None = None,
    ) -> None:
        """Send the centroid to a pose, and return once every robot is at its place.

        Without `wait`, return once a robot has confirmed. Raise `OrderError` if the formation is
        held up, and TimeoutError after `timeout` seconds. The order stands in both cases.
        `reveal` lets it turn or change shape while others stand in for a robot.
        """
        order = replace(targets.order_to(self.swarm, Waypoint(x, y, z, yaw, shape)), reveal=reveal)
        if wait:
            self._travel([order], None, timeout)
            return
        given = self._give(order)
        self._until(lambda: bool(given.confirmed or given.superseded) or None, self._patience)
        if not (receipt := self._receipt(given)).confirmed:
            raise self._refusal(receipt)

    def follow(
        self,
        waypoints: Iterable[Waypoint | Sequence[float]],
        *,
        within: float | None = None,
        reveal: bool = False,
        timeout: float | None = None,
    ) -> None:
        """Pass `within` so many metres of each waypoint, and end at the last as `go_to` does."""
        if within is not None and not within > 0:
            raise Location("within").error("is not above zero", "Give a distance in metres.")
        orders = targets.orders_along(self.swarm, waypoints)
        self._travel([replace(order, reveal=reveal) for order in orders], within, timeout)

    def stop(self) -> None:
        """Stop every robot until `resume`. Raise `OrderError` unless all have confirmed."""
        self._insist(Order(subject=Subject.MOTION, stopped=True))

    def resume(self) -> None:
        """Let the robots move again. Raise `OrderError` unless all have confirmed."""
        self._insist(Order(subject=Subject.MOTION))

    def status(self, timeout: float | None = None) -> Status:
        """Ask every robot how it is. Wait up to `timeout` seconds for all to be well."""
        swarm, reports, asked = self.swarm, self._operator.received, time.monotonic()
        end = settled = asked + _seconds(timeout, self._patience)
        steered = any(robot.slot is not None for robot in swarm.robots.values())

        def now_known() -> Status:
            now = time.monotonic()
            seen = {name: s for name, s in reports.recent(now).items() if s.at >= asked}
            overview = self._operator.fresh_overview(now)
            return Status(
                {name: condition_of(seen.get(name), proved=self._listens) for name in swarm.names},
                has_arrived(swarm, seen) if steered and not self._listens else None,
                overview and overview.centroid,
                overview and overview.heading,
                overview.stand_ins if overview else 0,
            )

        def final() -> Status | None:
            nonlocal settled
            status, now = now_known(), time.monotonic()
            # Once epochs run, a robot that is starting soon steers. One that does not has a fault.
            running = {robot.state for robot in status.robots.values()} <= {
                *_WELL,
                State.NOT_STEERING,
                State.RETURNING,
            }
            settled = min(settled, now + 2 * swarm.wait) if running else end
            # The first centroid may be yet to come, or the last be from before a robot was back.
            current = self._listens or (status.centroid is not None and not status.stand_ins)
            if status.well:
                return status if current or now > settled + swarm.wait else None
            return status if now > settled else None

        status = self._until(final, math.inf)
        with self._connection.lock:
            return status or now_known()

    def give(self, order: Order) -> Receipt:
        """Repeat an order until all that it needs have confirmed, or time is up."""
        given = self._give(order)
        needed = [name for name in self.swarm.names if name not in order.without]
        self._until(
            lambda: given.superseded or all(is_final(given, name) for name in needed) or None,
            self._patience,
        )
        return self._receipt(given)

    def await_arrival(
        self,
        given: Given,
        rest: Sequence[Order] = (),
        *,
        within: float | None = None,
        timeout: float = math.inf,
    ) -> Outcome | None:
        """Return None if the wait was cut short."""
        with self._connection.lock:
            journey = Journey(
                self.swarm,
                self._operator,
                first=given,
                rest=[replace(order, lease_holder=self._lease_holder) for order in rest],
                give=self._connection.give,
                now=time.monotonic(),
                patience=self._patience,
                within=within,
            )
        try:
            return self._until(lambda: journey.step(time.monotonic()), timeout, hurry=False)
        finally:
            journey.end()

    @property
    def overruled(self) -> bool:
        """Whether the newest order that the robots hold came from someone else."""
        with self._connection.lock:
            return self._operator.overruled

    @property
    def strangers(self) -> list[str]:
        """The robots of other swarms that use the same topics."""
        with self._connection.lock:
            return sorted(self._operator.received.strangers)

    def silence(self) -> str:
        """Say what to check if no robot has been heard, or return an empty string."""
        with self._connection.lock:
            if self._operator.received.since(-math.inf):
                return ""
        domain = self._connection.ros.domain
        if strangers := self.strangers:
            return printable(
                f"Only another swarm was heard on ROS domain {domain}: "
                f"{', '.join(strangers)}. If it is the one that you mean, use its own bundle."
            )
        names = [*redirections(), *[RANGE] * (os.environ.get(RANGE) in ("LOCALHOST", "OFF"))]
        limits = (
            f" For robots on other machines, try unsetting {', '.join(names)}." if names else ""
        )
        return (
            f"Nobody was heard on ROS domain {domain}. "
            f"Check that it is the swarm's, and in reach.{limits}"
        )

    def _give(self, order: Order) -> Given:
        if self._listens:
            load_operator(self._folder)  # It says why a robot's bundle will not do.
        self._check_open()
        self._check_reveal(order)
        lease_holder = self._lease_holder if order.subject == Subject.GOAL else b""
        return self._connection.give(replace(order, lease_holder=lease_holder), self._patience)

    def _check_reveal(self, order: Order) -> None:
        """Refuse an order that the robots would only keep for later."""
        swarm, operator = self.swarm, self._operator
        if not swarm.stands_in or order.reveal or (order.yaw is None and order.shape is None):
            return
        seen = self._until(lambda: operator.fresh_overview(time.monotonic()), self._patience)
        if is_withheld(swarm, order, seen):
            raise Location("the order").error(
                "a turn or a change of shape would show the slot of a robot that is away, "
                "so nothing was sent",
                "Wait until it is back, or accept that with --reveal (in Python, reveal=True).",
            )

    def _insist(self, order: Order) -> None:
        if (receipt := self.give(order)).unconfirmed:
            raise self._refusal(receipt)

    def _travel(self, orders: list[Order], within: float | None, timeout: float | None) -> None:
        targets.check_steered(self.swarm, "the wait")
        limit = _seconds(timeout, math.inf)
        outcome = self.await_arrival(
            self._give(orders[0]), orders[1:], within=within, timeout=limit
        )
        if outcome is None:
            raise TimeoutError(f"the formation has not arrived in {limit:g} s, and goes on")
        if outcome.code is not Code.ARRIVED:
            raise self._error(*outcome)

    def _receipt(self, given: Given) -> Receipt:
        with self._connection.lock:
            seen = self._operator.received.recent(time.monotonic())
            why = {name: shortfall(given, name, seen) for name in self.swarm.names}
            return Receipt(
                given,
                [name for name, reason in why.items() if not reason],
                {n: reason for n, reason in why.items() if reason and n not in given.order.without},
                caveats(given),
            )

    def _refusal(self, receipt: Receipt) -> OrderError:
        code = Code.REPLACED if receipt.given.superseded else Code.UNCONFIRMED
        return self._error(code, receipt.unconfirmed)

    def _error(self, code: Code, reasons: Mapping[str, str]) -> OrderError:
        return OrderError(code, {EVERYONE: silence} if (silence := self.silence()) else reasons)

    def _until(
        self, look: Callable[[], _Answer | None], seconds: float, *, hurry: bool = True
    ) -> _Answer | None:
        """Return the first answer, or None when time is up or the process is to end."""
        end = time.monotonic() + seconds
        while True:
            self._check_open()
            with self._connection.lock:
                if (answer := look()) is not None:
                    return answer
                if hurry:
                    self._operator.hurry()
            if time.monotonic() > end or (self._shutdown and self._shutdown.requested):
                return None
            time.sleep(_LOOK)

    def _check_open(self) -> None:
        if self._closed or self._failure.requested:
            raise RuntimeError("this Commander is closed, or its thread has failed; make a new one")


def _seconds(timeout: float | None, default: float) -> float:
    if timeout is not None and not timeout > 0:
        raise Location("timeout").error("is not above zero", "Give it in seconds.")
    return timeout or default
