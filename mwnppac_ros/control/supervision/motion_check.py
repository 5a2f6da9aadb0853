"""Compare how a robot moved with how it was told to.

Most runaways look alike from inside. A base that reads a velocity in another frame, a wrong heading
and a lost tracker that keeps sending all give a displacement unlike the commanded one. The two are
compared over windows of several lengths: the short ones catch a fault early, and the long ones
see through noise.
"""

import math
from collections import deque

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.control.halt import HaltReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.swarm.model import Robot

_WINDOWS = (1.0, 1.5, 2.5, 4.0, 7.0, 12.0, 20.0)
_CHECK_PERIOD = 0.1
_LEAST_COMMAND = 0.25
"""Over a shorter commanded way, in m, nothing is judged."""
_SLOWEST, _FASTEST = 0.35, 2.0
"""A healthy base makes good between these shares of its command."""
_SIDEWAYS = 0.4
"""And strays to the side by up to this share."""
_EARLINESS = (0.0, 1.0, -0.5)
"""Its base may react as `reaction_time` says, at once, or half as late again."""
_CREEP = 0.01
"""What a dead band or a drifting source may add, m/s."""
_NOISES = 6.5
_DRIFT_TIME = 15.0
"""A source is taken to wander by what it reports within about this long, s."""


class MotionCheck:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rows: deque[tuple[float, ...]] = deque()
        """The time, and three numbers each of the pose, the commanded way and the coast."""
        self._changed: tuple[float, Array, Array] | None = None
        self._corrections: Array = np.zeros(3)
        self._corrected = False
        self._checked = -math.inf
        self._climbs = False

    def forget(self) -> None:
        self._rows.clear()

    def take_pose(self, pose: Pose, robot: Robot) -> HaltReason | None:
        """Take a new pose, and say what is wrong with the robot's motion, if anything."""
        tracker, now = self._tracker, pose.arrived
        self._rows.append(
            (now, *self._uncorrected(pose, robot), *tracker.travelled, *tracker.coast)
        )
        # An exact pose needs no long window, in which slip and drift would add up.
        windows = [w for w in _WINDOWS if w <= 4 + 40 * max(pose.noise, pose.spread)]
        while now - self._rows[0][0] > windows[-1]:
            self._rows.popleft()
        if now - self._checked < _CHECK_PERIOD - 1e-6:
            return None
        self._checked = now
        table = np.array(self._rows)
        for window in windows:
            rows = table[np.searchsorted(table[:, 0], now - window - 1e-6) :]
            if len(rows) >= 2 and (fault := self._judge(rows, pose, robot)):
                return fault
        return None

    def _uncorrected(self, pose: Pose, robot: Robot) -> Array:
        """Leave out a lone step that the robot cannot have driven, as when AMCL corrects itself."""
        position, travelled = np.array(pose.position), self._tracker.travelled
        if self._changed is None or (position != self._changed[1]).any():
            if self._changed:
                then, before, travelled_before = self._changed
                surplus = position - before - (travelled - travelled_before)
                possible = _FASTEST * robot.max_speed * (pose.arrived - then)
                sudden = math.hypot(*surplus) > possible + _NOISES * math.sqrt(2) * pose.noise
                if sudden and not self._corrected:
                    self._corrections = self._corrections + surplus
                self._corrected = sudden
            self._changed = pose.arrived, position, travelled
        uncorrected: Array = position - self._corrections
        return uncorrected

    def _judge(self, rows: Array, pose: Pose, robot: Robot) -> HaltReason | None:
        third = max(len(rows) // 3, 1)
        change = rows[-third:].mean(axis=0) - rows[:third].mean(axis=0)
        seconds, moved, commanded, coast = change[0], change[1:4], change[4:7], change[7:]
        # A noisy source also drifts, and that does not average out.
        noise = pose.noise * (_NOISES * math.sqrt(2 / third) + 1)
        noise += 2 * pose.spread * math.sqrt(min(seconds / _DRIFT_TIME, 1.0))
        margin = robot.motion_margin + _CREEP * seconds + math.hypot(*coast) / 4
        ways = commanded + np.outer(_EARLINESS, coast)
        if fault := _compare_all(moved[:2], ways[:, :2], margin, noise):
            return fault
        fault = _compare_all(moved[2:], ways[:, 2:], margin, noise)
        # A robot that has never climbed may be on the ground. `HeightCheck` sees to that one.
        self._climbs |= abs(moved[2]) > _LEAST_COMMAND / 2 + noise
        return fault if self._climbs else None


def _compare_all(moved: Array, ways: Array, margin: float, noise: float) -> HaltReason | None:
    """Return the fault against the first of `ways`, if the robot followed none of them."""
    fault = _compare(moved, ways[0], margin, noise)
    return fault if fault and all(_compare(moved, w, margin, noise) for w in ways[1:]) else None


def _compare(moved: Array, commanded: Array, margin: float, noise: float) -> HaltReason | None:
    length = math.hypot(*commanded)
    if length < _LEAST_COMMAND or math.dist(moved, commanded) <= noise:
        return None
    along = float(moved @ commanded) / length
    aside = math.dist(moved, commanded * along / length)
    stray = max(_SLOWEST * length - along, along - _FASTEST * length, aside - _SIDEWAYS * length)
    if stray <= margin:
        return None
    still = math.hypot(*moved) < _SLOWEST * length + noise / 2
    return HaltReason.NOT_MOVING if still else HaltReason.WRONG_WAY
