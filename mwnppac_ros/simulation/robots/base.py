"""A simulated base or autopilot: what becomes of a command on its way to the motors."""

import math
from collections import deque

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.simulation.robots.physics import HALF_TRACK
from mwnppac_ros.swarm.model import Robot

COMMAND_TIMEOUT = 0.5
"""A simulated base stops this long after its last velocity, as a real one must."""
_AUTOPILOT_GAIN = 2.0


class Base:
    """Delays commands, times them out, limits them, drops small ones, and lags."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._under_way: deque[tuple[float, Velocity | SetPoint]] = deque()
        self._command: Velocity | SetPoint = Velocity()
        self._given = 0.0
        self._motors = np.zeros(4)

    def take_command(self, command: Velocity | SetPoint, now: float) -> None:
        self._under_way.append((now + self._robot.command_delay, command))

    def drive(self, pose: Array, now: float, dt: float) -> Array:
        """Return the motors' mean speeds over the next `dt`: forward, left, up and turn."""
        while self._under_way and self._under_way[0][0] <= now + dt / 2:
            self._given, self._command = self._under_way.popleft()
        aim, lag = self._past_dead_band(self._aim(pose, now, dt)), self._robot.motor_lag
        if not lag:
            return aim
        left, short = math.exp(-dt / lag), self._motors - aim
        self._motors = aim + short * left
        return aim + short * (1 - left) * lag / dt

    def _aim(self, pose: Array, now: float, dt: float) -> Array:
        robot, command = self._robot, self._command
        if isinstance(command, SetPoint):
            gain = min(_AUTOPILOT_GAIN, 1 / dt)
            linear = gain * (np.add(command.position, robot.autopilot_zero) - pose[:3])
            turn, active = gain * wrap(command.yaw - pose[3]), 1.0
        else:
            linear, turn = np.array(command.linear, dtype=np.float64), command.turn
            active = min(max(self._given + COMMAND_TIMEOUT - now, 0.0) / dt, 1.0)
        if robot.stuck or not math.isfinite(linear.sum() + turn):
            return np.zeros(4)
        turn = min(max(turn, -robot.max_turn_rate), robot.max_turn_rate)
        if isinstance(command, SetPoint) or robot.command_frame == "world":
            linear = rotate(linear, -pose[3] - turn * dt * active / 2)
        elif robot.drive == "differential":
            linear[1:] = 0
        linear *= robot.max_speed / max(math.hypot(*linear), robot.max_speed)
        return np.array([*(active * linear), active * turn])

    def _past_dead_band(self, aim: Array) -> Array:
        robot = self._robot
        if robot.dead_band and robot.drive == "differential":
            arm = HALF_TRACK * robot.radius
            wheels = aim[0] - arm * aim[3], aim[0] + arm * aim[3]
            left, right = (speed if abs(speed) >= robot.dead_band else 0.0 for speed in wheels)
            aim[0], aim[3] = (left + right) / 2, (right - left) / (2 * arm)
        elif math.hypot(*aim[:3]) < robot.dead_band:
            aim[:3] = 0
        return aim
