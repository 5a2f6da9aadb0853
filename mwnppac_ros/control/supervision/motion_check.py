"""Compare how a robot moved with how it was told to.

Most runaways look alike from inside. A base that reads a velocity in another frame, a wrong heading
and a lost tracker that keeps sending all give a displacement unlike the commanded one. The two are
compared over windows of several lengths: the short ones catch a fault early, and the long ones
see through noise.
"""

import math
from collections.abc import Sequence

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
_Way = Sequence[float]


class MotionCheck:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rows: Array = np.empty((0, 10))
        """The time, and three numbers each of the pose, the commanded way and the coast."""
        self._changed: tuple[float, Array, Array] | None = None
        self._corrections: Array = np.zeros(3)
        self._corrected = False
        self._checked = -math.inf
        self._climbs = False

    def forget(self) -> None:
        self._rows = self._rows[:0]

    def take_pose(self, pose: Pose, robot: Robot) -> HaltReason | None:
        """Take a new pose, and say what is wrong with the robot's motion, if anything."""
        tracker, now = self._tracker, pose.arrived
        row = np.concatenate(
            [[now], self._uncorrected(pose, robot), tracker.travelled, tracker.coast]
        )
        # An exact pose needs no long window, in which slip and drift would add up.
        windows = [w for w in _WINDOWS if w <= 4 + 40 * max(pose.noise, pose.spread)]
        kept = self._rows[now - self._rows[:, 0] <= windows[-1]]
        self._rows = table = np.concatenate([kept, [row]])
        if now - self._checked < _CHECK_PERIOD - 1e-6:
            return None
        self._checked = now
        for start in table[:, 0].searchsorted([now - window - 1e-6 for window in windows]).tolist():
            if len(table) - start >= 2 and (fault := self._judge(table[start:], pose, robot)):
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
        # Plain floats from here on, which for three numbers are much quicker than arrays.
        change = ((rows[-third:] - rows[:third]).sum(axis=0) / third).tolist()
        seconds, moved, commanded, coast = change[0], change[1:4], change[4:7], change[7:]
        # A noisy source also drifts, and that does not average out.
        noise = pose.noise * (_NOISES * math.sqrt(2 / third) + 1)
        noise += 2 * pose.spread * math.sqrt(min(seconds / _DRIFT_TIME, 1.0))
        margin = robot.motion_margin + _CREEP * seconds + math.hypot(*coast) / 4
        if fault := _compare_all(moved[:2], commanded[:2], coast[:2], margin, noise):
            return fault
        fault = _compare_all(moved[2:], commanded[2:], coast[2:], margin, noise)
        # A robot that has never climbed may be on the ground. `HeightCheck` sees to that one.
        self._climbs |= abs(moved[2]) > _LEAST_COMMAND / 2 + noise
        return fault if self._climbs else None


def _compare_all(
    moved: _Way, commanded: _Way, coast: _Way, margin: float, noise: float
) -> HaltReason | None:
    """Return the fault against the expected way, if no `_EARLINESS` explains what the robot did."""
    ways = ([a + early * b for a, b in zip(commanded, coast, strict=True)] for early in _EARLINESS)
    fault = _compare(moved, next(ways), margin, noise)
    return fault if fault and all(_compare(moved, way, margin, noise) for way in ways) else None


def _compare(moved: _Way, commanded: _Way, margin: float, noise: float) -> HaltReason | None:
    length = math.hypot(*commanded)
    if length < _LEAST_COMMAND or math.dist(moved, commanded) <= noise:
        return None
    along = sum(a * b for a, b in zip(moved, commanded, strict=True)) / length
    aside = math.dist(moved, [part * along / length for part in commanded])
    stray = max(_SLOWEST * length - along, along - _FASTEST * length, aside - _SIDEWAYS * length)
    if stray <= margin:
        return None
    still = math.hypot(*moved) < _SLOWEST * length + noise / 2
    return HaltReason.NOT_MOVING if still else HaltReason.WRONG_WAY
