"""Decide whether a robot's pose is good. A bad one never reaches a centroid or a command.

Age is judged by arrival, since a driver's stamps may be months off.
"""

import math
from bisect import insort
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mwnppac_ros.common.geometry import Quaternion, Transform, Vec, Vector, yaw_of
from mwnppac_ros.control.frames import SourceFrame, enu_of
from mwnppac_ros.control.reasons import Halt, HaltReason, PoseProblem
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Sample
from mwnppac_ros.swarm.model import Swarm

_VELOCITY_WINDOW = 0.05
_TICKS = 5
"""How often stamps must have advanced before their standing still means anything."""
_COARSE_STAMP = 1.2
"""Some drivers stamp in whole seconds."""
_LEAST_JUMP = 0.5
_JUMP_NOISES = 7.0
"""White noise takes a step of this many standard deviations once in 200,000 poses."""
_MOST_NOISE = 1.0
"""The most that a source may show or report, m. One that flips between two places still jumps."""
_NOISE_POSES, _FEWEST_POSES = 100, 4
_RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))
_LONGEST_SPAN = 3.0
"""Over more seconds than this, three poses say nothing of noise."""
_NEAR_ZERO, _FROM_ZERO = 0.05, 0.15
"""Odometry was reset if it comes this near to zero from further than this, m."""


@dataclass(frozen=True, kw_only=True)
class Pose(Sample):
    """A sample, with what its controller needs to know of its quality."""

    noise: float = 0.0
    """The standard deviation that the source shows from pose to pose, m."""
    spread: float = 0.0
    """The one that it reports, which may include slow drift, m."""
    height_spread: float = 0.0
    """The one that a fix reports for its height, m."""
    undated: bool = False
    """It was latched before this robot listened, so it may be of any age."""
    gnss: bool = False
    jumps: int = 0
    """How many jumps of the source have been accepted so far."""


class _Reading(NamedTuple):
    """A position in the shared frame, as it came from the source."""

    position: Vector
    arrived: float
    stamp: int
    from_zero: float = math.inf
    """How far it is from the source's zero, if the source can be reset."""
    smooth: bool = False
    """The source drifts and never steps, so its variance says nothing of jumps."""


def _spread_of(variance: float) -> float:
    return math.sqrt(variance) if variance > 0 else 0.0  # -1 and NaN mean that it is unknown.


class NoiseMeter:
    """Measures how far each pose lies off the line through its neighbours in time.

    Steady motion does not show in that, and the median ignores jumps and sharp turns.
    """

    def __init__(self) -> None:
        self.noise = 0.0
        """The standard deviation of x or y, m."""
        self._last: deque[_Reading] = deque(maxlen=3)
        self._offsets: deque[float] = deque()
        self._sorted: list[float] = []

    def add(self, pose: _Reading) -> None:
        if self._last and self._last[-1].position == pose.position:
            return  # A source may publish more often than it measures.
        self._last.append(pose)
        if len(self._last) < 3 or not 0 < pose.arrived - self._last[0].arrived <= _LONGEST_SPAN:
            return
        before, here, after = (each.position for each in self._last)
        # Stamps that tick say when each was measured, however unevenly they arrived.
        first, second, third = (each.stamp for each in self._last)
        ticking = first < second < third <= first + _LONGEST_SPAN * 1e9
        start, middle, end = (each.stamp if ticking else each.arrived for each in self._last)
        share = (middle - start) / (end - start)
        between = [before[axis] + share * (after[axis] - before[axis]) for axis in (0, 1)]
        self._offsets.append(math.dist(here[:2], between) / math.hypot(1, share, 1 - share))
        insort(self._sorted, self._offsets[-1])
        if len(self._offsets) > _NOISE_POSES:
            self._sorted.remove(self._offsets.popleft())
        if (count := len(self._offsets)) >= _FEWEST_POSES:
            caution = 1 + _FEWEST_POSES / count  # A few poses may happen to lie close.
            median = (self._sorted[count // 2] + self._sorted[(count - 1) // 2]) / 2
            self.noise = min(caution * median / _RAYLEIGH_MEDIAN, _MOST_NOISE)


class PoseFilter:
    """Turns what a source reports into poses in the shared frame."""

    def __init__(self, settings: Settings, swarm: Swarm, halt: Halt | None = None) -> None:
        self.latched = False
        """Set while a live source publishes only changes, so that its last pose still holds."""
        self._settings = settings
        self._halt = halt or Halt()
        self._frame = SourceFrame(settings.robot)
        self._datum = swarm.datum
        self._extent = swarm.protocol.extent
        self._state: Pose | PoseProblem = PoseProblem.NO_POSE
        self._meter = NoiseMeter()
        self._good: deque[_Reading] = deque(maxlen=200)
        self._suspect: _Reading | None = None
        self._steady_since = self._jump_travel = 0.0
        self._resetting = False
        self._changed: _Reading | None = None
        self._ticks = self._jumps = self._tf_stamp = 0

    def sense(self, now: float) -> Pose | PoseProblem:
        """Return the current pose, or why there is none. Another thread may call this."""
        state = self._state
        if self._halt.reason is HaltReason.ODOMETRY_RESET:
            return PoseProblem.RESET
        if isinstance(state, Pose) and now - state.arrived > self._settings.robot.pose_timeout:
            return replace(state, velocity=(0.0, 0.0, 0.0)) if self.latched else PoseProblem.STALE
        return state

    def take_pose(
        self,
        position: Vector,
        orientation: Quaternion,
        stamp: int,
        now: float,
        *,
        variance: float = 0.0,
        odometry: bool = False,
        undated: bool = False,
    ) -> None:
        """Take a pose in the source's frame. `odometry` says that its frame is named so."""
        if not all(map(math.isfinite, position)):
            self._state = PoseProblem.NOT_FINITE
        elif not any(position) and not any(orientation):
            self._state = PoseProblem.HIDDEN
        elif max(map(abs, position)) > 4 * self._extent:  # Too large even to convert safely.
            self._state = PoseProblem.DIVERGED
        else:
            shared, yaw = self._frame.to_shared(position, yaw_of(orientation))
            can_reset = odometry or self._settings.robot.origin is not None
            from_zero = math.hypot(*position) if can_reset else math.inf
            reading = _Reading(shared, now, stamp, from_zero, smooth=odometry)
            self._state = self._judge(reading, variance, yaw=yaw, undated=undated)

    def take_transform(self, robot: Transform, now: float) -> None:
        """tf answers every lookup with the last that it knows. Only a newer answer is a pose."""
        if robot.stamp != self._tf_stamp or not robot.stamp:  # A static pose holds for ever.
            self._tf_stamp = robot.stamp
            self.take_pose(*robot, now)

    def take_fix(
        self,
        fix: Vector,
        *,
        valid: bool,
        stamp: int,
        now: float,
        variance: float = 0.0,
        height_variance: float = 0.0,
    ) -> None:
        """Take latitude, longitude and altitude. With no altitude, the datum's is used."""
        latitude, longitude, altitude = fix
        if self._datum is None:
            self._state = PoseProblem.NO_DATUM
        elif not valid or latitude == longitude == 0:  # Receivers report 0, 0 until they lock.
            self._state = PoseProblem.NO_FIX
        elif not (math.isfinite(latitude) and math.isfinite(longitude)) or math.isinf(altitude):
            self._state = PoseProblem.NOT_FINITE
        elif abs(latitude) > 90 or abs(longitude) > 360 or abs(altitude) > self._extent:
            self._state = PoseProblem.DIVERGED
        else:
            height = self._datum[2] if math.isnan(altitude) else altitude
            position = enu_of((latitude, longitude, height), self._datum)
            spread = math.inf if math.isnan(altitude) else _spread_of(height_variance)
            reading = _Reading(position, now, stamp)
            self._state = self._judge(reading, variance, gnss=True, height_spread=spread)

    def _judge(self, reading: _Reading, variance: float, **fields: Any) -> Pose | PoseProblem:
        spread = _spread_of(variance)
        if spread > self._settings.robot.max_pose_error:
            return PoseProblem.LOST
        if max(map(abs, reading.position)) > self._extent:
            return PoseProblem.DIVERGED
        self._meter.add(reading)
        spread = 0.0 if reading.smooth else min(spread, _MOST_NOISE)
        if self._is_frozen(reading):
            return PoseProblem.FROZEN
        if self._is_jump(reading, spread):
            return PoseProblem.JUMPED
        fields.update(position=reading.position, arrived=reading.arrived, stamp=reading.stamp)
        fields.update(noise=self._meter.noise, spread=spread, velocity=self._velocity(reading))
        self._good.append(reading)
        return Pose(jumps=self._jumps, **fields)

    def _is_frozen(self, pose: _Reading) -> bool:
        """Tell a bridge that repeats its last pose from a driver whose stamps never move."""
        last = self._changed
        if last and (pose.stamp, pose.position) == (last.stamp, last.position):
            longest = max(self._settings.robot.pose_timeout, _COARSE_STAMP)
            return self._ticks >= _TICKS and pose.arrived - last.arrived > longest
        ticking = last is not None and 0 <= pose.stamp - last.stamp <= _COARSE_STAMP * 1e9
        self._ticks = self._ticks + (pose.stamp != last.stamp) if last and ticking else 0
        self._changed = pose
        return False

    def _is_jump(self, pose: _Reading, spread: float) -> bool:
        """A jump is over when the pose comes back or stays steady. A reset then halts the robot."""
        if not self._good:
            return False
        robot, last, suspect = self._settings.robot, self._good[-1], self._suspect
        if suspect is None:
            self._jump_travel, self._resetting = self._travel(last, pose), False
        step = math.dist(last.position, pose.position)
        # However long its driver was away, a robot stopped when its pose went stale.
        travel = robot.max_speed * min(self._gap(last, pose), robot.pose_timeout)
        near = _FROM_ZERO + travel + _JUMP_NOISES * self._meter.noise
        if self._resetting:
            self._resetting = pose.from_zero < step
        else:  # A moving robot has left zero again by the time that it says so.
            self._resetting = pose.from_zero < _NEAR_ZERO + travel and step > near
        if (margin := robot.jump_margin) is None:
            margin = max(_LEAST_JUMP, _JUMP_NOISES * max(self._meter.noise, spread))
        if step <= (_FROM_ZERO if self._resetting else margin + self._jump_travel):
            self._suspect = None  # No jump, or a glitch that is over.
            return False
        if (
            suspect is None
            or math.dist(suspect.position, pose.position) > margin + self._travel(suspect, pose)
            or pose.arrived - suspect.arrived > robot.pose_timeout
        ):
            self._steady_since = pose.arrived
        if pose.arrived - self._steady_since < robot.jump_timeout:
            self._suspect = pose
            return True
        if self._resetting and robot.supervise:
            self._halt.reason = HaltReason.ODOMETRY_RESET
        self._suspect = None
        self._good.clear()
        self._jumps += 1
        return False

    def _travel(self, before: _Reading, after: _Reading) -> float:
        robot = self._settings.robot
        speed = robot.jump_speed or (30.0 if robot.slot is None else 4 * robot.max_speed)
        return speed * max(after.arrived - before.arrived, self._gap(before, after))

    def _gap(self, before: _Reading, after: _Reading) -> float:
        """Return the time between two poses: by their stamps if those agree with the arrivals."""
        by_arrival, by_stamp = after.arrived - before.arrived, (after.stamp - before.stamp) / 1e9
        agrees = by_stamp > 0 and abs(by_stamp - by_arrival) < self._settings.robot.pose_timeout
        return by_stamp if agrees else by_arrival

    def _velocity(self, pose: _Reading) -> Vector:
        """Difference two poses. Most pose types carry no velocity, and frames differ if they do."""
        for before in reversed(self._good):
            gap = self._gap(before, pose)
            if gap > self._settings.robot.pose_timeout:
                break
            if gap >= _VELOCITY_WINDOW:
                return ((Vec(*pose.position) - Vec(*before.position)) * (1 / gap)).xyz()
        return 0.0, 0.0, 0.0
