"""Turn a wanted velocity into a command that the robot can follow safely.

Speed and acceleration are limited. The workspace and obstacles have the last word: they may slow
the robot at once, as a stop does. Both that and steering go by where the robot would coast to, and
not by where it is, so that a late base neither overshoots nor weaves.
"""

import math
from dataclasses import dataclass, field

from mwnppac_ros.common.geometry import ZERO, Vec, Vector, clip, wrap
from mwnppac_ros.common.motion_models import TURNING_ARM, MotionModel, braking_speed
from mwnppac_ros.control.avoidance import Laser
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.swarm.model import Workspace

_TURN_GAIN = 4.0
_BRAKING_TIME = 0.5
"""A robot closes on a bound or an obstacle no faster than its distance over this time, s."""
_STILL, _SWERVE = 0.03, math.pi / 4
"""A robot that will roll on further than this, in m, looks so far to the side before it turns."""
_NO_LIMITS = Vec(-math.inf, -math.inf, -math.inf), Vec(math.inf, math.inf, math.inf)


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

    def __init__(
        self, settings: Settings, workspace: Workspace | None, tracker: Tracker, laser: Laser
    ) -> None:
        self.velocity, self.turn = ZERO, 0.0
        """The last command, in the shared frame."""
        self.hindered = False
        """Whether an obstacle turned or slowed that command."""
        self._settings, self._workspace = settings, workspace
        self._tracker, self._laser = tracker, laser

    def stop(self) -> None:
        self.velocity, self.turn = ZERO, 0.0

    def move(self, wanted: Vec, model: MotionModel, dt: float) -> Vec:
        """Set the next velocity. Return its aim: `wanted`, limited and led around obstacles."""
        robot, tracker, obstacles = self._settings.robot, self._tracker, self._laser.obstacles
        if obstacles:
            distance = math.hypot(wanted.x, wanted.y) / robot.gain
            aside = obstacles.steer(wanted, tracker.position, robot.radius, distance)
            self.hindered, wanted = aside != wanted, aside
        room, step = self._room(), robot.max_acceleration * dt
        aim = wanted.limited(robot.max_speed).clipped(*room)
        velocity = model.accelerate(self.velocity, aim, step, tracker.yaw, tracker.coast_yaw)
        velocity = model.confine(velocity.limited(robot.max_speed), *room)
        if obstacles and (speed := math.hypot(velocity.x, velocity.y)):
            way = Vec(velocity.x / speed, velocity.y / speed, 0.0)
            allowed = obstacles.allowed_speed(way, tracker.position, robot.radius, tracker.coast)
            allowed = min(allowed, braking_speed(allowed * _BRAKING_TIME, robot.max_acceleration))
            if allowed < speed:
                self.hindered, velocity = True, Vec(way.x * allowed, way.y * allowed, velocity.z)
        self.velocity, self.turn = velocity, 0.0
        return aim

    def drive(self, wanted: Vec, next_way: Vec | None, dt: float) -> Velocity:
        """Command a base that takes velocities. While it wants none, it faces `next_way`."""
        robot, tracker, laser = self._settings.robot, self._tracker, self._laser
        model = robot.motion_model
        aim = self.move(wanted, model, dt)
        way = aim if wanted.length() else next_way or ZERO
        heading = model.heading_for(way) if way.length() else None
        if heading is None and laser.obstacles and laser.mount and (aim.x or aim.y):
            # A base that may head anywhere turns its laser to a way that it cannot see.
            heading = None if laser.obstacles.sees(aim) else aim.bearing() - laser.mount.yaw
        if heading is not None:
            angle = abs(wrap(heading - tracker.yaw))
            most = braking_speed(angle, robot.max_acceleration / TURNING_ARM)
            most = min(most, robot.max_turn_rate)
            self.turn = clip(_TURN_GAIN * wrap(heading - tracker.coast_yaw), -most, most)
            if not model.slides and self._swerves_into_obstacle():
                self.turn = 0.0
        yaw = tracker.yaw if robot.command_frame == "body" else 0.0
        return Velocity(model.feasible(self.velocity.rotated(-yaw)).xyz(), self.turn)

    def bounded(self, wanted: Vec) -> Vec:
        """Return what the limit on speed and the workspace leave of a wanted velocity."""
        return wanted.limited(self._settings.robot.max_speed).clipped(*self._room())

    def _swerves_into_obstacle(self) -> bool:
        """Lagging wheels roll on after a stop, and a turn would swing them towards a neighbour."""
        tracker, obstacles = self._tracker, self._laser.obstacles
        if not obstacles or (rolls := tracker.coast.length()) < _STILL:
            return False
        coast = tracker.coast.rotated(math.copysign(_SWERVE, self.turn))
        radius = self._settings.robot.radius
        return not obstacles.allowed_speed(coast * (1 / rolls), tracker.position, radius, coast)

    def _room(self) -> tuple[Vec, Vec]:
        """Return the lowest and highest velocity, per axis, that can still stop at the bounds."""
        if self._workspace is None:
            return _NO_LIMITS

        def speed(gap: float) -> float:
            gap = max(gap, 0.0)
            return min(gap / _BRAKING_TIME, math.sqrt(self._settings.robot.max_acceleration * gap))

        position, coasts = self._tracker.position.xyz(), self._tracker.coast.xyz()
        lowest, highest = [], []
        for at, coast, low, high in zip(position, coasts, *self._workspace.bounds, strict=True):
            lowest.append(-speed(at + min(coast, 0.0) - low))
            highest.append(speed(high - at - max(coast, 0.0)))
        return Vec(*lowest), Vec(*highest)
