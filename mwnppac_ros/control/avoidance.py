"""Keep clear of what the robot's own laser sees, since it may not know where the others are.

`steer` picks the free heading that ends nearest to the wanted one, passing on the right so that
two robots head-on agree. `allowed_speed` then bounds the speed towards every point by its gap, so
that the gap shrinks no faster than exponentially. Each robot does this for itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.arrays import Array

MARGIN = 0.12
"""The gap that steering aims to keep, m. The robot stands still at half of it."""
_CLOSING_TIME = 0.6
_LOOK_AHEAD = 1.5
_TURNS = np.radians(np.arange(-175, 180, 5))
_LEFT_PENALTY = 0.25
_CONE = math.cos(math.radians(20))


@dataclass(frozen=True, kw_only=True, repr=False)
class Scan:
    """A LaserScan's geometry and ranges, in the laser's frame."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array


class Obstacles:
    """The points of one scan, fixed in the shared frame."""

    def __init__(self, scan: Scan, position: Array, yaw: float) -> None:
        """`yaw` is the laser's. Raise ValueError if the scan's geometry makes no sense."""
        count, step = len(scan.ranges), scan.angle_increment
        if not (count and step and math.isfinite(scan.angle_min + step)):
            raise ValueError("the scan has no beams")
        # Many drivers report no echo as 0, but so does a laser that is covered or has stalled.
        if not scan.range_min < scan.range_max or not np.any(np.abs(scan.ranges) > 0):
            raise ValueError("the scan has no readings")
        # By REP 117, -inf is too near to measure. So is an echo under `range_min`.
        ranges = np.where(np.isneginf(scan.ranges), 1e-3, scan.ranges)
        seen = (ranges > 0) & (ranges < scan.range_max)
        angles = yaw + scan.angle_min + step * np.arange(count)
        self._beams = np.column_stack([np.cos(angles), np.sin(angles)])
        self._points: Array = position[:2] + ranges[seen, None] * self._beams[seen]
        self._failed = np.isnan(ranges)
        self._nearest_beam = math.cos(min(abs(step), math.pi / 2))

    def sees(self, direction: Array) -> bool:
        """Tell whether the laser covers a direction of travel, with beams that mostly work."""
        alignment = self._beams @ direction[:2] / max(math.hypot(*direction[:2]), 1e-300)
        around = alignment >= min(_CONE, self._nearest_beam)
        return bool(alignment.max() >= self._nearest_beam and self._failed[around].mean() < 0.5)

    def steer(self, velocity: Array, position: Array, radius: float, distance: float) -> Array:
        """Turn a velocity aside if the next `distance` metres along it are blocked."""
        speed = math.hypot(velocity[0], velocity[1])
        distance = min(distance, _LOOK_AHEAD)
        offsets = self._points - position[:2]
        ranges = np.linalg.norm(offsets, axis=1)
        near = ranges < distance + radius + MARGIN
        if speed == 0 or not near.any():
            return velocity
        headings = math.atan2(velocity[1], velocity[0]) + _TURNS
        directions = np.column_stack([np.cos(headings), np.sin(headings)])
        along = directions @ offsets[near].T
        overlap = (radius + MARGIN) ** 2 - ranges[near] ** 2 + along**2
        hits = np.where((along > 0) & (overlap > 0), along - np.sqrt(np.abs(overlap)), np.inf)
        free = np.clip(hits.min(axis=1), 0, distance)
        if free[_TURNS == 0][0] == distance:
            return velocity
        # How far from the aim each heading ends. Standing still must never look best.
        miss = np.sqrt(distance**2 + free**2 - 2 * distance * free * np.cos(_TURNS))
        miss += distance * (_LEFT_PENALTY * (_TURNS > 0) + 2.0 * (free < distance / 4))
        x, y = speed * directions[np.argmin(miss)]
        return np.array([x, y, velocity[2]])

    def allowed_speed(self, direction: Array, position: Array, radius: float) -> float:
        """Return the highest safe speed along a horizontal unit vector."""
        if not self.sees(direction):
            return 0.0
        offsets = self._points - position[:2]
        ranges = np.linalg.norm(offsets, axis=1)
        closing = offsets @ direction[:2] / np.maximum(ranges, 1e-9)
        ahead = closing > 1e-6
        gaps = np.maximum(ranges[ahead] - radius - MARGIN / 2, 0)
        return float((gaps / (_CLOSING_TIME * closing[ahead])).min(initial=math.inf))
