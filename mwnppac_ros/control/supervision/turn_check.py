"""Compare how a robot turned with how it was told to.

Bases differ widely in how fast they turn, and a slow one does no harm. So the only faults are to
turn hardly at all, as a car on the spot does, and to turn the other way.
"""

import math

from mwnppac_ros.common.geometry import clip, wrap
from mwnppac_ros.common.motion_models import TURNING_ARM
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings

_LEAST_RATE = 0.5
"""A dead band may swallow a slower turn, rad/s."""
_LEAST_SHARE, _OTHER_WAY = 0.1, 1.0
"""It must make that share of half a turn, and may not go this many radians the other way."""
_LONGEST_GAP = 1.0
"""Over more seconds than this, two headings do not tell which way it turned."""


class TurnCheck:
    def __init__(self, settings: Settings, tracker: Tracker) -> None:
        self._settings, self._tracker = settings, tracker
        self._last: Pose | None = None
        self._rate = 0.0
        """How fast the most sluggish base that `max_acceleration` allows would be turning."""
        self.forget()

    def forget(self) -> None:
        self._told = self._made = 0.0

    def take_pose(self, pose: Pose) -> bool:
        """Take a new pose. Return whether the robot does not turn as it is told to."""
        robot, last, self._last = self._settings.robot, self._last, pose
        if last is None or last.yaw is None or pose.yaw is None:
            return False
        gap, step = pose.arrived - last.arrived, wrap(pose.yaw - last.yaw)
        change = robot.max_acceleration / TURNING_ARM * gap
        self._rate += clip(self._tracker.turn - self._rate, -change, change)
        steady = self._rate * self._tracker.turn > _LEAST_RATE**2
        corrected = abs(step) > 2 * robot.max_turn_rate * max(gap, 0.1)
        if not steady or corrected or gap > _LONGEST_GAP:
            self.forget()
            return False
        self._told += abs(self._rate) * gap
        self._made += step if self._rate > 0 else -step
        if self._told < math.pi:
            return self._made < -_OTHER_WAY
        too_little = self._made < _LEAST_SHARE * self._told
        self.forget()
        return too_little
