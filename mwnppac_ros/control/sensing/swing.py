"""Measure how far from a robot's axle the point lies that its pose describes.

A marker or a camera off the axle swings round when the robot turns on the spot. A robot that turns
to face a place very near to that point swings the point away, and would turn for ever.
"""

import cmath
from collections import deque
from statistics import median

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.control.sensing.poses import Pose

_CHORD = 0.5
"""One measurement spans a turn of about this many radians."""
_ON_THE_SPOT = 0.1
"""The robot is told to follow a circle of less than this radius, m."""
_FEWEST, _MOST = 3, 15
_NOISES = 4.0


class Swing:
    def __init__(self) -> None:
        self.radius = 0.0
        """How far the point is from the middle of the axle, m."""
        self.blind_spot = 0.0
        """It cannot steer to a place nearer than this, m. A point straight ahead has none."""
        self._start: tuple[complex, complex] | None = None
        self._offsets: deque[complex] = deque(maxlen=_MOST)
        """Each is forward + i left."""

    def take_pose(self, pose: Pose, travelled: Vec, speed: float, turn: float) -> None:
        """Take a pose, and the way, the speed and the rate of turn that were commanded."""
        if pose.yaw is None or speed >= _ON_THE_SPOT * abs(turn):
            self._start = None
            return
        undriven = complex(*pose.position[:2]) - complex(travelled.x, travelled.y)
        heading = cmath.rect(1.0, pose.yaw)
        undriven_before, heading_before = self._start = self._start or (undriven, heading)
        if abs(heading - heading_before) < _CHORD:
            return
        self._offsets.append((undriven - undriven_before) / (heading - heading_before))
        self._start = undriven, heading
        if len(self._offsets) >= _FEWEST:
            ahead = median(offset.real for offset in self._offsets)
            left = median(offset.imag for offset in self._offsets)
            self.radius = max(abs(complex(ahead, left)) - _NOISES * pose.noise, 0.0)
            self.blind_spot = max(abs(complex(min(ahead, 0.0), left)) - _NOISES * pose.noise, 0.0)
