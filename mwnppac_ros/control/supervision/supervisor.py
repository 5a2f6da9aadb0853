"""Decide what the checks of one robot lead to: a halt, a rest or a warning."""

import math

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.control.reasons import Halt, HaltReason, Reason, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.control.supervision.motion_check import MotionCheck
from mwnppac_ros.control.supervision.progress import Progress
from mwnppac_ros.control.supervision.turn_check import TurnCheck
from mwnppac_ros.swarm.model import Robot, Swarm, Workspace

_WELL_OUTSIDE, _FURTHER, _NEARER = 0.5, 0.3, 0.1
_SLOW = 0.05
"""A dead band may swallow a slower climb, m/s."""
_MOVED, _COMMANDED = 0.1, 0.5
_NOISES = 5.0
_BLIND_WAY = 1.0
"""How far a robot is told to go by default on a pose that has never changed, m."""


class Supervisor:
    """A pose that has never changed may come from a test and no robot. `dead_sensor` decides."""

    def __init__(
        self, settings: Settings, swarm: Swarm, tracker: Tracker, progress: Progress, halt: Halt
    ) -> None:
        self._settings, self._tracker, self._halt = settings, tracker, halt
        self._motion_check, self._progress = MotionCheck(settings, tracker), progress
        self._turn_check = TurnCheck(settings, tracker)
        self._fence, self._height = Fence(), HeightCheck()
        self._workspace = swarm.workspace
        self._excused: HaltReason | None = None
        """What it would have halted for, had its pose ever changed."""
        self._blind_way = 0.0
        self._jumps = 0

    @property
    def doubts_pose(self) -> bool:
        return bool(self._excused) and not self._tracker.has_moved and not self._halt.reason

    @property
    def forbids_climbing(self) -> bool:
        return self._height.stuck and not self._is_excusable()

    def start_over(self) -> None:
        """Forget what came before, as after a stop in which the robot may have been moved."""
        self._motion_check.forget()
        self._turn_check.forget()
        self._fence = Fence()
        self.try_again()

    def try_again(self) -> None:
        """End a rest, as for a new goal."""
        self._progress.forget()
        self._height = HeightCheck()

    def take_pose(self, pose: Pose) -> None:
        """Take a new pose. This may halt the robot."""
        if pose.jumps != self._jumps:
            self._jumps = pose.jumps
            self.start_over()
        if self.doubts_pose:
            self._motion_check.forget()  # Once it does move, that is judged afresh.
        if self._settings.robot.supervise and (fault := self._motion_check.take_pose(pose)):
            self._halt_unless_excused(fault)
        if self._settings.robot.supervise and self._turn_check.take_pose(pose):
            self._halt_unless_excused(HaltReason.NOT_TURNING)

    def check(self, wanted: Vec, dt: float) -> Reason | None:
        """Take what the law wants. Return why the robot may not do that, if so."""
        robot = self._settings.robot
        if not robot.supervise:
            return None
        self._height.check(self._tracker, dt)
        if self._workspace and self._fence.check(self._workspace, robot, self._tracker, dt):
            self._halt_unless_excused(HaltReason.OUTSIDE)
        rest = self._progress.check(wanted, dt)
        if rest in (StopReason.NO_PROGRESS, StopReason.CANNOT_CLIMB) and self._is_excusable():
            self._progress.forget()
            self._excused, rest = self._excused or HaltReason.NOT_MOVING, None
        if robot.dead_sensor == "auto" and not self._tracker.has_moved:
            # A turn counts by the way of the robot's rim.
            speed = self._tracker.velocity.length() + robot.radius * abs(self._tracker.turn)
            self._blind_way += speed * dt
            if self._blind_way + self._tracker.coast.length() > _BLIND_WAY:
                self._halt.reason = self._halt.reason or self._excused or HaltReason.NOT_MOVING
                self._blind_way = 0.0
        return self._halt.reason or rest

    def _halt_unless_excused(self, reason: HaltReason) -> None:
        if self._is_excusable():
            self._excused = self._excused or reason
        else:
            self._halt.reason = self._halt.reason or reason

    def _is_excusable(self) -> bool:
        return self._settings.robot.dead_sensor != "stop" and not self._tracker.has_moved


class Fence:
    """Notices a robot that is well outside its workspace and not coming back."""

    def __init__(self) -> None:
        self._nearest, self._waited = math.inf, 0.0

    def check(self, workspace: Workspace, robot: Robot, tracker: Tracker, dt: float) -> bool:
        """Take a moment of steering. Return whether the robot must stop."""
        (low, high), position, noise = workspace.bounds, tracker.position, _NOISES * tracker.noise
        outside = (position - position.clipped(Vec(*low), Vec(*high))).level(robot.planar).length()
        self._waited += dt
        if outside <= max(self._nearest - _NEARER, 0.0):
            self._nearest, self._waited = outside, 0.0
        leaving = outside > self._nearest + _FURTHER + noise
        overdue = self._waited > robot.progress_timeout
        return outside > _WELL_OUTSIDE + noise and (leaving or overdue)


class HeightCheck:
    """Notices a height that does not follow the commands.

    The robot may be on the ground, where that does no harm. Or it flies, with a pose that has no
    live height. Either way it is no longer told to climb, and may go on sideways.
    """

    def __init__(self) -> None:
        self.stuck, self._height, self._climb = False, math.inf, 0.0

    def check(self, tracker: Tracker, dt: float) -> None:
        """Take a moment of steering."""
        height, speed, noise = tracker.position.z, tracker.velocity.z, _NOISES * tracker.noise
        if abs(height - self._height) > _MOVED + noise:
            self._height, self._climb = height, 0.0
        self._climb += speed * dt if abs(speed) > _SLOW else 0.0
        self.stuck = abs(self._climb) > _COMMANDED + 2 * noise
