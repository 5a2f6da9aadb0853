"""Turn a wanted velocity into a command that the robot can follow safely.

Speed and acceleration are limited. The workspace and obstacles have the last word: they may slow
the robot at once, as a stop does. Both that and steering go by where the robot would coast to, and
not by where it is, so that a late base neither overshoots nor weaves.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector, as_vector
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.control.avoidance import Obstacles
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.swarm.model import Robot, Workspace

_TURN_GAIN = 4.0
_BRAKING_TIME = 0.5
"""A robot closes on a bound no faster than its distance over this time, s."""


@dataclass(frozen=True)
class Velocity:
    """A Twist: forward, left and up, or with `command_frame: world` in the shared frame."""

    linear: Vector = field(default=(0.0, 0.0, 0.0), repr=False)
    turn: float = field(default=0.0, repr=False)


@dataclass(frozen=True)
class SetPoint:
    """A pose to fly to, in the shared frame."""

    position: Vector = field(repr=False)
    yaw: float = field(repr=False)


class Motion:
    """Remembers the last command, so that the next can follow on from it."""

    def __init__(self, workspace: Workspace | None, tracker: Tracker) -> None:
        self.velocity: Array = np.zeros(3)
        """The last command, in the shared frame."""
        self.turn = 0.0
        self.hindered = False
        """Whether an obstacle turned or slowed that command."""
        self._bounds = (workspace or Workspace()).bounds
        self._tracker = tracker

    def stop(self) -> None:
        self.velocity, self.turn = np.zeros(3), 0.0

    def move_freely(
        self,
        wanted: Array,
        robot: Robot,
        obstacles: Obstacles | None,
        laser_yaw: float | None,
        dt: float,
    ) -> None:
        """Command a holonomic robot. Given `laser_yaw`, it turns its laser to an unseen way."""
        tracker, aim = self._tracker, self._aim(wanted, robot, obstacles)
        velocity = self.velocity + limited(aim - self.velocity, robot.max_acceleration * dt)
        velocity = self.bounded(velocity, robot)
        self.velocity, self.turn = velocity, 0.0
        if obstacles and (speed := math.hypot(velocity[0], velocity[1])):
            way = velocity / speed
            allowed = obstacles.allowed_speed(way, tracker.position, robot.radius, tracker.coast)
            velocity[:2] *= min(1.0, allowed / speed)
            self.hindered |= allowed < speed
        if obstacles and laser_yaw is not None and aim[:2].any() and not obstacles.sees(aim):
            self.turn = _turn(aim, tracker.coast_yaw + laser_yaw, robot)

    def drive(self, wanted: Array, robot: Robot, obstacles: Obstacles | None, dt: float) -> None:
        """Command a differential drive."""
        tracker, aim = self._tracker, self._aim(wanted, robot, obstacles)
        forward = rotate((1.0, 0.0, 0.0), tracker.yaw)
        last, step = math.hypot(*self.velocity), robot.max_acceleration * dt
        # It turns before it drives, and never reverses: most bases sense only ahead.
        along = float(aim @ rotate((1.0, 0.0, 0.0), tracker.coast_yaw))
        speed = min(max(along, last - step, 0.0), last + step, robot.max_speed)
        for low, high, part in zip(*self._room(robot), forward, strict=True):
            if abs(part) > 1e-9:
                speed = min(speed, float((high if part > 0 else low) / part))
        if obstacles:
            allowed = obstacles.allowed_speed(
                forward, tracker.position, robot.radius, tracker.coast
            )
            self.hindered |= allowed < speed
            speed = min(speed, allowed)
        self.velocity = speed * forward
        self.turn = _turn(aim, tracker.coast_yaw, robot) if aim.any() else 0.0

    def face(self, way: Array, robot: Robot) -> None:
        """Have a differential drive turn towards a way that it is about to go."""
        self.turn = _turn(way, self._tracker.coast_yaw, robot)

    def twist(self, robot: Robot) -> Velocity:
        """Return the last command as a base takes it."""
        if robot.drive == "differential":
            return Velocity((math.hypot(*self.velocity), 0.0, 0.0), self.turn)
        yaw = self._tracker.yaw if robot.command_frame == "body" else 0.0
        return Velocity(as_vector(rotate(self.velocity, -yaw)), self.turn)

    def bounded(self, wanted: Array, robot: Robot) -> Array:
        """Return what the limit on speed and the workspace leave of a wanted velocity."""
        lowest, highest = self._room(robot)
        return np.minimum(np.maximum(limited(wanted, robot.max_speed), lowest), highest)

    def _aim(self, wanted: Array, robot: Robot, obstacles: Obstacles | None) -> Array:
        """Limit a wanted velocity, and turn it aside from obstacles and bounds."""
        if obstacles:
            distance = math.hypot(wanted[0], wanted[1]) / robot.gain
            aside = obstacles.steer(wanted, self._tracker.position, robot.radius, distance)
            self.hindered, wanted = not np.array_equal(aside, wanted), aside
        return self.bounded(wanted, robot)

    def _room(self, robot: Robot) -> tuple[list[float], list[float]]:
        """Return the lowest and highest velocity, per axis, that can still stop at the bounds."""

        def speed(gap: float) -> float:
            gap = max(gap, 0.0)
            return min(gap / _BRAKING_TIME, math.sqrt(robot.max_acceleration * gap))

        tracker, lowest, highest = self._tracker, [], []
        axes = zip(tracker.position.tolist(), tracker.coast.tolist(), *self._bounds, strict=True)
        for at, coast, low, high in axes:
            lowest.append(-speed(at + min(coast, 0.0) - low))
            highest.append(speed(high - at - max(coast, 0.0)))
        return lowest, highest


def limited(vector: Array, length: float) -> Array:
    size = math.hypot(*vector)
    return vector * (length / size) if size > length else vector


def _turn(direction: Array, yaw: float, robot: Robot) -> float:
    rate = _TURN_GAIN * wrap(math.atan2(direction[1], direction[0]) - yaw)
    return min(max(rate, -robot.max_turn_rate), robot.max_turn_rate)
