"""Set-points for an autopilot whose zero, or the wind, may put the drone somewhere else.

A set-point of "the pose plus a little" would turn any such offset into a speed. So it starts from
one pose, and from then on moves only by the commanded velocity. The control law then takes up the
offset, and a stopped robot's set-point does not move at all.
"""

import math

from mwnppac_ros.common.geometry import ZERO, Vec
from mwnppac_ros.control.motion import SetPoint
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.swarm.model import Workspace

MAX_OFFSET = 3.0
"""The largest offset that is taken up. No set-point is led further from the drone, m."""
_JUMP, _FASTEST = 0.5, 10.0
"""The autopilot's pose has jumped if it moves by more metres than this, plus this many a second."""
_SETTLING_TIME = 3.0
_HIGHEST_START = 30.0
"""GNSS that puts a drone further above or below its autopilot's zero suggests a wrong datum, m."""


class SetPoints:
    """Positions here are the autopilot's, moved into the shared frame as `origin` says."""

    def __init__(self, settings: Settings, workspace: Workspace | None, tracker: Tracker) -> None:
        self.unplaced = False
        """Only GNSS says where the drone is in its autopilot's frame, which may be metres off."""
        self._settings, self._tracker = settings, tracker
        self._bounds = [Vec(*corner) for corner in (workspace or Workspace()).bounds]
        self._autopilot: Pose | None = None
        self._anchor: Vec | None = None
        """The set-point that holds the drone where it is. None until it has been placed."""
        self._offset = ZERO
        self._ahead = ZERO
        """From the anchor to the last set-point."""
        self._yaw = 0.0
        self._anchored = math.inf
        self._led = False

    @property
    def is_far(self) -> bool:
        """The drone is so far from its set-point that sending it would be an order to fly."""
        return self._distance(self._anchor) > MAX_OFFSET + self._settings.robot.max_speed

    def take_autopilot_pose(self, pose: Pose) -> None:
        last, self._autopilot = self._autopilot, pose
        if last and self._anchor is not None:
            step = Vec(*pose.position) - Vec(*last.position)
            if step.length() > _JUMP + _FASTEST * (pose.arrived - last.arrived):
                self._anchor += step  # The autopilot's frame was reset. The drone has not moved.
        if self.is_far:  # Both are in the autopilot's frame, so someone else must be flying it.
            self.let_go()

    def take_pose(self, pose: Pose, now: float) -> None:
        """Start the set-point at the drone, if it has none yet and its position is known."""
        self.unplaced = pose.gnss and not self._settings.robot.autopilot_topic
        # A pose that has never changed shows no offset: it may come from a test, and no drone.
        loose = self._anchor is None or not self._tracker.has_moved
        if loose and not self.unplaced and not self._lacks_autopilot_pose(now):
            self._drop_anchor(pose, now)

    def prepare(self, pose: Pose, now: float, *, go: bool) -> StopReason | None:
        """Say why set-points cannot steer it. `go` says that nothing else keeps it from moving."""
        robot = self._settings.robot
        if self._lacks_autopilot_pose(now):
            return StopReason.NO_AUTOPILOT_POSE
        if self._anchor is None and self.unplaced:
            if robot.origin is None:
                return StopReason.NO_HOME
            if not self._led and abs(self._here.z - robot.origin.position[2]) > _HIGHEST_START:
                return StopReason.WRONG_HEIGHT
        if not go:
            return None
        if self._anchor is None:  # It was unplaced or silent, and got no set-point until now.
            self._drop_anchor(pose, now)
        # The first set-point moves the drone by the whole offset, and that is no fault.
        known = self._led or robot.autopilot_topic or not self._tracker.has_moved
        return None if known or now - self._anchored >= _SETTLING_TIME else StopReason.SETTLING

    def lead(self, step: Vec, ahead: Vec) -> SetPoint | None:
        """Move on by `step`, and return a set-point that is `ahead` of that."""
        if self._anchor is None:
            return None
        if self._tracker.has_moved:
            self._led, moved = True, self._inside(self._anchor, step)
            if self._distance(moved) <= max(MAX_OFFSET, self._distance(self._anchor)):
                self._anchor = moved
            if not self._settings.robot.autopilot_topic:
                self._offset = self._anchor - self._here
            self._ahead = self._inside(self._anchor, ahead) - self._anchor
        return SetPoint(self._inside(self._anchor, ahead).xyz(), self._yaw)

    def catch_up(self, share: float) -> None:
        """None was sent for a while, so the drone has flown this share of the way to the last."""
        if self._anchor is not None:
            self._anchor += self._ahead * share
        self._ahead = ZERO

    def hold(self) -> SetPoint | None:
        """Return the set-point that keeps the robot where it is, if there is one."""
        anchor, self._ahead = self._anchor, ZERO
        return None if anchor is None or self.is_far else SetPoint(anchor.xyz(), self._yaw)

    def let_go(self) -> None:
        """Someone else may fly the drone now, so the next set-point starts afresh."""
        self._anchor, self._anchored = None, math.inf

    @property
    def _here(self) -> Vec:
        return Vec(*self._autopilot.position) if self._autopilot else self._tracker.position

    def _inside(self, start: Vec, move: Vec) -> Vec:
        """Make a move, but not out of the workspace, or further out."""
        shift = self._here - self._tracker.position
        low, high = ((corner + shift).xyz() for corner in self._bounds)
        widened = Vec(*map(min, low, start.xyz())), Vec(*map(max, high, start.xyz()))
        return (start + move).clipped(*widened)

    def _distance(self, anchor: Vec | None) -> float:
        return 0.0 if anchor is None else (anchor - self._here).length()

    def _lacks_autopilot_pose(self, now: float) -> bool:
        robot = self._settings.robot
        fresh = self._autopilot and now - self._autopilot.arrived <= robot.pose_timeout
        return robot.autopilot_topic is not None and not fresh

    def _drop_anchor(self, pose: Pose, now: float) -> None:
        self._anchor, self._anchored = self._here + self._offset, min(self._anchored, now)
        self._yaw = (self._autopilot or pose).yaw or 0.0  # It keeps the heading that it has now.
