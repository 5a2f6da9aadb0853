"""A robot's pose, from tf or from a topic of whichever usual type its driver publishes."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix

from mwnppac_ros.common.notices import FINDING_TIME, Notice
from mwnppac_ros.control.ros_values import nanoseconds, xyz, xyzw
from mwnppac_ros.control.sensing.poses import Pose, PoseFilter
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.nodes.runtime.wire import subscriber_qos
from mwnppac_ros.robot.core import RobotCore
from mwnppac_ros.swarm.model import Robot

POSE_TYPES: dict[str, Any] = {
    kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped, NavSatFix)
}
_MAY_LATCH = ("PoseStamped", "PoseWithCovarianceStamped")
"""The other types are streams, even where a bridge latches them."""
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_TF_PERIOD = 0.025


class _Form(NamedTuple):
    type_name: str
    latched: bool = False


class PoseTopic:
    """Feeds a `PoseFilter` from `pose_topic`."""

    def __init__(
        self, node: Node, robot: Robot, poses: PoseFilter, now: Callable[[], float]
    ) -> None:
        self.frame = ""
        """The frame_id of the last pose; empty for GNSS."""
        self._node = node
        self._robot = robot
        self._poses = poses
        self._now = now
        self._undated = False
        first = _Form("Odometry" if robot.pose_type == "auto" else robot.pose_type)
        self._input = Endpoint(first, self._subscribe, node.destroy_subscription)
        self.name = self._input.topic

    def watch(self, *, has_pose: bool) -> str:
        """Follow the publisher. Return what is odd about it, if anything."""
        count = self._node.count_publishers(self.name)
        may_change = self._input.handle is None or self._input.form.type_name in _MAY_LATCH
        if (may_change or not has_pose) and (mismatch := self._follow_publisher()):
            return mismatch
        self._poses.latched = self._input.form.latched and count > 0
        if count > 1:
            return (
                f"{self.name} has several publishers; if they are other robots' drivers, give "
                "each robot a topic of its own, or use two networks"
            )
        # Simulators give world poses in NAME/odom too. To tell those by their numbers, and then
        # to warn, would show who starts at zero.
        if self._robot.origin is None and self.frame.lstrip("/") == "odom":
            return (
                f"{self.name} looks like bare odometry, which starts at zero wherever the robot "
                "stands; if it is, give the robot an `origin` in the shared frame"
            )
        return ""

    @property
    def _is_odometry(self) -> bool:
        return self.frame.lower().endswith("odom")

    def _follow_publisher(self) -> str:
        """Take the publisher's type if allowed. Otherwise say how it differs."""
        current, found = self._input.form, self._node.get_publishers_info_by_topic(self.name)
        names = {info.topic_type.rpartition("/")[2] for info in found}
        usable = [name for name in (current.type_name, *POSE_TYPES) if name in names]
        if found and not usable:
            carried = min(info.topic_type for info in found)
            return f"{self.name} carries {carried}; it must be one of {', '.join(POSE_TYPES)}"
        if usable and self._robot.pose_type not in ("auto", usable[0]):
            return f"{self.name} carries {usable[0]}, unlike `pose_type`; set that to auto"
        latches = all(
            info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            and info.qos_profile.reliability == ReliabilityPolicy.RELIABLE
            for info in found
        )
        self._input.become(
            _Form(usable[0], latches and usable[0] in _MAY_LATCH) if usable else current
        )
        return ""

    def _subscribe(self, form: _Form) -> Any:
        self._undated = form.latched
        callback = self._take_fix if form.type_name == "NavSatFix" else self._take_pose
        qos = _LATCHED if form.latched else subscriber_qos(5)
        kind = POSE_TYPES[form.type_name]
        return self._node.create_subscription(kind, self._robot.pose_topic, callback, qos)

    def _take_pose(self, message: Any) -> None:
        pose, variance = message.pose, 0.0
        if not isinstance(message, PoseStamped):
            # Not z: a ground robot's filter leaves that to grow for ever.
            pose, variance = pose.pose, float(max(pose.covariance[0], pose.covariance[7]))
        self.frame = message.header.frame_id
        self._poses.take_pose(
            xyz(pose.position),
            xyzw(pose.orientation),
            self._stamp(message),
            self._now(),
            variance=variance,
            odometry=self._is_odometry,
            undated=self._undated,
        )
        self._undated = False

    def _take_fix(self, message: Any) -> None:
        self.frame = ""
        known = message.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN
        east, north, up = message.position_covariance[[0, 4, 8]]
        self._poses.take_fix(
            (message.latitude, message.longitude, message.altitude),
            valid=message.status.status >= 0,
            stamp=self._stamp(message),
            now=self._now(),
            variance=float(max(east, north)) if known else 0.0,
            height_variance=float(up) if known else 0.0,
        )

    def _stamp(self, message: Any) -> int:
        return nanoseconds(message.header.stamp) or int(self._node.get_clock().now().nanoseconds)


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
        if transform := self._tf.look_up_robot(self._child, self.frame):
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
