"""What each kind of base can do. The key `drive` names one of `MOTION_MODELS`."""

import math

from mwnppac_ros.common.geometry import ZERO, Vec, clip

HALF_TRACK = 0.67
"""From a simulated differential robot's centre to a wheel, as a share of its radius."""
TURNING_ARM = 0.5
"""A base is taken to speed up and slow its turn by `max_acceleration` over this length, m."""
_BRAKING_SHARE = 0.7
"""Braking is planned with this share of the limit, which leaves the rest for corrections."""


def braking_speed(way: float, acceleration: float) -> float:
    """Return the speed from which a base comes to rest within `way`, in metres or in radians."""
    return math.sqrt(2 * _BRAKING_SHARE * acceleration * max(way, 0.0))


class MotionModel:
    """A holonomic base, which goes in any direction. Other kinds override what they cannot do."""

    climbs = slides = True
    """Whether it can move up and down, and sideways."""

    def heading_for(self, way: Vec) -> float | None:
        """Return the heading that it needs to go some way, or None if any will do."""
        return None

    def accelerate(self, last: Vec, aim: Vec, step: float, yaw: float, coast_yaw: float) -> Vec:
        """Return a velocity towards `aim`, within `step` of the last. All are in the shared frame.

        It heads at `yaw` now, and would at `coast_yaw` if it were told to stop turning.
        """
        return last + (aim - last).limited(step)

    def confine(self, velocity: Vec, lowest: Vec, highest: Vec) -> Vec:
        """Return what it can keep of a velocity, within limits on each axis."""
        return velocity.clipped(lowest, highest)

    def after_turn(self, velocity: Vec, angle: float) -> Vec:
        """Return what becomes of its velocity in the shared frame when it turns."""
        return velocity

    def feasible(self, linear: Vec) -> Vec:
        """Return the part that it can follow of a velocity forward, left and up."""
        return linear

    def past_dead_band(
        self, linear: Vec, turn: float, dead_band: float, radius: float
    ) -> tuple[Vec, float]:
        """Return what is left of a command if the motors ignore speeds below `dead_band`."""
        return ZERO if linear.length() < dead_band else linear, turn


class Differential(MotionModel):
    """It turns before it drives, and never reverses, since most bases sense only ahead."""

    climbs = slides = False

    def heading_for(self, way: Vec) -> float | None:
        return way.bearing()

    def accelerate(self, last: Vec, aim: Vec, step: float, yaw: float, coast_yaw: float) -> Vec:
        ahead, speed = max(aim.rotated(-coast_yaw).x, 0.0), last.length()
        return Vec(clip(ahead, speed - step, speed + step), 0.0, 0.0).rotated(yaw)

    def confine(self, velocity: Vec, lowest: Vec, highest: Vec) -> Vec:
        kept = velocity.clipped(lowest, highest)
        along_x = kept.x / velocity.x if abs(velocity.x) > 1e-9 else 1.0
        along_y = kept.y / velocity.y if abs(velocity.y) > 1e-9 else 1.0
        return velocity * min(along_x, along_y)

    def after_turn(self, velocity: Vec, angle: float) -> Vec:
        return velocity.rotated(angle)

    def feasible(self, linear: Vec) -> Vec:
        return Vec(linear.x, 0.0, 0.0)

    def past_dead_band(
        self, linear: Vec, turn: float, dead_band: float, radius: float
    ) -> tuple[Vec, float]:
        arm = HALF_TRACK * radius
        wheels = linear.x - arm * turn, linear.x + arm * turn
        left, right = [speed if abs(speed) >= dead_band else 0.0 for speed in wheels]
        return Vec((left + right) / 2, linear.y, linear.z), (right - left) / (2 * arm)


HOLONOMIC = MotionModel()
MOTION_MODELS = {"holonomic": HOLONOMIC, "differential": Differential()}
