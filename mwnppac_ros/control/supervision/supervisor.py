"""Decide what the checks of one robot lead to: a halt, a rest or a warning."""

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.control.avoidance import Obstacles
from mwnppac_ros.control.halt import Halt, HaltReason
from mwnppac_ros.control.motion import Motion
from mwnppac_ros.control.reasons import Reason, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.supervision.fence import Fence
from mwnppac_ros.control.supervision.height import HeightCheck
from mwnppac_ros.control.supervision.motion_check import MotionCheck
from mwnppac_ros.control.supervision.progress import Progress
from mwnppac_ros.swarm.model import Robot, Swarm


class Supervisor:
    """A pose that has never changed may come from a test and no robot, so is only warned of."""

    def __init__(self, swarm: Swarm, tracker: Tracker, motion: Motion, halt: Halt) -> None:
        self._tracker = tracker
        self._halt = halt
        self._motion_check = MotionCheck(tracker)
        self._fence = Fence(swarm.workspace, tracker)
        self._progress = Progress(tracker, motion)
        self._height = HeightCheck(tracker)
        self._excused = False
        self._jumps = 0

    @property
    def doubts_pose(self) -> bool:
        return self._excused and not self._tracker.has_moved

    def forbids_climbing(self, robot: Robot) -> bool:
        return self._height.stuck and (self._tracker.has_moved or robot.dead_sensor == "stop")

    def start_over(self) -> None:
        """Forget what came before, as after a stop in which the robot may have been moved."""
        self._motion_check.forget()
        self._fence.forget()
        self.try_again()

    def try_again(self) -> None:
        """End a rest, as for a new goal."""
        self._progress.forget()
        self._height.forget()

    def take_pose(self, pose: Pose, robot: Robot) -> None:
        """Take a new pose. This may halt the robot."""
        if pose.jumps != self._jumps:
            self._jumps = pose.jumps
            self.start_over()
        if self.doubts_pose:
            self._motion_check.forget()  # Once it does move, that is judged afresh.
        if robot.supervise and (fault := self._motion_check.take_pose(pose, robot)):
            self._halt_unless_excused(fault, robot)

    def check(
        self, wanted: Array, robot: Robot, obstacles: Obstacles | None, dt: float
    ) -> Reason | None:
        """Take what the law wants. Return why the robot may not do that, if so."""
        if not robot.supervise:
            return None
        self._height.check(dt)
        if self._fence.check(robot, dt):
            self._halt_unless_excused(HaltReason.OUTSIDE, robot)
        rest = self._progress.check(wanted, robot, obstacles, dt)
        if rest in (StopReason.NO_PROGRESS, StopReason.CANNOT_CLIMB) and self._excuse(robot):
            self._progress.forget()
            rest = None
        return self._halt.reason or rest

    def _halt_unless_excused(self, reason: HaltReason, robot: Robot) -> None:
        if not self._excuse(robot):
            self._halt.reason = self._halt.reason or reason

    def _excuse(self, robot: Robot) -> bool:
        self._excused = robot.dead_sensor == "warn" and not self._tracker.has_moved
        return self._excused
