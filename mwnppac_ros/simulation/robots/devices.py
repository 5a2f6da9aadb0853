"""What lies between a simulated robot's topics and the physics: base, pose source and laser."""

import math
from collections import deque

import numpy as np

from mwnppac_ros.common.geometry import ZERO, Array, Vec, clip, wrap
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.swarm.model import Robot

COMMAND_TIMEOUT = 0.5
"""A simulated base stops this long after its last velocity, as a real one must."""
_AUTOPILOT_GAIN = 2.0
_DRIFT_TIME = 60.0
_STEP = math.tau / 180
_ANGLES = _STEP * np.arange(180) - math.pi
_RANGE_MIN, _RANGE_MAX = 0.02, 4.0


class Base:
    """A base or an autopilot: delays commands, times them out, limits them, and lags."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._under_way: deque[tuple[float, Velocity | SetPoint]] = deque()
        self._command: Velocity | SetPoint = Velocity()
        self._given = 0.0
        self._linear, self._turn = ZERO, 0.0

    def take_command(self, command: Velocity | SetPoint, now: float) -> None:
        self._under_way.append((now + self._robot.command_delay, command))

    def drive(self, position: Vec, yaw: float, now: float, dt: float) -> tuple[Vec, float]:
        """Return the motors' mean speeds over the next `dt`: forward, left and up, and turn."""
        while self._under_way and self._under_way[0][0] <= now + dt / 2:
            self._given, self._command = self._under_way.popleft()
        robot, (linear, turn) = self._robot, self._aim(position, yaw, now, dt)
        if band := robot.dead_band:
            linear, turn = robot.motion_model.past_dead_band(linear, turn, band, robot.radius)
        if not robot.motor_lag:
            return linear, turn
        # The gap to the aim decays. These shares of it are left after `dt`, and on average.
        left = math.exp(-dt / robot.motor_lag)
        mean = (1 - left) * robot.motor_lag / dt
        short, turn_short = self._linear - linear, self._turn - turn
        self._linear, self._turn = linear + short * left, turn + turn_short * left
        return linear + short * mean, turn + turn_short * mean

    def _aim(self, position: Vec, yaw: float, now: float, dt: float) -> tuple[Vec, float]:
        robot, command = self._robot, self._command
        if isinstance(command, SetPoint):
            gain = min(_AUTOPILOT_GAIN, 1 / dt)
            linear = (Vec(*command.position) + Vec(*robot.autopilot_zero) - position) * gain
            turn, active = gain * wrap(command.yaw - yaw), 1.0
        else:
            linear, turn = Vec(*command.linear), command.turn
            active = clip((self._given + COMMAND_TIMEOUT - now) / dt, 0.0, 1.0)
        if robot.stuck or not math.isfinite(linear.length() + turn):
            return ZERO, 0.0
        turn = clip(turn, -robot.max_turn_rate, robot.max_turn_rate) * active
        if isinstance(command, SetPoint) or robot.command_frame == "world":
            linear = linear.rotated(-yaw - turn * dt / 2)
        else:
            linear = robot.motion_model.feasible(linear)
        return linear.limited(robot.max_speed) * active, turn


class PoseSource:
    """Adds white noise and a slow drift to the truth."""

    def __init__(self, robot: Robot, random: np.random.Generator) -> None:
        self._noise = np.array([robot.pose_noise] * 3 + [robot.heading_noise])
        self._spread = np.array([robot.pose_drift] * 3 + [0.0])
        self._random, self._drifts = random, bool(robot.pose_drift)
        self._drift = self._spread * random.normal(size=4)
        self._time = 0.0

    def measure(self, pose: Array, now: float) -> Array:
        """Return x, y, z and yaw."""
        kept, self._time = math.exp((self._time - now) / _DRIFT_TIME), now
        draws = self._random.standard_normal((2, 4))
        if self._drifts:
            self._drift = kept * self._drift + math.sqrt(1 - kept**2) * self._spread * draws[0]
        measured: Array = pose + self._drift + self._noise * draws[1]
        return measured


def laser_scan(physics: Physics, index: int, pose: Array, mount: Mount) -> Scan:
    """Return what the laser of one body sees, all around it."""
    x, y, z, yaw = pose.tolist()
    angles = yaw + mount.yaw + (-_ANGLES if mount.flipped else _ANGLES)
    origin = mount.origin(Vec(x, y, z), yaw).array()
    ranges = np.array(physics.ranges(index, origin, angles), np.float64)
    ranges[ranges > _RANGE_MAX] = np.inf
    ranges[ranges < _RANGE_MIN] = -np.inf
    return Scan(
        angle_min=-math.pi,
        angle_increment=_STEP,
        range_min=_RANGE_MIN,
        range_max=_RANGE_MAX,
        ranges=ranges,
    )
