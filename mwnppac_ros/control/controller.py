"""One robot's controller. It knows its own pose, its own slot and the estimate, and no more.

It stops whenever something that it needs is missing or stale. To stop is a zero velocity or, for
a set-point, to hold the last one.
"""

import math
import traceback
from pathlib import Path

import numpy as np

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.common.motion_models import HOLONOMIC
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.avoidance import Laser
from mwnppac_ros.control.formation.memory import Memory, Stored
from mwnppac_ros.control.formation.pace import Pace, Target, target_of
from mwnppac_ros.control.law import ControlLaw, Situation
from mwnppac_ros.control.motion import Motion, SetPoint, Velocity
from mwnppac_ros.control.reasons import (
    EXPECTED,
    Doubt,
    Halt,
    HaltReason,
    PoseProblem,
    Reason,
    StopReason,
)
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.scans import Scan
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.sensing.zeros import ZeroCheck
from mwnppac_ros.control.set_points import SetPoints
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.control.situations import Situations
from mwnppac_ros.control.supervision.progress import Progress
from mwnppac_ros.control.supervision.supervisor import Supervisor
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Robot, Swarm

PERIOD = 0.05
"""Seconds between commands."""
_LOOK_AHEAD = 0.5
"""A set-point leads by at most this long, s."""
_OLDEST_POSE = 2.0
_LONGEST_TIMEOUT = 3.0
"""Slow links stretch the default `estimate_timeout` to no more than this, s."""
_LONG_STOP = 2.0
_STREAM_GAP = 1.0
"""Orders that follow each other sooner than this are one attempt, s."""

Command = Velocity | SetPoint | None
"""None if there is nothing to publish."""


class Controller:
    """Gives a command whenever asked."""

    def __init__(
        self,
        *,
        settings: Settings,
        swarm: Swarm,
        law: ControlLaw,
        entropy: Entropy,
        halt: Halt | None = None,
        memory: Stored | None = None,
    ) -> None:
        self._settings, robot = settings, settings.robot
        self.uses_set_points = robot.command_type == "PoseStamped"
        self.reason: Reason | None = StopReason.STARTING
        """Why it is stopped. None while it steers."""
        self._detail = ""
        self._law, self._halt = law, halt or Halt()
        self._tracker = tracker = Tracker(settings)
        self.laser = Laser(settings)
        self.zeros = ZeroCheck(settings, swarm, entropy)
        self.set_points = SetPoints(settings, swarm.workspace, tracker)
        self._motion = Motion(settings, swarm.workspace, tracker, self.laser)
        self.pace = Pace(settings, swarm, tracker, entropy, Memory(swarm, robot, memory or {}))
        self._situations = Situations(settings, swarm, tracker, self.pace)
        progress = Progress(settings, tracker, self.laser, self._motion)
        self._supervisor = Supervisor(settings, swarm, tracker, progress, self._halt)
        self._usual_timeout = max(1.0, 3 / swarm.protocol.rate, len(swarm.robots) / 10)
        self._estimate: tuple[Estimate, float] | None = None
        self._target: Target | None = None
        self._now = self._ordered_at = -math.inf
        self._resumed = 0
        self._stopped_at = math.inf

    @property
    def robot(self) -> Robot:
        return self._settings.robot

    @property
    def memory(self) -> Stored:
        """What to store, and to hand to the next run's controller under the same swarm file."""
        return self.pace.memory.stored

    @property
    def stopped_because(self) -> str:
        """The reason in words, or an empty string."""
        return f"{self.reason} {self._detail}".rstrip() if self.reason else ""

    @property
    def fault(self) -> str:
        """Why it is stopped, unless it was asked to or only waits for the swarm."""
        return "" if self.reason in EXPECTED else self.stopped_because

    @property
    def doubt(self) -> Doubt | None:
        if self._supervisor.doubts_pose:
            return Doubt.STILL_POSE
        if self._settings.holds_height:
            return Doubt.VAGUE_HEIGHT
        if self._supervisor.forbids_climbing:
            return Doubt.STUCK_HEIGHT
        if self.laser.dead and self.robot.dead_sensor != "stop":
            return Doubt.EMPTY_SCAN
        if self.pace.manoeuvre.withholds:
            return Doubt.WITHHELD_ORDER
        return Doubt.UNPLACED_SET_POINTS if self.set_points.unplaced else None

    def has_arrived(self, orders: ActiveOrders) -> bool:
        """Tell whether every robot is at its final place."""
        latest = self._estimate
        return latest is not None and self.pace.has_arrived(latest[0], orders)

    def take_estimate(self, estimate: Estimate, now: float) -> None:
        """Another thread may call this."""
        means = *estimate.centroid, *estimate.velocity, *estimate.mean_slot, *estimate.mean_slots
        values = *means, *estimate.formation, estimate.sampled
        recent = now - estimate.sampled <= 2 * self._timeout(estimate) + self.robot.pose_timeout
        if recent and estimate.roster and all(map(math.isfinite, values)):
            self.zeros.take_estimate(estimate)
            self._estimate = estimate, now

    def take_scan(self, scan: Scan, pose: Pose | PoseProblem, now: float) -> None:
        if isinstance(pose, Pose) and pose.yaw is not None:
            self._take_pose(pose)
            self.laser.take_scan(scan, self._tracker, now)

    def resume(self) -> None:
        """Lift a halt or end a rest."""
        self._halt.reason = None
        self._supervisor.try_again()

    def steer(
        self, pose: Pose | PoseProblem, orders: ActiveOrders, now: float, *, held: bool = False
    ) -> Command:
        """Return the next command. `held` says that the robot's own service has stopped it."""
        gap, self._now = now - self._now, now
        dt = min(gap, 4 * PERIOD)
        self._tracker.advance(self._motion.velocity, self._motion.turn, dt, gap - dt)
        self.set_points.catch_up(min((gap - dt) / _LOOK_AHEAD, 1.0))
        if isinstance(pose, PoseProblem):
            self.pace.give_up()
            return self._interrupt(self._halt.reason or pose)
        self._take_pose(pose)
        self._settings.take_height_error(pose.height_spread)
        if self.uses_set_points and not self._is_silent:
            self.set_points.take_pose(pose, now)
        situation = self._situation(pose, orders, dt)
        reason = self._reason_to_stop(pose, orders, held, situation is not None)
        if reason or situation is None:
            return self._interrupt(reason or StopReason.NO_CENTROID)

        wanted = self._ask_law(situation)
        if isinstance(wanted, tuple):
            return self.stop(*wanted)
        self._situations.note_outcome(situation, wanted, dt)
        if reason := self._supervisor.check(wanted, dt):
            return self.stop(reason)
        self.reason, self._stopped_at = None, math.inf
        return self._move(wanted.level(self._supervisor.forbids_climbing), min(dt, 2 * PERIOD))

    def stop(self, reason: Reason, detail: str = "") -> Command:
        """Return the command that stops the robot. Another thread may call this."""
        self.reason, self._detail = reason, detail
        self._stopped_at = min(self._stopped_at, self._now) if self._now > -math.inf else math.inf
        self._motion.stop()
        if self._is_silent and reason is not StopReason.SETTLING:
            self.set_points.let_go()
            return None
        return self.set_points.hold() if self.uses_set_points else Velocity()

    @property
    def _is_silent(self) -> bool:
        return self._now - self._stopped_at > (self.robot.silent_after or math.inf)

    def _timeout(self, estimate: Estimate) -> float:
        """Return how long it may steer by an estimate: if that is safe, until the next is due."""
        due = estimate.epoch_time if estimate.epoch_time < _LONGEST_TIMEOUT else 0.0
        stretched = min(1.5 * due, _LONGEST_TIMEOUT)
        return self.robot.estimate_timeout or max(self._usual_timeout, stretched)

    def _situation(self, pose: Pose, orders: ActiveOrders, dt: float) -> Situation | None:
        """Work it out for a stopped robot too, since that sets the brake that holds the others."""
        latest = self._estimate
        if latest is None or self._now - latest[1] > self._timeout(latest[0]):
            self.pace.give_up()
            return None
        resumed, self._resumed = self._resumed != self._halt.resumes, self._halt.resumes
        target = target_of(orders)
        if target != self._target or resumed or orders.stopped:
            # If each goal of a stream were a fresh start, a blocked robot would never say so.
            if resumed or orders.stopped or self._now - self._ordered_at > _STREAM_GAP:
                self._supervisor.try_again()
            self._target, self._ordered_at = target, self._now
            self._situations.wake()
        return self._situations.make(pose, latest[0], orders, self._now, dt)

    def _interrupt(self, reason: Reason) -> Command:
        """Stop. Short stops leave supervision running, or a flickering input would turn it off."""
        if isinstance(reason, HaltReason) or self._now - self._stopped_at > _LONG_STOP:
            self._supervisor.start_over()
        if reason is HaltReason.ODOMETRY_RESET:  # The set-point was in the frame that is gone.
            self.set_points.let_go()
        return self.stop(reason)

    def _take_pose(self, pose: Pose) -> None:
        if self._tracker.take_pose(pose):
            self._supervisor.take_pose(pose)

    def _reason_to_stop(
        self, pose: Pose, orders: ActiveOrders, held: bool, has_centroid: bool
    ) -> Reason | None:
        robot, now = self.robot, self._now
        if self._halt.reason:
            return self._halt.reason
        if self.uses_set_points and self.set_points.is_far:
            return StopReason.OFF_SET_POINT
        if doubted := self.zeros.reason_to_stop:
            return doubted
        if orders.stopped:
            return StopReason.RESTARTED if orders.restarted else StopReason.BY_OPERATOR
        if held:
            return StopReason.BY_SERVICE
        oldest = robot.steer_timeout or min(robot.pose_timeout, _OLDEST_POSE)
        if pose.undated or now - pose.arrived > oldest:
            return StopReason.OLD_POSE
        body_frame = not self.uses_set_points and robot.command_frame == "body"
        if pose.yaw is None and (robot.avoid or body_frame):
            return StopReason.NO_HEADING
        if robot.avoid and (reason := self.laser.reason_to_stop(now)):
            return reason
        return self.set_points.prepare(pose, now, go=has_centroid) if self.uses_set_points else None

    def _ask_law(self, situation: Situation) -> Vec | tuple[StopReason, str]:
        try:
            wanted = np.array(self._law.velocity(situation), dtype=np.float64)
        except KeyboardInterrupt:  # Ctrl-C, in a simulation.
            raise
        except BaseException as error:  # Its text could hold a position, so that is not told.
            frame = traceback.extract_tb(error.__traceback__)[:2][-1]
            where = f"{Path(frame.filename).name}:{frame.lineno}"
            if isinstance(error, AttributeError | NameError) and (error.name or "").isidentifier():
                where += f", for `{error.name}`"
            return StopReason.LAW_RAISED, f"{type(error).__name__} at {where}"
        if wanted.shape != (3,) or not (velocity := Vec(*wanted.tolist())).length() < 1e100:
            return StopReason.LAW_RETURNED_NONSENSE, ""
        return velocity.level(situation.planar)

    def _move(self, wanted: Vec, dt: float) -> Command:
        motion = self._motion
        if not self.uses_set_points:
            return motion.drive(wanted, self.pace.way_to_face, dt)
        motion.move(wanted, HOLONOMIC, dt)  # An autopilot finds its own way to a set-point.
        # Half a second ahead, or less if that would be beyond the law's own aim.
        ahead = motion.velocity * min(_LOOK_AHEAD, 1 / self.robot.gain)
        return self.set_points.lead(motion.velocity * dt, ahead)
