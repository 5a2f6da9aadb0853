"""Lead the formation through waypoints, and tell when it has arrived or why not."""

import enum
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mwnppac_ros.commanding.route import Route
from mwnppac_ros.protocol.orders.operator import Given, Operator
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.outcome import (
    REPLACED,
    WITHHELD,
    is_pending,
    is_withheld,
    shortfall,
)
from mwnppac_ros.protocol.orders.received import ReceivedReport
from mwnppac_ros.protocol.orders.states import has_arrived, hold_ups
from mwnppac_ros.swarm.model import Swarm

EVERYONE = "all"
"""In place of a robot's name, for a reason that is no one robot's."""
_HOLD_UP_TIME = 5.0
"""A shorter hold-up, as while a drone settles or a pose jumps, does not end a journey, s."""
_ORDER_PERIOD = 0.19
"""The least time between two orders of a journey, s."""


class Code(enum.IntEnum):
    """How an order ended, numbered as in Move.action."""

    ARRIVED = 0
    CANCELED = 1
    INVALID = 2
    UNCONFIRMED = 3
    HELD_UP = 4
    REPLACED = 5


class Outcome(NamedTuple):
    code: Code
    reasons: Mapping[str, str] = {}
    """By the name of the robot that each is about."""


def in_words(reasons: Mapping[str, str]) -> str:
    return "; ".join(why if name == EVERYONE else f"{name}: {why}" for name, why in reasons.items())


def patience_of(swarm: Swarm) -> float:
    """How long to wait for robots by default, s."""
    return max(5.0, 2 * swarm.wait)


class Journey:
    """Call `step` often. `first` is the order for the first waypoint, already given."""

    def __init__(
        self,
        swarm: Swarm,
        operator: Operator,
        *,
        first: Given,
        rest: Sequence[Order] = (),
        give: Callable[[Order, float], Given],
        now: float,
        patience: float,
        within: float | None = None,
    ) -> None:
        self.held_up: Mapping[str, str] = {}
        self._swarm, self._operator, self._give = swarm, operator, give
        self._given, self._patience = first, patience
        self._route = Route(swarm, (first.order, *rest), within)
        self._given_at = self._going_at = now
        first.until = math.inf  # So that the journey outlasts a restart of every robot.

    @property
    def index(self) -> int:
        """Of the waypoint that the formation is heading for."""
        return self._route.index

    @property
    def distance_remaining(self) -> float:
        overview = self._operator.overview
        return self._route.distance_remaining(overview[0].centroid if overview else None)

    def step(self, now: float) -> Outcome | None:
        """Return the outcome once there is one."""
        if outcome := self._judge(now):
            self.end()
        elif order := self._next_order(now):
            self._given, self._given_at = self._give(order, math.inf), now
        return outcome

    def end(self) -> None:
        """Stop repeating the last order. The robots that have it keep it."""
        self._given.until = -math.inf

    def _judge(self, now: float) -> Outcome | None:
        swarm, given = self._swarm, self._given
        seen = self._operator.received.recent(now)
        if given.superseded:
            return Outcome(Code.REPLACED, {EVERYONE: REPLACED})
        if not given.confirmed and now - self._given_at > self._patience:
            return Outcome(Code.UNCONFIRMED, {n: shortfall(given, n, seen) for n in swarm.names})
        if self._route.is_on_last_leg and self._has_arrived(seen, now):
            return Outcome(Code.ARRIVED)
        self.held_up = hold_ups(swarm, seen) if given.confirmed else {}
        if is_withheld(swarm, given.order, self._operator.fresh_overview(now)):
            self.held_up = {EVERYONE: WITHHELD, **self.held_up}
        if not self.held_up:
            self._going_at = now
        elif now - self._going_at > max(_HOLD_UP_TIME, 2 * swarm.wait):
            return Outcome(Code.HELD_UP, self.held_up)
        return None

    def _has_arrived(self, seen: Mapping[str, ReceivedReport], now: float) -> bool:
        """Only what a robot has said under this order counts, and each gets time to say it."""
        swarm, confirmed = self._swarm, self._given.confirmed
        answered = {name for name, received in seen.items() if received.answered}
        complete = len(confirmed) == len(swarm.names) or now - self._given_at > swarm.wait
        lagging = any(name not in confirmed and not seen[name].mismatch for name in answered)
        # Robots arrive without a turn that they withhold.
        overview = self._operator.fresh_overview(now) if swarm.stands_in else None
        pending = overview is not None and is_pending(swarm, self._given.order, overview)
        return complete and not lagging and not pending and has_arrived(swarm, seen)

    def _next_order(self, now: float) -> Order | None:
        """Each order waits until a robot has the last, so that a poor link is not flooded."""
        overview = self._operator.fresh_overview(now)
        if overview is None or not self._given.confirmed or now - self._given_at < _ORDER_PERIOD:
            return None
        arrived = self._has_arrived(self._operator.received.recent(now), now)
        return self._route.advance(overview, arrived=arrived)
