"""Rest a robot that tries and gets nowhere, until something changes.

It goes by what the law wants and what the robot then does, so it suits any law.
"""

import math
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.control.avoidance import LOOK_AHEAD, Obstacles
from mwnppac_ros.control.motion import Motion, limited
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.swarm.model import Robot

_LEAST_SHARE, _ENOUGH = 0.1, 0.1
"""Progress is that share of the wanted way, or else that many metres."""
_AT_EASE = 1.0
"""A robot that has wanted nothing for this long is not trying, s."""
_NOISES = 4.0
_OTHER_AIM = 0.05
_OPENED = 0.1
"""A blocked robot tries again when its aim has moved, or its way has opened, by these metres."""


class _Rest(NamedTuple):
    reason: StopReason
    wanted: Array
    free_way: float


class Progress:
    def __init__(self, tracker: Tracker, motion: Motion) -> None:
        self._tracker = tracker
        self._motion = motion
        self.forget()

    def forget(self) -> None:
        self._rest: _Rest | None = None
        self._start: Array | None = None
        self._wanted: Array = np.zeros(3)
        self._way = self._furthest = self._tried = self._idle = 0.0
        self._hindered = False

    def check(
        self, wanted: Array, robot: Robot, obstacles: Obstacles | None, dt: float
    ) -> StopReason | None:
        """Take what the law wants now. Return why the robot is to rest, if it is."""
        if self._rest:
            if not self._has_changed(self._rest, wanted, robot, obstacles):
                return self._rest.reason
            self.forget()
        self._idle = 0.0 if wanted.any() else self._idle + dt
        if self._idle > _AT_EASE:
            self.forget()
        if not wanted.any():
            return None

        position, step = self._tracker.position, limited(wanted, robot.max_speed) * dt
        if self._start is None:
            self._start = position
        self._wanted, self._way = self._wanted + step, self._way + math.hypot(*step)
        self._furthest = max(self._furthest, math.dist(position, self._start))
        self._tried += dt
        self._hindered |= self._motion.hindered
        noise = _NOISES * self._tracker.noise
        # It takes longer to tell through noise.
        if self._tried < robot.progress_timeout + noise / (_LEAST_SHARE * robot.max_speed):
            return None
        free_way = self._free_way(wanted, robot, obstacles)
        free = free_way >= min(math.hypot(*wanted[:2]) / robot.gain, LOOK_AHEAD)
        gave_way = self._hindered and free and self._furthest > _ENOUGH + noise
        if gave_way or self._got_somewhere(position - self._start, noise):
            self.forget()
            return None
        self._rest = _Rest(self._cause(wanted, robot, obstacles), wanted, free_way)
        return self._rest.reason

    def _got_somewhere(self, moved: Array, noise: float) -> bool:
        length = math.hypot(*self._wanted)
        if length > self._way / 2:  # It wanted to go one way throughout.
            return float(moved @ self._wanted) / length > min(_LEAST_SHARE * length, _ENOUGH)
        return self._furthest > max(_LEAST_SHARE * self._way, 2 * noise)

    def _cause(self, wanted: Array, robot: Robot, obstacles: Obstacles | None) -> StopReason:
        allowed = self._motion.bounded(wanted, robot)
        if math.hypot(*allowed) < min(math.hypot(*wanted), robot.max_speed) / 2:
            return StopReason.AT_BOUND
        if abs(self._wanted[2]) > 2 * math.hypot(*self._wanted[:2]):
            return StopReason.CANNOT_CLIMB
        if obstacles and not obstacles.sees(wanted):
            return StopReason.UNSEEN
        return StopReason.BLOCKED if self._hindered else StopReason.NO_PROGRESS

    def _has_changed(
        self, rest: _Rest, wanted: Array, robot: Robot, obstacles: Obstacles | None
    ) -> bool:
        noise = _NOISES * self._tracker.noise
        aim_moved = math.dist(wanted, rest.wanted) / robot.gain
        far = math.hypot(*rest.wanted) / robot.gain
        if aim_moved > max(_OTHER_AIM, far / 4) + 2 * noise:
            return True
        if rest.reason is StopReason.UNSEEN:
            return obstacles is not None and obstacles.sees(rest.wanted)
        return self._free_way(rest.wanted, robot, obstacles) > rest.free_way + _OPENED + noise

    def _free_way(self, wanted: Array, robot: Robot, obstacles: Obstacles | None) -> float:
        if obstacles is None:
            return math.inf
        return obstacles.free_way(wanted, self._tracker.position, robot.radius)
