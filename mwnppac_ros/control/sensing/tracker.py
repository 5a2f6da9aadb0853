"""Where a robot is and how it moves, from its poses and from the commands that it was given.

The base is taken to follow a command with a first-order lag of `reaction_time`. Such a base, told
to stop, goes on by its velocity times that time.
"""

import math

from mwnppac_ros.common.geometry import ZERO, Vec
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.swing import Swing
from mwnppac_ros.control.settings import Settings

_SMOOTHING_PER_METRE, _MOST_SMOOTHING = 20.0, 3.0
_SURPRISE = 6.0
"""A pose this many standard deviations away is a correction, and is taken whole."""
_LONGEST_HOLD_UP = 3.0
"""By the end of a longer gap between commands, the base has stopped by itself, s."""


def smoothing_time(noise: float) -> float:
    """Return over how many seconds positions with this noise are averaged."""
    return min(_SMOOTHING_PER_METRE * noise, _MOST_SMOOTHING)


class Tracker:
    """Smooths noisy poses without lagging behind them. An exact pose is taken as it is."""

    def __init__(self, settings: Settings) -> None:
        self.position = ZERO
        self.yaw = self.turn = 0.0
        self.velocity = ZERO
        """What the commands so far should have led to, in the shared frame."""
        self.coast = ZERO
        """How far it would still go if it were told to stop now."""
        self.coast_yaw = 0.0
        """The heading at which it would then end."""
        self.travelled = ZERO
        """The integral of `velocity`."""
        self.leeway = 0.0
        """A running total of how far a sound base may have strayed from `travelled`, m."""
        self.swing = Swing()
        self.noise = 0.0
        """The standard deviation that is left in `position`, m."""
        self.has_moved = False
        """Whether its pose has changed at all since the start."""
        self._settings = settings
        self._last: Pose | None = None
        self._count = 0
        self._braking_speed = 0.0
        """The speed of a base that slows down by no more than `max_acceleration`."""

    def advance(self, velocity: Vec, turn: float, dt: float, held_up: float) -> None:
        """Move on by `dt` under the last command, whose velocity is in the shared frame.

        For another `held_up` seconds no command was sent, so the base may have gone on or stopped.
        """
        robot, held_up = self._settings.robot, min(held_up, _LONGEST_HOLD_UP)
        lag, speed = robot.reaction_time, self.velocity.length()
        self.travelled += self.velocity * (held_up / 2)
        self.leeway += speed * (held_up / 2 + min(held_up / 2, lag))
        self._braking_speed = max(speed, self._braking_speed - robot.max_acceleration * dt)
        self.leeway += (self._braking_speed - speed) * dt
        share = -math.expm1(-dt / lag) if lag else 1.0
        self.velocity += (velocity - self.velocity) * share
        self.turn += share * (turn - self.turn)
        step = self.velocity * dt
        self.position, self.travelled = self.position + step, self.travelled + step
        self._face(self.yaw + self.turn * dt)

    def take_pose(self, pose: Pose) -> bool:
        """Return whether the pose is a new one."""
        last, self._last = self._last, pose
        moved = last is not None and (last.position, last.yaw) != (pose.position, pose.yaw)
        if last and last.arrived == pose.arrived and not moved:
            return False
        self.has_moved |= moved
        measured, time, share = Vec(*pose.position), smoothing_time(pose.noise), 1.0
        surprise = measured - self.position
        if last and time and surprise.length() < _SURPRISE * pose.noise + self.coast.length():
            self._count += 1
            share = max(-math.expm1((last.arrived - pose.arrived) / time), 1 / self._count)
        else:
            self._count = 1
        self.position = self.position + surprise * share if share < 1 else measured
        self.noise = pose.noise * math.sqrt(share / (2 - share))
        if pose.yaw is not None:
            self._face(pose.yaw)
            if not self._settings.robot.motion_model.slides:
                self.swing.take_pose(pose, self.travelled, self.velocity.length(), self.turn)
        return True

    def _face(self, yaw: float) -> None:
        robot = self._settings.robot
        self.velocity = robot.motion_model.after_turn(self.velocity, yaw - self.yaw)
        self.yaw, self.coast_yaw = yaw, yaw + robot.reaction_time * self.turn
        self.coast = self.velocity * robot.reaction_time
