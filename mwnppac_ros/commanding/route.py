"""Choose which of a journey's waypoints to order next.

Robots head straight for their goal, and slow down as they near it. So the next goal is ordered
before they would, and waypoints that lie close together are left out, as long as the straight way
still passes them. Every goal is one of the waypoints, so an operator that is cut off leaves the
formation on its path.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.swarm.model import Swarm

_SLOWING_TIME = 1.2
"""The formation keeps its speed while its goal is this many seconds away, s."""
_LASTING_TIME = 0.5
"""A new goal is this much further, so that it lasts for a while, s."""
_PLANNED_SHARE = 0.6
"""A way may use this much of `within`. The rest is for the lag and the noise of real robots."""
_NEAREST_PASS = 0.2
"""The least default of `within`, m."""


class Route:
    """`orders` has one for each waypoint. The formation is to pass `within` so many m of each."""

    def __init__(self, swarm: Swarm, orders: Sequence[Order], within: float | None) -> None:
        self.index = 0
        """Of the waypoint that the formation is heading for."""
        self._passed = 0
        """How many waypoints lie behind it."""
        self._cruise, self._orders, self._within = swarm.cruise_speed or 0.0, orders, within
        self._points = np.array([order.goal or (None, None, None) for order in orders], float)
        """With NaN for a coordinate that is left as it is."""
        legs = np.linalg.norm(np.nan_to_num(np.diff(self._points, axis=0)), axis=1)
        self._along = np.cumsum([0.0, *legs])

    @property
    def is_on_last_leg(self) -> bool:
        return self.index == len(self._orders) - 1

    def distance_remaining(self, centroid: Vector | None) -> float:
        to_goal = self._distance(centroid, self.index) if centroid else 0.0
        return to_goal + float(self._along[-1] - self._along[self.index])

    def advance(self, seen: Overview, *, arrived: bool) -> Order | None:
        """Return the next order, if it is due. `arrived` says that the robots get no nearer."""
        centroid, present = seen.centroid, self.index
        # The robots may well be slower than an order that asks for more than `cruise_speed`.
        speed = min(self._cruise, self._orders[present].speed or math.inf)
        within = self._within or max(_NEAREST_PASS, _SLOWING_TIME * speed)
        speed = max(speed, math.hypot(*seen.velocity))
        near = max(within, _SLOWING_TIME * speed)
        if self._distance(centroid, present) > near and not arrived:
            return None
        self._passed = present + 1 if arrived else self._count_passed(centroid, within)

        far = near + _LASTING_TIME * speed
        while not self.is_on_last_leg:
            # The strides grow, so that close waypoints are not all tried against each other.
            further = min(self.index + 1 + (self.index - present) // 4, len(self._orders) - 1)
            ahead = self._offsets(centroid, slice(self._passed, further + 1))
            if not _passes(ahead, _PLANNED_SHARE * within):
                break
            self.index = further
            if self._distance(centroid, further) > far:
                break
        return _merged(self._orders[present + 1 : self.index + 1]) if self.index > present else None

    def _count_passed(self, centroid: Vector, within: float) -> int:
        """They are taken in order, so a path that crosses itself is not cut short there."""
        way = self._offsets(centroid, self.index)
        for index in range(self._passed, self.index + 1):
            offset = self._offsets(centroid, index)
            if math.hypot(*offset) > within and offset @ way > 0:
                return index
        return self.index + 1

    def _offsets(self, centroid: Vector, which: int | slice) -> Array:
        offsets: Array = np.nan_to_num(self._points[which] - centroid)
        return offsets

    def _distance(self, centroid: Vector, index: int) -> float:
        return math.hypot(*self._offsets(centroid, index))


def _passes(points: Array, within: float) -> bool:
    """Tell whether the straight way from zero to the last point passes each, in their order."""
    way = points[-1]
    shares = np.clip(points @ way / max(way @ way, 1e-18), 0, 1)
    nearest = np.outer(np.maximum.accumulate(shares), way)
    return bool(np.linalg.norm(points - nearest, axis=1).max() <= within)


def _merged(orders: Sequence[Order]) -> Order:
    """Return the last order, with the heading and the shape that all would have left in force."""
    yaw = next((order.yaw for order in reversed(orders) if order.yaw is not None), None)
    shape = next((order.shape for order in reversed(orders) if order.shape), None)
    return replace(orders[-1], yaw=yaw, shape=shape)
