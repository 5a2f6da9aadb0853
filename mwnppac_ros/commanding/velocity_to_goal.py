"""Turn a stream of velocities into a goal and a yaw a little ahead of the formation.

The robots steer for a pose, never at a speed. So a formation that is blocked does not build up a
way to go, and one that hears nothing more soon stands still.
"""

import math

import numpy as np

from mwnppac_ros.common.geometry import Array, Vector, rotate, wrap
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.swarm.model import Swarm

_AHEAD = 1.6
"""The goal is at most this many seconds of the wanted velocity from the formation."""
_START = 0.8
"""The default law keeps pace with a goal that is this many seconds ahead, so it starts there."""
_SLACK = 0.1
"""In metres, and in radians."""
_LARGEST_TURN = 2.0
"""Less than half a turn, so that the shorter way round is the wanted one, rad."""
_TOP_SPEED = 1.0
"""For a swarm with no `cruise_speed`, m/s."""


class VelocityToGoal:
    """Lasts for one stream. It starts where the formation is."""

    def __init__(self, swarm: Swarm, start: Overview) -> None:
        self._swarm = swarm
        self._goal: Array = np.array(start.centroid)
        self._yaw = start.heading
        self._velocity: Array = np.zeros(3)
        self._flies = False

    def lead(self, seen: Overview, linear: Vector, turn: float, dt: float, *, body: bool) -> Order:
        """`linear` is along the formation's own axes if `body`, else along the shared frame's."""
        swarm = self._swarm
        fastest = swarm.turn_rate or 0.0
        turn = min(max(turn, -fastest), fastest)
        velocity = rotate(linear, seen.heading) if body else np.array(linear)
        velocity = _at_most(velocity, swarm.cruise_speed or _TOP_SPEED)
        self._flies |= linear[2] != 0

        goal = self._goal + velocity * dt + _START * (velocity - self._velocity)
        way = _at_most(goal - seen.centroid, _SLACK + _AHEAD * math.hypot(*velocity))
        self._goal, self._velocity = seen.centroid + way, velocity
        if swarm.workspace:
            self._goal = np.clip(self._goal, *swarm.workspace.bounds)

        ahead = wrap(self._yaw - seen.heading) + turn * dt
        limit = min(_SLACK + _AHEAD * abs(turn), _LARGEST_TURN)
        self._yaw = wrap(seen.heading + min(max(ahead, -limit), limit))

        x, y, z = self._goal.tolist()
        return Order(
            subject=Subject.GOAL,
            goal=(x, y, z if self._flies else None),
            yaw=self._yaw if swarm.turn_rate else None,
        )


def _at_most(vector: Array, length: float) -> Array:
    actual = math.hypot(*vector)
    return vector * (length / actual) if actual > length else vector
