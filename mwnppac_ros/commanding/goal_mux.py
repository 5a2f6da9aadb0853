"""Choose what the formation follows: a goal, a stream of velocities or a journey.

The newest takes over. Every order is leased, so the formation holds still if the operator's node
dies. Call `step` often.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from mwnppac_ros.commanding.journey import EVERYONE, Code, Journey, Outcome, patience_of
from mwnppac_ros.commanding.velocity_to_goal import VelocityToGoal
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.protocol.orders.operator import Given, Operator
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.swarm.model import Swarm

HOLD = Order(subject=Subject.GOAL, hold=True)
VELOCITY_TIMEOUT = 0.5
"""A stream of velocities is over once none has come for this long, s."""
_ORDER_PERIOD = 0.09
"""The least time between two orders of a stream, s."""


class _Velocity(NamedTuple):
    linear: Vector
    turn: float
    body: bool
    at: float


class GoalMux:
    def __init__(
        self, swarm: Swarm, operator: Operator, give: Callable[[Order, float], Given]
    ) -> None:
        self.journey: Journey | None = None
        self.given: deque[Given] = deque(maxlen=100)
        """Its latest orders, the newest last."""
        self._swarm, self._operator, self._send = swarm, operator, give
        self._on_end: Callable[[Outcome], None] = lambda _: None
        self._goal: Order | None = None
        self._velocity: _Velocity | None = None
        self._to_goal: VelocityToGoal | None = None
        self._ordered_at = -math.inf

    def go(self, order: Order, now: float) -> None:
        self._let_go()
        self._goal = order
        self.step(now)

    def drive(self, linear: Vector, turn: float, now: float, *, body: bool) -> None:
        """A zero only ends a stream, since an idle joystick may send those for good."""
        if any(linear) or turn:
            if self._velocity is None:
                self._let_go()
            self._velocity = _Velocity(linear, turn, body, now)
            self.step(now)
        elif self._velocity:
            self.hold()

    def travel(
        self, orders: Sequence[Order], now: float, on_end: Callable[[Outcome], None]
    ) -> None:
        self._let_go()
        self._on_end = on_end
        self.journey = Journey(
            self._swarm,
            self._operator,
            first=self._give(orders[0], math.inf),
            rest=orders[1:],
            give=self._give,
            now=now,
            patience=patience_of(self._swarm),
        )

    def hold(self, outcome: Outcome | None = None) -> None:
        """Take back what this node has ordered. `outcome` is that of the journey, if any."""
        self._let_go(outcome)
        # Another operator's order is not ours to end.
        if self.given and not self.given[-1].superseded:
            self._give(HOLD, math.inf)

    def step(self, now: float) -> None:
        if self.journey and (outcome := self.journey.step(now)):
            if outcome.code is Code.ARRIVED:
                self._let_go(outcome)
            else:
                self.hold(outcome)
        if self._velocity and now - self._velocity.at > VELOCITY_TIMEOUT:
            self.hold()
        if now - self._ordered_at >= _ORDER_PERIOD and (order := self._goal or self._lead(now)):
            self._goal, self._ordered_at = None, now
            self._give(order, patience_of(self._swarm))

    def _lead(self, now: float) -> Order | None:
        seen = self._operator.fresh_overview(now)
        if self._velocity is None or seen is None:
            self._to_goal = None
            return None
        dt = min(now - self._ordered_at, VELOCITY_TIMEOUT) if self._to_goal else 0.0
        self._to_goal = self._to_goal or VelocityToGoal(self._swarm, seen)
        linear, turn, body, _ = self._velocity
        return self._to_goal.lead(seen, linear, turn, dt, body=body)

    def _give(self, order: Order, within: float) -> Given:
        self.given.append(self._send(replace(order, lease_holder=self._operator.run), within))
        return self.given[-1]

    def _let_go(self, outcome: Outcome | None = None) -> None:
        journey, self.journey = self.journey, None
        self._goal = self._velocity = self._to_goal = None
        if journey:
            journey.end()
            self._on_end(outcome or Outcome(Code.REPLACED, {EVERYONE: "a newer goal or velocity"}))
