"""Notice a robot that is well outside its workspace and not coming back."""

import math

import numpy as np

from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.swarm.model import Robot, Workspace

_WELL_OUTSIDE, _FURTHER, _NEARER = 0.5, 0.3, 0.1
_NOISES = 5.0


class Fence:
    def __init__(self, workspace: Workspace | None, tracker: Tracker) -> None:
        self._low, self._high = np.array((workspace or Workspace()).bounds)
        self._tracker = tracker
        self._nearest = math.inf
        self._waited = 0.0

    def forget(self) -> None:
        self._nearest, self._waited = math.inf, 0.0

    def check(self, robot: Robot, dt: float) -> bool:
        """Take a moment of steering. Return whether the robot must stop."""
        position, noise = self._tracker.position, _NOISES * self._tracker.noise
        beyond = position - np.clip(position, self._low, self._high)
        outside = math.hypot(*(beyond[:2] if robot.planar else beyond))
        self._waited += dt
        if outside <= max(self._nearest - _NEARER, 0.0):
            self._nearest, self._waited = outside, 0.0
        leaving = outside > self._nearest + _FURTHER + noise
        return outside > _WELL_OUTSIDE + noise and (
            leaving or self._waited > robot.progress_timeout
        )
