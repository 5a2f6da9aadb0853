"""A simulated base or autopilot: what becomes of a command on its way to the motors."""

import math
from collections import deque

from mwnppac_ros.common.geometry import ZERO, Vec, clip, wrap
from mwnppac_ros.control.motion import SetPoint, Velocity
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
        # What the motors are short of decays, to these shares at the end of `dt` and on average.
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
