"""Turn a wanted velocity into a command that the robot can follow safely.

Speed and acceleration are limited. The workspace and obstacles have the last word: they may slow
the robot at once, as a stop does.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector, as_vector
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.control.avoidance import Obstacles
from mwnppac_ros.swarm.model import Robot, Workspace

_TURN_GAIN = 4.0
_BRAKING_TIME = 0.5
"""A robot closes on a bound no faster than its distance over this time, s."""


@dataclass(frozen=True)
class Velocity:
    """A Twist: forward, left and up in the robot's own frame, and a rate of turn."""

    linear: Vector = field(default=(0.0, 0.0, 0.0), repr=False)
    turn: float = field(default=0.0, repr=False)


@dataclass(frozen=True)
class SetPoint:
    """A pose to fly to, in the shared frame."""

    position: Vector = field(repr=False)
    yaw: float = field(repr=False)


class Motion:
    """Remembers the last command, so that the next can follow on from it."""

    def __init__(self, workspace: Workspace | None) -> None:
        self._low, self._high = np.array((workspace or Workspace()).bounds)
        self._last = np.zeros(3)

    def stop(self) -> None:
        self._last = np.zeros(3)

    def move_freely(
        self, wanted: Array, robot: Robot, position: Array, obstacles: Obstacles | None, dt: float
    ) -> Array:
        """Return the velocity to move at, in the shared frame."""
        wanted = self.aim(wanted, robot, position, obstacles)
        velocity = self._last + _limited(wanted - self._last, robot.max_acceleration * dt)
        velocity = np.clip(_limited(velocity, robot.max_speed), *self._room(robot, position))
        if obstacles and (speed := math.hypot(velocity[0], velocity[1])):
            allowed = obstacles.allowed_speed(velocity / speed, position, robot.radius)
            velocity[:2] *= min(1.0, allowed / speed)
        self._last = velocity
        return velocity

    def drive_base(
        self,
        wanted: Array,
        robot: Robot,
        position: Array,
        yaw: float,
        obstacles: Obstacles | None,
        dt: float,
    ) -> Velocity:
        """Return the command for a base that takes velocities."""
        if robot.drive == "holonomic":
            velocity = self.move_freely(wanted, robot, position, obstacles, dt)
            blind = obstacles and wanted[:2].any() and not obstacles.sees(wanted)
            turn = _turn(wanted, yaw + robot.scan_yaw, robot) if blind else 0.0
            return Velocity(as_vector(rotate(velocity, -yaw)), turn)

        wanted = self.aim(wanted * (1, 1, 0), robot, position, obstacles)
        forward = rotate((1.0, 0.0, 0.0), yaw)
        last, step = float(np.linalg.norm(self._last)), robot.max_acceleration * dt
        # It turns before it drives, and never reverses: most bases sense only ahead.
        speed = min(max(float(wanted @ forward), last - step, 0.0), last + step, robot.max_speed)
        for low, high, part in zip(*self._room(robot, position), forward, strict=True):
            if abs(part) > 1e-9:
                speed = min(speed, float((high if part > 0 else low) / part))
        if obstacles:
            speed = min(speed, obstacles.allowed_speed(forward, position, robot.radius))
        self._last = speed * forward
        return Velocity((speed, 0.0, 0.0), _turn(wanted, yaw, robot) if wanted.any() else 0.0)

    def aim(
        self, wanted: Array, robot: Robot, position: Array, obstacles: Obstacles | None
    ) -> Array:
        """Limit a wanted velocity, and turn it aside from obstacles and bounds."""
        distance = math.hypot(wanted[0], wanted[1]) / robot.gain
        wanted = _limited(wanted, robot.max_speed)
        if obstacles:
            wanted = obstacles.steer(wanted, position, robot.radius, distance)
        return np.clip(wanted, *self._room(robot, position))

    def inside(self, point: Array, position: Array) -> Array:
        """Move a set-point into the workspace, or no further out than the robot already is."""
        return np.clip(point, np.minimum(self._low, position), np.maximum(self._high, position))

    def _room(self, robot: Robot, position: Array) -> tuple[Array, Array]:
        """Return the lowest and highest velocity, per axis, that can still stop at the bounds."""
        gaps = np.maximum([position - self._low, self._high - position], 0)
        speeds = np.minimum(gaps / _BRAKING_TIME, np.sqrt(robot.max_acceleration * gaps))
        return -speeds[0], speeds[1]


def _limited(vector: Array, length: float) -> Array:
    size = math.hypot(*vector)
    return vector * (length / size) if size > length else vector


def _turn(direction: Array, yaw: float, robot: Robot) -> float:
    rate = _TURN_GAIN * wrap(math.atan2(direction[1], direction[0]) - yaw)
    return min(max(rate, -robot.max_turn_rate), robot.max_turn_rate)
