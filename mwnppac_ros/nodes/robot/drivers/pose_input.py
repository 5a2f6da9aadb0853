"""A robot's pose, from a topic or from tf, and what its log says of that."""

import time

from rclpy.node import Node

from mwnppac_ros.control.halt import Halt
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.sensing.poses import Pose, PoseFilter
from mwnppac_ros.control.sensing.transforms import TransformFeed
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_topic import PoseTopic
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.swarm.model import Swarm

_FINDING_TIME = 5.0
"""How long DDS may take to find the driver before that is worth a warning, s."""
_TF_PERIOD = 0.025


class _PoseFrame:
    """Feeds a `PoseFilter` from `pose_frame`."""

    def __init__(
        self, child: str, parent: str, poses: PoseFilter, tf: Transforms, clock: ClockInput
    ) -> None:
        self.name = f"tf, {child} in {parent}"
        self.frame = parent
        self._child = child
        self._tf = tf
        self._clock = clock
        self._feed = TransformFeed(poses)
        clock.call_every(_TF_PERIOD, self._look_up)
        clock.on_restart.append(tf.forget)

    def watch(self, *, has_pose: bool) -> str:
        if has_pose:
            return ""
        return self._tf.error and f"{self.name}: {self._tf.error} Check `pose_frame` and `frame`"

    def _look_up(self) -> None:
        if transform := self._tf.look_up(self._child, self.frame):
            self._feed.take_transform(transform, self._clock.now())


class PoseInput:
    """Says what is wrong with the source."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        swarm: Swarm,
        *,
        clock: ClockInput,
        halt: Halt,
        tf: Transforms | None,
    ) -> None:
        self._clock, robot = clock, settings.robot
        self._filter = PoseFilter(settings, swarm, halt)
        self._source = (
            _PoseFrame(robot.pose_frame, swarm.frame, self._filter, tf, clock)
            if tf and robot.pose_frame
            else PoseTopic(node, robot, self._filter, clock.now, self._note)
        )
        self.name = self._source.name
        """The topic as remapped, or the frames."""
        self._source_notice = Notice(node, grace=_FINDING_TIME if tf else 0.0)
        self._pose_notice = Notice(
            node, prefix=f"counts as missing ({self.name}): ", over="its pose is good"
        )
        self._started = time.monotonic()
        call_every(node, 0.25, self._watch)

    def sense(self) -> Pose | PoseProblem:
        """Return the current pose, or why there is none. Any thread may call this."""
        return self._filter.sense(self._clock.now())

    @property
    def frame(self) -> str:
        """The frame_id of the last pose; empty for GNSS."""
        return self._source.frame

    def _note(self) -> None:
        sensed = self.sense()
        if sensed is not PoseProblem.NO_POSE or time.monotonic() - self._started > _FINDING_TIME:
            self._pose_notice.update(sensed if isinstance(sensed, PoseProblem) else "")

    def _watch(self) -> None:
        self._note()
        self._source_notice.update(self._source.watch(has_pose=isinstance(self.sense(), Pose)))
