"""Keep clear of what the robot's own laser sees, since it may not know where the others are.

`steer` picks the free heading that ends nearest to the wanted one, passing on the right so that
two robots head-on agree. `allowed_speed` then bounds the speed towards every point by its gap, so
that the gap shrinks no faster than exponentially. Each robot does this for itself.
"""

import math

import numpy as np

from mwnppac_ros.common.geometry import ZERO, Array, Vec
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings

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
_COMPASS = [Vec(math.cos(a), math.sin(a), 0.0) for a in np.radians(range(0, 360, 10))]
_CONE = math.cos(math.radians(20))
_NARROW = 1.2
"""An object narrower than this many of the robot's radii is too small to be a hull like its own."""


def _hidden_hulls(points: Array, beams: list[int], ranges: Array, radius: float) -> Array:
    """Return how far an unseen hull may reach beyond each echo, given in order with its beam.

    Of a neighbour, a laser may see only the housing of the other laser. So a narrow object is
    taken for the middle of a robot of this one's size.
    """
    hulls, count = np.zeros(len(points)), len(points)
    steps = np.hypot(*(points - np.roll(points, 1, axis=0)).T)
    starts = np.flatnonzero(steps >= min(radius, steps.max(initial=0.0)))
    # Negative indices let an object lie across the two ends of the scan.
    for first, after in zip(np.append(starts[-1:] - count, starts[:-1]), starts, strict=True):
        last = after - 1
        width = math.dist(points[first], points[last])
        if width >= _NARROW * radius:
            continue
        # What goes on behind something nearer only looks narrow, as a wall at a flat angle does.
        sides = (first, (first - 1) % count), (last, after)
        if any(abs(beams[a] - beams[b]) == 1 and ranges[b] < ranges[a] for a, b in sides):
            continue
        echoes = np.arange(first, after)
        if np.ptp(points[echoes], axis=0).max() < _NARROW * radius:  # Not a room all around it.
            hulls[echoes] = radius - width / 2
    return hulls


class Obstacles:
    """The points of one scan, fixed in the shared frame."""

    def __init__(
        self, scan: Scan, position: Vec, yaw: float, *, hull: float = 0.0, nan_fails: bool = True
    ) -> None:
        """`position` and `yaw` are the laser's. Raise ValueError for a scan that makes no sense.

        `hull` is the radius of a neighbour. Without `nan_fails`, NaN means that there was no echo.
        """
        count, step = len(scan.ranges), scan.angle_increment
        if not (count and step and math.isfinite(scan.angle_min + step)):
            raise ValueError("the scan has no beams")
        # By REP 117, -inf is too near to measure. Other readings under `range_min` are no
        # measurements at all: Hokuyo sends error codes there.
        ranges = np.where(scan.ranges == -np.inf, max(scan.range_min, MARGIN / 2), scan.ranges)
        error_codes = (scan.ranges > 0) & (scan.ranges < scan.range_min)
        self._failed = error_codes | (np.isnan(ranges) & nan_fails)
        measured = (ranges > 0) & ~self._failed
        # Many drivers report no echo as 0 or NaN, but so does a laser that is covered or stalled.
        if not scan.range_min < scan.range_max or not measured.any():
            raise ValueError("the scan has no readings")
        seen = measured & (ranges < scan.range_max)
        angles = yaw + scan.angle_min + step * np.arange(count)
        self._beams = np.array([np.cos(angles), np.sin(angles)]).T
        self._points: Array = (position.x, position.y) + ranges[seen, None] * self._beams[seen]
        self._least_alignment = math.cos(min(abs(step), _BEAM_REACH))
        self._range_min = scan.range_min
        self._hulls = _hidden_hulls(self._points, np.flatnonzero(seen).tolist(), ranges[seen], hull)
        self._origin = position
        self._nearest = float((ranges[seen] - self._hulls).min(initial=math.inf))
        self.empty = self._nearest == math.inf

    def sees(self, direction: Vec) -> bool:
        """Tell whether the laser covers a direction of travel, with beams that mostly work."""
        length = max(math.hypot(direction.x, direction.y), 1e-300)
        alignment = self._beams.dot((direction.x / length, direction.y / length))
        failed = self._failed[alignment >= min(_CONE, self._least_alignment)]
        covered = alignment[alignment.argmax()] >= self._least_alignment
        return bool(covered and np.count_nonzero(failed) < len(failed) / 2)

    def free_way(self, direction: Vec, position: Vec, radius: float) -> float:
        """Return how far the robot can go straight on and keep its margin, up to the look-ahead."""
        return float(self._free(np.array([direction.bearing()]), position, radius, LOOK_AHEAD)[0])

    def steer(self, velocity: Vec, position: Vec, radius: float, distance: float) -> Vec:
        """Turn a velocity aside if the next `distance` metres along it are blocked."""
        speed, distance = math.hypot(velocity.x, velocity.y), min(distance, LOOK_AHEAD)
        clear = self._nearest - (position - self._origin).length() >= distance + radius + MARGIN
        if speed == 0 or clear or self.free_way(velocity, position, radius) >= distance:
            return velocity
        headings = velocity.bearing() + _TURNS
        free = self._free(headings, position, radius, distance)
        # How far from the aim each heading ends. Standing still must never look best.
        miss = np.sqrt(distance**2 + free**2 - 2 * distance * free * np.cos(_TURNS))
        miss += distance * (_LEFT_PENALTY * (_TURNS > 0) + 2.0 * (free < distance / 4))
        return Vec(speed, 0.0, velocity.z).rotated(headings[miss.argmin()])

    def allowed_speed(self, way: Vec, position: Vec, radius: float, coast: Vec = ZERO) -> float:
        """Return the highest safe speed along a horizontal unit vector.

        `coast` is how far the robot goes on whatever it is told now.
        """
        if not self.sees(way):
            return 0.0
        offsets, ranges = self._seen_from(position)
        towards = offsets / np.maximum(ranges, 1e-9)[:, None]
        closing = towards.dot((way.x, way.y))
        ahead = closing > 1e-6
        # It must not lose sight of an obstacle by coming nearer than the laser can measure.
        nearest = np.maximum(radius + self._hulls, self._range_min) + MARGIN / 2
        gaps = ranges - nearest - _BOTH_COAST * np.maximum(towards.dot((coast.x, coast.y)), 0)
        return max(float((gaps[ahead] / closing[ahead]).min(initial=math.inf)), 0) / _CLOSING_TIME

    def boxes_in(self, position: Vec, radius: float) -> bool:
        """Tell whether the robot may not move in any direction."""
        return not any(self.allowed_speed(way, position, radius) for way in _COMPASS)

    def _seen_from(self, position: Vec) -> tuple[Array, Array]:
        offsets = self._points - (position.x, position.y)
        return offsets, np.hypot(offsets[:, 0], offsets[:, 1])

    def _free(self, headings: Array, position: Vec, radius: float, distance: float) -> Array:
        offsets, ranges = self._seen_from(position)
        keep = radius + self._hulls + MARGIN
        near = ranges < distance + keep
        along = np.array([np.cos(headings), np.sin(headings)]).T @ offsets[near].T
        overlap = keep[near] ** 2 - ranges[near] ** 2 + along**2
        hits = np.where((along > 0) & (overlap > 0), along - np.sqrt(np.abs(overlap)), np.inf)
        free: Array = np.maximum(hits.min(axis=1, initial=distance), 0)
        return free


class Laser:
    """Keeps the obstacles of the last usable scan, and says if that is good enough to move on."""

    def __init__(self, settings: Settings) -> None:
        self.mount: Mount | None = Mount.of(settings.robot)
        """None while it is to come from tf, and has not."""
        self.in_tf = True
        """Whether tf knows the frame of its scans, if it was asked."""
        self.obstacles: Obstacles | None = None
        self.dead = False
        """It has had no echo for `scan_empty_timeout`."""
        self._settings = settings
        self._scanned, self._empty_since = -math.inf, math.inf
        self._unreadable = -math.inf
        self._boxed_in = self._nan_fails = False

    def take_scan(self, scan: Scan, tracker: Tracker, now: float) -> None:
        """One that cannot be placed or read is left to go stale."""
        if (mount := self.mount) is None:
            return
        origin = mount.origin(tracker.position, tracker.yaw)
        yaw, radius = tracker.yaw + mount.yaw, self._settings.robot.radius
        # By REP 117, NaN is a failed beam. But to a driver that has no other way, it is no echo.
        self._nan_fails |= bool((scan.ranges >= scan.range_max).any())
        try:
            self.obstacles = Obstacles(
                mount.upright(scan), origin, yaw, hull=radius, nan_fails=self._nan_fails
            )
        except ValueError:
            self._unreadable = now
            return
        self._scanned = now
        self._empty_since = min(self._empty_since, now) if self.obstacles.empty else math.inf
        self.dead = now - self._empty_since >= self._settings.robot.scan_empty_timeout
        self._boxed_in = self.obstacles.boxes_in(tracker.position, radius)

    def reason_to_stop(self, now: float) -> StopReason | None:
        timeout = self._settings.robot.scan_timeout
        if self.mount is None:
            return StopReason.NO_MOUNT if self.in_tf else StopReason.NO_SCAN_FRAME
        if now - self._scanned > timeout:
            return StopReason.NO_SCAN if now - self._unreadable > timeout else StopReason.NO_READING
        if self.dead and self._settings.robot.dead_sensor == "stop":
            return StopReason.EMPTY_SCAN
        return StopReason.BOXED_IN if self._boxed_in else None
