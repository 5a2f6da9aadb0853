"""Decide whether a robot's pose is good. A bad one never reaches a centroid or a command.

Age is judged by arrival, since a driver's stamps may be months off.
"""

import math
from collections import deque

from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.common.geometry import Quaternion, yaw_of
from mwnppac_ros.control.frames import SourceFrame, enu_of
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.protocol.messages import Sample
from mwnppac_ros.swarm.model import Robot, Swarm

STEADY_TIME = 1.0
"""How long a pose must stay plausible after a jump, s."""
_VELOCITY_WINDOW = 0.05
_TICKS = 5
"""How often stamps must have advanced before their standing still means anything."""
_COARSE_STAMP = 1.2
"""Some drivers stamp in whole seconds."""


class PoseFilter:
    """Turns what a source reports into samples in the shared frame."""

    def __init__(self, robot: Robot, swarm: Swarm) -> None:
        self._robot = robot
        self._frame = SourceFrame(robot)
        self._datum = swarm.datum
        self._extent = swarm.protocol.extent
        self._speed = robot.jump_speed or (30.0 if robot.slot is None else 4 * robot.max_speed)
        self._state: Sample | PoseProblem = PoseProblem.NO_POSE
        self._good: deque[Sample] = deque(maxlen=200)
        self._suspect: Sample | None = None
        self._steady_since = 0.0
        self._jump_allowance = 0.0
        self._changed: Sample | None = None
        self._ticks = 0

    def sense(self, now: float) -> Sample | PoseProblem:
        """Return the current pose, or why there is none. Another thread may call this."""
        state = self._state
        if isinstance(state, Sample) and now - state.arrived > self._robot.pose_timeout:
            return PoseProblem.STALE
        return state

    def take_pose(self, position: Vector, orientation: Quaternion, stamp: int, now: float) -> None:
        """Take a pose in the source's frame."""
        if not all(map(math.isfinite, position)):
            self._state = PoseProblem.NOT_FINITE
        elif not any(position) and not any(orientation):
            self._state = PoseProblem.HIDDEN
        elif max(map(abs, position)) > 4 * self._extent:  # Too large even to convert safely.
            self._state = PoseProblem.DIVERGED
        else:
            self._judge(*self._frame.to_shared(position, yaw_of(orientation)), stamp, now)

    def take_fix(self, fix: Vector, *, valid: bool, stamp: int, now: float) -> None:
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
            self._judge(enu_of((latitude, longitude, height), self._datum), None, stamp, now)

    def _judge(self, position: Vector, yaw: float | None, stamp: int, now: float) -> None:
        sample = Sample(position=position, yaw=yaw, arrived=now, stamp=stamp)
        if max(map(abs, position)) > self._extent:
            self._state = PoseProblem.DIVERGED
        elif self._is_frozen(sample):
            self._state = PoseProblem.FROZEN
        elif self._is_jump(sample):
            self._state = PoseProblem.JUMPED
        else:
            self._state = Sample(
                position=position,
                velocity=self._velocity(sample),
                yaw=yaw,
                arrived=now,
                stamp=stamp,
            )
            self._good.append(sample)

    def _is_frozen(self, sample: Sample) -> bool:
        """Tell a bridge that repeats its last pose from a driver whose stamps never move."""
        last = self._changed
        if last and (sample.stamp, sample.position) == (last.stamp, last.position):
            waited = sample.arrived - last.arrived
            return self._ticks >= _TICKS and waited > max(self._robot.pose_timeout, _COARSE_STAMP)
        ticking = last is not None and 0 <= sample.stamp - last.stamp <= _COARSE_STAMP * 1e9
        self._ticks = self._ticks + (sample.stamp != last.stamp) if last and ticking else 0
        self._changed = sample
        return False

    def _is_jump(self, sample: Sample) -> bool:
        if not self._good:
            return False
        last, suspect = self._good[-1], self._suspect
        if suspect is None:
            self._jump_allowance = self._allowance(last, sample)
        if math.dist(last.position, sample.position) <= self._jump_allowance:
            self._suspect = None  # No jump, or a glitch that is over.
            return False
        if (
            suspect is None
            or math.dist(suspect.position, sample.position) > self._allowance(suspect, sample)
            or sample.arrived - suspect.arrived > self._robot.pose_timeout
        ):
            self._steady_since = sample.arrived
        if sample.arrived - self._steady_since < STEADY_TIME:
            self._suspect = sample
            return True
        self._suspect = None
        self._good.clear()
        return False

    def _allowance(self, before: Sample, after: Sample) -> float:
        gap = max(after.arrived - before.arrived, self._gap(before, after))
        return self._robot.jump_margin + self._speed * gap

    def _gap(self, before: Sample, after: Sample) -> float:
        """Return the time between two poses: by their stamps if those agree with the arrivals."""
        by_arrival, by_stamp = after.arrived - before.arrived, (after.stamp - before.stamp) / 1e9
        agrees = by_stamp > 0 and abs(by_stamp - by_arrival) < self._robot.pose_timeout
        return by_stamp if agrees else by_arrival

    def _velocity(self, sample: Sample) -> Vector:
        """Difference two poses. Most pose types carry no velocity, and frames differ if they do."""
        for before in reversed(self._good):
            gap = self._gap(before, sample)
            if gap > self._robot.pose_timeout:
                break
            if gap >= _VELOCITY_WINDOW:
                pairs = zip(sample.position, before.position, strict=True)
                x, y, z = ((after - earlier) / gap for after, earlier in pairs)
                return x, y, z
        return 0.0, 0.0, 0.0
