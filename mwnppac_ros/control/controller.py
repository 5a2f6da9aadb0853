"""One robot's controller. It knows its own pose, its own slot and the estimate, and no more.

It stops whenever something that it needs is missing or stale. To stop is a zero velocity or, for
a set-point, to hold the last good pose.
"""

import math
import traceback
from pathlib import Path

import numpy as np

from mwnppac_ros.common.arrays import Array, as_vector
from mwnppac_ros.control.avoidance import Obstacles, Scan
from mwnppac_ros.control.law import ControlLaw, Situation
from mwnppac_ros.control.motion import Motion, SetPoint, Velocity
from mwnppac_ros.control.reasons import EXPECTED, PoseProblem, Reason, StopReason
from mwnppac_ros.protocol.messages import Estimate, Sample
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Robot, Swarm

PERIOD = 0.05
"""Seconds between commands."""
GLIDE_SPEED = 0.02
"""How fast the formation re-centres on its goal after a change of roster, m/s."""
_SCAN_TIMEOUT = 0.5
_LONGEST_HOLD = 0.5
"""A set-point that holds the robot is never further from it than this, m."""


class Controller:
    """Gives a command whenever asked."""

    def __init__(self, *, robot: Robot, swarm: Swarm, law: ControlLaw) -> None:
        self.robot = robot
        self.uses_set_points = robot.command_type == "PoseStamped"
        self.reason: Reason | None = StopReason.STARTING
        """Why it is stopped. None while it steers."""
        self._detail = ""
        self._swarm = swarm
        self._law = law
        self._motion = Motion(swarm.workspace)
        self._timeout = robot.estimate_timeout or max(
            1.0, 3 / swarm.protocol.rate, len(swarm.robots) / 10
        )
        self._estimate: Estimate | None = None
        self._obstacles: Obstacles | None = None
        self._estimated = self._scanned = self._commanded = -math.inf
        self._settled_mean_slot: Array | None = None
        self._good: SetPoint | None = None
        self._hold: SetPoint | None = None
        self._heading: float | None = None

    @property
    def stopped_because(self) -> str:
        """The reason in words, or an empty string."""
        return f"{self.reason} {self._detail}".rstrip() if self.reason else ""

    @property
    def fault(self) -> str:
        """Why it is stopped, unless it was asked to or only waits for the swarm."""
        return "" if self.reason in EXPECTED else self.stopped_because

    def take_estimate(self, estimate: Estimate, now: float) -> None:
        values = (*estimate.centroid, *estimate.velocity, *estimate.mean_slot, estimate.sampled)
        recent = now - estimate.sampled <= 2 * self._timeout + self.robot.pose_timeout
        if recent and estimate.roster and all(map(math.isfinite, values)):
            self._estimate, self._estimated = estimate, now

    def take_scan(self, scan: Scan, pose: Sample | PoseProblem, now: float) -> None:
        """Take a scan. One that cannot be placed or read is left to go stale."""
        if isinstance(pose, Sample) and pose.yaw is not None:
            try:
                yaw = pose.yaw + self.robot.scan_yaw
                self._obstacles = Obstacles(scan, np.array(pose.position), yaw)
            except ValueError:
                return
            self._scanned = now

    def steer(
        self, pose: Sample | PoseProblem, orders: ActiveOrders, now: float, *, held: bool = False
    ) -> Velocity | SetPoint | None:
        """Return the next command. None only if there has never been a pose to hold.

        `held` says that the robot's own service has stopped it.
        """
        dt, self._commanded = min(now - self._commanded, 2 * PERIOD), now
        if isinstance(pose, PoseProblem):
            return self.stop(pose)
        if self._heading is None:
            self._heading = pose.yaw  # A set-point keeps the heading that the robot had at first.
        self._good = SetPoint(pose.position, self._heading or 0.0)
        # It was carried off, or its frame has jumped. The old hold would now be an order to fly.
        if self._hold and math.dist(self._hold.position, pose.position) > _LONGEST_HOLD:
            self._hold = self._good
        if reason := self._reason_to_stop(pose, orders, held, now):
            return self.stop(reason)
        if self._estimate is None or now - self._estimated > self._timeout:
            return self.stop(StopReason.NO_CENTROID)

        position = np.array(pose.position)
        situation = self._situation(position, self._estimate, orders, now, dt)
        try:
            wanted = np.array(self._law.velocity(situation), dtype=np.float64)
        except BaseException as error:  # Its text could hold a position, so that is not told.
            frame = traceback.extract_tb(error.__traceback__)[:2][-1]
            where = f"{Path(frame.filename).name}:{frame.lineno}"
            if isinstance(error, AttributeError | NameError) and (error.name or "").isidentifier():
                where += f", for `{error.name}`"
            return self.stop(StopReason.LAW_RAISED, f"{type(error).__name__} at {where}")
        if wanted.shape != (3,) or not np.all(np.abs(wanted) < 1e100):
            return self.stop(StopReason.LAW_RETURNED_NONSENSE)
        self.reason = None
        if self.uses_set_points:
            return self._set_point(wanted, position, self._good, dt)
        return self._motion.drive_base(
            wanted, self.robot, position, pose.yaw or 0.0, self._obstacles, dt
        )

    def stop(self, reason: Reason, detail: str = "") -> Velocity | SetPoint | None:
        """Return the command that stops the robot."""
        if self.reason is None or self._hold is None:
            self._hold = self._good
        self.reason, self._detail = reason, detail
        self._motion.stop()
        return self._hold if self.uses_set_points else Velocity()

    def _reason_to_stop(
        self, pose: Sample, orders: ActiveOrders, held: bool, now: float
    ) -> StopReason | None:
        if orders.stopped:
            return StopReason.BY_OPERATOR
        if held:
            return StopReason.BY_SERVICE
        if pose.yaw is None and (self.robot.avoid or not self.uses_set_points):
            return StopReason.NO_HEADING
        if self.robot.avoid and now - self._scanned > _SCAN_TIMEOUT:
            return StopReason.NO_SCAN
        return None

    def _situation(
        self, position: Array, estimate: Estimate, orders: ActiveOrders, now: float, dt: float
    ) -> Situation:
        # A change of roster moves the centroid and the mean slot alike, and so moves no place. But
        # the centroid is then off the goal. The goal is shifted with it, and glides back.
        mean_slot = np.array(estimate.mean_slot)
        shift = np.zeros(3)
        if self._settled_mean_slot is not None:
            shift = mean_slot - self._settled_mean_slot
            shift *= max(0.0, 1 - GLIDE_SPEED * dt / max(math.hypot(*shift), 1e-12))
        self._settled_mean_slot = mean_slot - shift
        goal = None if orders.goal is None else orders.goal + shift
        if goal is not None and math.isnan(goal[2]):
            goal[2] = estimate.centroid[2]
        return Situation(
            position=position.copy(),
            slot=np.array(self.robot.slot),
            centroid=np.array(estimate.centroid),
            centroid_velocity=np.array(estimate.velocity),
            age=now - estimate.sampled,
            mean_slot=mean_slot,
            goal=goal,
            robots=len(estimate.roster),
            gain=self.robot.gain,
            arrive_within=self.robot.arrive_within,
            stretch=self._swarm.stretch,
            planar=self.robot.drive == "differential",
        )

    def _set_point(self, wanted: Array, position: Array, here: SetPoint, dt: float) -> SetPoint:
        velocity = self._motion.move_freely(wanted, self.robot, position, self._obstacles, dt)
        if velocity.any():
            self._hold = None
            # Half a second ahead, or less if that would be beyond the law's own aim.
            ahead = self._motion.inside(position + velocity / max(self.robot.gain, 2.0), position)
            return SetPoint(as_vector(ahead), here.yaw)
        self._hold = self._hold or here  # A set-point that followed the pose would drift with it.
        return self._hold
