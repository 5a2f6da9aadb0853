"""A robot's pose, from a topic or from tf."""

import time

from rclpy.node import Node

from mwnppac_ros.common.notices import FINDING_TIME, Notice
from mwnppac_ros.control.sensing.poses import Pose, PoseFilter
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_topic import PoseTopic
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.robot.core import RobotCore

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
        self._poses = poses
        clock.call_every(_TF_PERIOD, self._look_up)
        clock.on_restart.append(tf.forget)

    def watch(self, *, has_pose: bool) -> str:
        if has_pose:
            return ""
        return self._tf.error and f"{self.name}: {self._tf.error} Check `pose_frame` and `frame`"

    def _look_up(self) -> None:
        if transform := self._tf.look_up(self._child, self.frame):
            self._poses.take_transform(transform, self._clock.now())


def subscribe_to_poses(
    node: Node, core: RobotCore, clock: ClockInput, tf: Transforms | None
) -> "PoseTopic | _PoseFrame":
    """Feed the core from the robot's source, and log what is odd about that."""
    robot = core.settings.robot
    source = (
        _PoseFrame(robot.pose_frame, core.swarm.frame, core.poses, tf, clock)
        if tf and robot.pose_frame
        else PoseTopic(node, robot, core.poses, clock.now)
    )
    core.log.pose_source = source.name
    notice = Notice(node.get_logger(), grace=FINDING_TIME if tf else 0.0)

    def watch() -> None:
        now = time.monotonic()
        notice.update(source.watch(has_pose=isinstance(core.pose(now), Pose)), now)

    call_every(node, 0.25, watch)
    return source
