"""Compare how a robot moved with how it was told to.

Most runaways look alike from inside. A base that reads a velocity in another frame, a wrong heading
and a lost tracker that keeps sending all give a displacement unlike the commanded one. The two are
compared over windows of several lengths: the short ones catch a fault early, and the long ones
see through noise. What a busy computer or a heavy base can explain is no fault.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np

from mwnppac_ros.common.geometry import ZERO, Array, Vec
from mwnppac_ros.control.reasons import HaltReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings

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
_LATEST_POSE = 3.0
"""A pose is late by comparison with the promptest of this many seconds."""
_SHORTEST_OUTAGE, _OUTAGE_GAPS = 0.25, 2.5
"""A gap between poses is an outage if it is over this many seconds, and this many usual gaps."""


class MotionCheck:
    def __init__(self, settings: Settings, tracker: Tracker) -> None:
        self._settings, self._tracker = settings, tracker
        self._rows: Array = np.empty((0, 12))
        """The arrival, the time of measurement, the leeway, and three numbers each of the pose,
        the commanded way and the coast."""
        self._timing = _Timing()
        self._outages = 0.0
        """The commanded way during outages of poses, in which the base may have stalled too."""
        self._changed: tuple[float, Vec, Vec] | None = None
        self._corrections = ZERO
        self._corrected = self._climbs = False
        self._checked = -math.inf

    def forget(self) -> None:
        self._rows = self._rows[:0]

    def take_pose(self, pose: Pose) -> HaltReason | None:
        """Take a new pose, and say what is wrong with the robot's motion, if anything."""
        tracker, now = self._tracker, pose.arrived
        measured, outage = self._timing.take_pose(pose)
        if outage and len(self._rows):
            self._outages += math.dist(self._rows[-1, 6:9], tracker.travelled.xyz())
        position, leeway = self._uncorrected(pose, measured), tracker.leeway + self._outages
        row = now, measured, leeway, *position.xyz(), *tracker.travelled.xyz(), *tracker.coast.xyz()
        self._rows = table = np.concatenate([self._rows, [row]])
        if now - self._checked < _CHECK_PERIOD - 1e-6:
            return None
        # An exact pose needs no long window, in which slip and drift would add up.
        longest = 4 + 40 * max(pose.noise, pose.spread)
        begins = [now - window - 1e-6 for window in _WINDOWS if window <= longest]
        starts = table[:, 0].searchsorted(begins).tolist()
        self._checked, self._rows = now, table[starts[-1] :]
        for start in starts:
            fault = self._judge(table[start:], pose) if len(table) - start >= 2 else None
            # Stamps may be wrong and arrivals may be late, so a fault must show by both.
            if fault and self._judge(_by_stamps(table)[start:], pose):
                return fault
        return None

    def _uncorrected(self, pose: Pose, measured: float) -> Vec:
        """Leave out a lone step that the robot cannot have driven, as when AMCL corrects itself."""
        position, travelled = Vec(*pose.position), self._tracker.travelled
        if self._changed is None or position != self._changed[1]:
            if self._changed:
                then, before, travelled_before = self._changed
                surplus = position - before - (travelled - travelled_before)
                possible = _FASTEST * self._settings.robot.max_speed * (pose.arrived - then)
                sudden = surplus.length() > possible + _NOISES * math.sqrt(2) * pose.noise
                if sudden and not self._corrected:
                    self._corrections += surplus
                self._corrected = sudden
            self._changed = measured, position, travelled
        return position - self._corrections

    def _judge(self, rows: Array, pose: Pose) -> HaltReason | None:
        third = len(rows) // 3 or 1
        seconds, _, _, *change = _last_less_first(len(rows), third).dot(rows).tolist()
        # A noisy source also drifts, and that does not average out.
        noise = pose.noise * (_NOISES * math.sqrt(2 / third) + 1)
        noise += 2 * pose.spread * math.sqrt(min(seconds / _DRIFT_TIME, 1.0))
        margin = self._settings.robot.motion_margin + _CREEP * seconds + math.hypot(*change[6:]) / 4
        # The base gets up to speed again only after the cause of a leeway has passed.
        earlier = self._rows[:, 0].searchsorted(rows[0, 0] - self._settings.robot.reaction_time)
        noise += rows[-1, 2] - self._rows[max(earlier - 1, 0), 2]
        margin += 2 * self._tracker.swing.radius
        level = complex(*change[0:2]), complex(*change[3:5]), complex(*change[6:8])
        if fault := _compare(*level, margin, noise):
            return fault
        # A robot that has never climbed may be on the ground. `HeightCheck` sees to that one.
        moved, commanded, coast = change[2::3]
        self._climbs |= abs(moved) > _LEAST_COMMAND / 2 + noise
        return _compare(moved, commanded, coast, margin, noise) if self._climbs else None


class _Timing:
    """Tells from stamps how late poses are. The source's clock may be off by any amount."""

    def __init__(self) -> None:
        self._recent: deque[Pose] = deque(maxlen=100)
        self._usual_gap = math.inf

    def take_pose(self, pose: Pose) -> tuple[float, bool]:
        """Return when it would have arrived if nothing held it up, and if it ends an outage."""
        recent = self._recent
        gap = pose.arrived - recent[-1].arrived if recent else math.inf
        outage = gap > max(_SHORTEST_OUTAGE, _OUTAGE_GAPS * self._usual_gap)
        self._usual_gap = gap if math.isinf(self._usual_gap) else 0.9 * self._usual_gap + 0.1 * gap
        if recent and pose.stamp <= recent[-1].stamp:  # Such stamps tell nothing.
            recent.clear()
        recent.append(pose)
        while pose.arrived - recent[0].arrived > _LATEST_POSE:
            recent.popleft()
        return min(each.arrived + (pose.stamp - each.stamp) / 1e9 for each in recent), outage


def _by_stamps(table: Array) -> Array:
    """Pair each pose with what had been commanded when it was measured."""
    commanded = [np.interp(table[:, 1], table[:, 0], column) for column in table[:, 6:].T]
    return np.column_stack([table[:, :6], *commanded])


@lru_cache(maxsize=256)
def _last_less_first(rows: int, count: int) -> Array:
    """Return the weights that give the mean of the last `count` rows less that of the first."""
    return np.repeat([-1 / count, 0.0, 1 / count], [count, rows - 2 * count, count])


def _compare(
    moved: complex, expected: complex, coast: complex, margin: float, noise: float
) -> HaltReason | None:
    """Return the fault that no `_EARLINESS` explains. A level way is x + iy, and a climb is z."""
    for early in _EARLINESS:
        length = abs(commanded := expected + early * coast)
        if length < _LEAST_COMMAND or abs(moved - commanded) <= noise:
            return None
        along, aside = (moved / commanded).real, abs((moved / commanded).imag)
        if length * max(_SLOWEST - along, along - _FASTEST, aside - _SIDEWAYS) <= margin:
            return None
    still = abs(moved) < _SLOWEST * abs(expected) + noise / 2
    return HaltReason.NOT_MOVING if still else HaltReason.WRONG_WAY
