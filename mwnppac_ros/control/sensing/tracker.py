"""Where a robot is and how it moves, from its poses and from the commands that it was given.

The base is taken to follow a command with a first-order lag of `reaction_time`. Such a base, told
to stop, goes on by its velocity times that time.
"""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.swarm.model import Robot

_SMOOTHING_PER_METRE, _MOST_SMOOTHING = 20.0, 3.0
_SURPRISE = 6.0
"""A pose this many standard deviations away is a correction, and is taken whole."""


def smoothing_time(noise: float) -> float:
    """Return over how many seconds positions with this noise are averaged."""
    return min(_SMOOTHING_PER_METRE * noise, _MOST_SMOOTHING)


class Tracker:
    """Smooths noisy poses without lagging behind them. An exact pose is taken as it is."""

    def __init__(self, robot: Robot) -> None:
        self.position: Array = np.zeros(3)
        self.yaw = 0.0
        self.velocity: Array = np.zeros(3)
        """What the commands so far should have led to, in the shared frame."""
        self.turn = 0.0
        self.travelled: Array = np.zeros(3)
        """The integral of `velocity`."""
        self.noise = 0.0
        """The standard deviation that is left in `position`, m."""
        self.has_moved = False
        """Whether its pose has changed at all since the start."""
        self._lag = robot.reaction_time
        self._wheeled = robot.drive == "differential"
        self._last: Pose | None = None
        self._count = 0

    @property
    def coast(self) -> Array:
        """How far it would still go if it were told to stop now."""
        return self._lag * self.velocity

    @property
    def coast_yaw(self) -> float:
        """The heading at which it would then end."""
        return self.yaw + self._lag * self.turn

    def advance(self, velocity: Array, turn: float, dt: float) -> None:
        """Move on by `dt` under the last command, whose velocity is in the shared frame."""
        share = -math.expm1(-dt / self._lag) if self._lag else 1.0
        self.velocity = self.velocity + share * (velocity - self.velocity)
        self.turn += share * (turn - self.turn)
        self.position = self.position + self.velocity * dt
        self.travelled = self.travelled + self.velocity * dt
        self._face(self.yaw + self.turn * dt)

    def take_pose(self, pose: Pose) -> bool:
        """Return whether the pose is a new one."""
        last, self._last = self._last, pose
        if last and (last.arrived, last.position, last.yaw) == (
            pose.arrived,
            pose.position,
            pose.yaw,
        ):
            return False
        self.has_moved |= last is not None and (last.position, last.yaw) != (
            pose.position,
            pose.yaw,
        )
        surprise, time = pose.position - self.position, smoothing_time(pose.noise)
        share = 1.0
        if (
            last
            and time
            and math.hypot(*surprise) < _SURPRISE * pose.noise + math.hypot(*self.coast)
        ):
            self._count += 1
            share = max(-math.expm1((last.arrived - pose.arrived) / time), 1 / self._count)
        else:
            self._count = 1
        self.position = (
            self.position + share * surprise if share < 1 else np.array(pose.position, float)
        )
        self.noise = pose.noise * math.sqrt(share / (2 - share))
        if pose.yaw is not None:
            self._face(pose.yaw)
        return True

    def _face(self, yaw: float) -> None:
        if self._wheeled:  # Its velocity turns with it.
            self.velocity = rotate(self.velocity, yaw - self.yaw)
        self.yaw = yaw
