"""Rest a robot that tries and gets nowhere, until something changes.

It goes by what the law wants and what the robot then does, so it suits any law.
"""

import math
from typing import NamedTuple

from mwnppac_ros.common.geometry import ZERO, Vec
from mwnppac_ros.control.avoidance import LOOK_AHEAD, Laser
from mwnppac_ros.control.motion import Motion
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings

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
    wanted: Vec
    free_way: float


class Progress:
    def __init__(self, settings: Settings, tracker: Tracker, laser: Laser, motion: Motion) -> None:
        self._settings, self._tracker, self._laser, self._motion = settings, tracker, laser, motion
        self.forget()

    def forget(self) -> None:
        self._rest: _Rest | None = None
        self._start: Vec | None = None
        self._wanted = ZERO
        self._way = self._furthest = self._tried = self._idle = 0.0
        self._hindered = False

    def check(self, wanted: Vec, dt: float) -> StopReason | None:
        """Take what the law wants now. Return why the robot is to rest, if it is."""
        if self._rest:
            if not self._has_changed(self._rest, wanted):
                return self._rest.reason
            self.forget()
        if not wanted.length():
            self._idle += dt
            if self._idle > _AT_EASE:
                self.forget()
            return None

        robot, position = self._settings.robot, self._tracker.position
        self._start, self._idle = self._start or position, 0.0
        moved, step = position - self._start, wanted.limited(robot.max_speed) * dt
        self._wanted, self._way = self._wanted + step, self._way + step.length()
        self._furthest = max(self._furthest, moved.length())
        self._tried += dt
        self._hindered |= self._motion.hindered
        noise = _NOISES * self._tracker.noise
        # It takes longer to tell through noise.
        if self._tried < robot.progress_timeout + noise / (_LEAST_SHARE * robot.max_speed):
            return None
        free_way = self._free_way(wanted)
        free = free_way >= min(wanted.level().length() / robot.gain, LOOK_AHEAD)
        gave_way = self._hindered and free and self._furthest > _ENOUGH + noise
        if gave_way or self._got_somewhere(moved, noise):
            self.forget()
            return None
        self._rest = _Rest(self._cause(wanted), wanted, free_way)
        return self._rest.reason

    def _got_somewhere(self, moved: Vec, noise: float) -> bool:
        length, swung = self._wanted.length(), 2 * self._tracker.swing.radius
        if length > self._way / 2:  # It wanted to go one way throughout.
            return moved.dot(self._wanted) / length > min(_LEAST_SHARE * length, _ENOUGH)
        return self._furthest > max(_LEAST_SHARE * self._way, 2 * noise) + swung

    def _cause(self, wanted: Vec) -> StopReason:
        speed = min(wanted.length(), self._settings.robot.max_speed)
        if self._motion.bounded(wanted).length() < speed / 2:
            return StopReason.AT_BOUND
        if abs(self._wanted.z) > 2 * self._wanted.level().length():
            return StopReason.CANNOT_CLIMB
        if self._laser.obstacles and not self._laser.obstacles.sees(wanted):
            return StopReason.UNSEEN
        return StopReason.BLOCKED if self._hindered else StopReason.NO_PROGRESS

    def _has_changed(self, rest: _Rest, wanted: Vec) -> bool:
        noise, gain = _NOISES * self._tracker.noise, self._settings.robot.gain
        aim_moved, far = (wanted - rest.wanted).length() / gain, rest.wanted.length() / gain
        if aim_moved > max(_OTHER_AIM, far / 4) + 2 * noise:
            return True
        if rest.reason is StopReason.UNSEEN:
            return self._laser.obstacles is not None and self._laser.obstacles.sees(rest.wanted)
        return self._free_way(rest.wanted) > rest.free_way + _OPENED + noise

    def _free_way(self, wanted: Vec) -> float:
        obstacles, radius = self._laser.obstacles, self._settings.robot.radius
        return obstacles.free_way(wanted, self._tracker.position, radius) if obstacles else math.inf
