"""Keep clear of what the robot's own laser sees, since it may not know where the others are.

`steer` picks the free heading that ends nearest to the wanted one, passing on the right so that
two robots head-on agree. `allowed_speed` then bounds the speed towards every point by its gap, so
that the gap shrinks no faster than exponentially. Each robot does this for itself.
"""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.control.sensing.scans import Scan

MARGIN = 0.12
"""The gap that steering aims to keep, m. The robot stands still at half of it."""
_CLOSING_TIME = 0.6
LOOK_AHEAD = 1.5
_TURNS = np.radians(np.arange(-175, 180, 5))
_LEFT_PENALTY = 0.5
_BEAM_REACH = math.radians(15)
"""A beam says nothing of a direction further from it than this."""
_BOTH_COAST = 2.0
"""What it sees may be another robot, which comes on as fast and reacts as late."""
_STILL = np.zeros(3)
_COMPASS = [np.array([math.cos(a), math.sin(a)]) for a in np.radians(range(0, 360, 10))]
_CONE = math.cos(math.radians(20))


class Obstacles:
    """The points of one scan, fixed in the shared frame."""

    def __init__(self, scan: Scan, position: Array, yaw: float) -> None:
        """`position` and `yaw` are the laser's. Raise ValueError for a scan that makes no sense."""
        count, step = len(scan.ranges), scan.angle_increment
        if not (count and step and math.isfinite(scan.angle_min + step)):
            raise ValueError("the scan has no beams")
        # By REP 117, -inf is too near to measure. Other readings under `range_min` are no
        # measurements at all: Hokuyo sends error codes there.
        ranges = np.where(np.isneginf(scan.ranges), max(scan.range_min, MARGIN / 2), scan.ranges)
        self._failed = np.isnan(ranges) | ((scan.ranges > 0) & (scan.ranges < scan.range_min))
        # Many drivers report no echo as 0, but so does a laser that is covered or has stalled.
        if not scan.range_min < scan.range_max or not np.any((ranges > 0) & ~self._failed):
            raise ValueError("the scan has no readings")
        seen = (ranges > 0) & (ranges < scan.range_max) & ~self._failed
        angles = yaw + scan.angle_min + step * np.arange(count)
        self._beams = np.column_stack([np.cos(angles), np.sin(angles)])
        self._points: Array = position[:2] + ranges[seen, None] * self._beams[seen]
        self._nearest_beam = math.cos(min(abs(step), _BEAM_REACH))
        self._range_min = scan.range_min
        self.empty = not seen.any()

    def sees(self, direction: Array) -> bool:
        """Tell whether the laser covers a direction of travel, with beams that mostly work."""
        alignment = self._beams @ direction[:2] / max(math.hypot(*direction[:2]), 1e-300)
        around = alignment >= min(_CONE, self._nearest_beam)
        return bool(alignment.max() >= self._nearest_beam and self._failed[around].mean() < 0.5)

    def free_way(self, direction: Array, position: Array, radius: float) -> float:
        """Return how far the robot can go straight on and keep its margin, up to the look-ahead."""
        heading = np.array([math.atan2(direction[1], direction[0])])
        return float(self._free(heading, position, radius, LOOK_AHEAD)[0])

    def steer(self, velocity: Array, position: Array, radius: float, distance: float) -> Array:
        """Turn a velocity aside if the next `distance` metres along it are blocked."""
        speed = math.hypot(velocity[0], velocity[1])
        distance = min(distance, LOOK_AHEAD)
        if speed == 0 or self.free_way(velocity, position, radius) >= distance:
            return velocity
        headings = math.atan2(velocity[1], velocity[0]) + _TURNS
        free = self._free(headings, position, radius, distance)
        # How far from the aim each heading ends. Standing still must never look best.
        miss = np.sqrt(distance**2 + free**2 - 2 * distance * free * np.cos(_TURNS))
        miss += distance * (_LEFT_PENALTY * (_TURNS > 0) + 2.0 * (free < distance / 4))
        heading = headings[np.argmin(miss)]
        return np.array([speed * math.cos(heading), speed * math.sin(heading), velocity[2]])

    def allowed_speed(
        self, direction: Array, position: Array, radius: float, coast: Array = _STILL
    ) -> float:
        """Return the highest safe speed along a horizontal unit vector.

        `coast` is how far the robot goes on whatever it is told now.
        """
        if not self.sees(direction):
            return 0.0
        offsets = self._points - position[:2]
        ranges = np.linalg.norm(offsets, axis=1)
        towards = offsets / np.maximum(ranges, 1e-9)[:, None]
        closing = towards @ direction[:2]
        ahead = closing > 1e-6
        # It must not lose sight of an obstacle by coming nearer than the laser can measure.
        nearest = max(radius, self._range_min) + MARGIN / 2
        gaps = ranges - nearest - _BOTH_COAST * np.maximum(towards @ coast[:2], 0)
        speeds = np.maximum(gaps[ahead], 0) / (_CLOSING_TIME * closing[ahead])
        return float(speeds.min(initial=math.inf))

    def boxes_in(self, position: Array, radius: float) -> bool:
        """Tell whether the robot may not move in any direction."""
        return not any(self.allowed_speed(way, position, radius) for way in _COMPASS)

    def _free(self, headings: Array, position: Array, radius: float, distance: float) -> Array:
        offsets = self._points - position[:2]
        ranges = np.linalg.norm(offsets, axis=1)
        near = ranges < distance + radius + MARGIN
        along = np.column_stack([np.cos(headings), np.sin(headings)]) @ offsets[near].T
        overlap = (radius + MARGIN) ** 2 - ranges[near] ** 2 + along**2
        hits = np.where((along > 0) & (overlap > 0), along - np.sqrt(np.abs(overlap)), np.inf)
        free: Array = np.maximum(hits.min(axis=1, initial=distance), 0)
        return free
