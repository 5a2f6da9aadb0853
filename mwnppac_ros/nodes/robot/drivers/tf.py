"""tf2, for the robots that ask for it. No other module imports it."""

import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Quaternion, Transform, Vector, quaternion_of
from mwnppac_ros.common.notices import Notice
from mwnppac_ros.control.ros_values import nanoseconds, xyz, xyzw
from mwnppac_ros.control.sensing.tf_links import TfLinks
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Robot, Swarm

_LATE = 100_000_000
"""A localizer's link is late if it is stamped this long before the odometry, ns."""


class Transforms:
    """Listens to /tf and /tf_static on the robot's local side."""

    def __init__(self, node: Node, robot: Robot, swarm: Swarm) -> None:
        tf2 = require_tf2(robot, swarm, "pose_frame")
        self.error = ""
        """tf2's account of the last lookup, if that failed."""
        self._failure = tf2.TransformException
        self._buffer = tf2.Buffer()
        self._links, self._late_stamp = TfLinks(), 0
        self._notice = Notice(node.get_logger())
        self._listener = tf2.TransformListener(self, node)

    def set_transform(self, link: Any, authority: str) -> None:
        """The listener calls this and the next method, as it would a buffer's."""
        if self._links.take_moving(*_ends_of(link), nanoseconds(link.header.stamp)):
            self.forget()
            why = "the clock of a driver on tf was set back, so older transforms are dropped"
            self._notice.update(why, time.monotonic())
        self._buffer.set_transform(link, authority)

    def set_transform_static(self, link: Any, authority: str) -> None:
        self._links.take_fixed(*_ends_of(link))
        self._buffer.set_transform_static(link, authority)

    def look_up_robot(self, frame: str, within: str) -> Transform | None:
        """Return where the robot is now, or None if tf has no news of that.

        tf answers for the time of the oldest link, so a late localizer would make the whole pose
        late. Its correction changes slowly, and is therefore applied to the newest odometry.
        """
        odom = self._links.odometry_frame(frame)
        if odom is None or odom == within:
            return self.look_up(frame, within)
        correction, odometry = self.look_up(odom, within), self.look_up(frame, odom)
        if not (correction and odometry and 0 < correction.stamp < odometry.stamp - _LATE):
            return self.look_up(frame, within)
        if correction.stamp == self._late_stamp:  # If the localizer has died, the pose goes stale.
            return None
        self._late_stamp = correction.stamp
        found = self._buffer.lookup_transform_full_core(within, Time(), frame, Time(), odom)
        return _transform_of(found)._replace(stamp=odometry.stamp)

    def look_up(self, frame: str, within: str) -> Transform | None:
        """Return the latest pose of `frame` in the frame `within`, if tf joins the two."""
        try:
            found = self._buffer.lookup_transform_core(within, frame.lstrip("/"), Time())
        except self._failure as error:
            self.error = str(error).strip()
            return None
        self.error = ""
        return _transform_of(found)

    def forget(self) -> None:
        """After time has gone back, tf would refuse every new transform as too old."""
        self._buffer.clear()
        self._links.forget()


def _ends_of(link: Any) -> tuple[str, str]:
    return link.child_frame_id.lstrip("/"), link.header.frame_id.lstrip("/")


def _transform_of(link: Any) -> Transform:
    pose = link.transform
    return Transform(xyz(pose.translation), xyzw(pose.rotation), nanoseconds(link.header.stamp))


class Broadcaster:
    """Publishes frames on /tf."""

    def __init__(self, node: Node, tf2: ModuleType) -> None:
        self._broadcaster = tf2.TransformBroadcaster(node)

    def send(
        self, frame: str, within: str, position: Vector, orientation: Quaternion, stamp: Any
    ) -> None:
        out = TransformStamped(child_frame_id=frame)
        out.header.stamp, out.header.frame_id = stamp, within
        wire.set_xyz(out.transform.translation, position)
        rotation = out.transform.rotation
        rotation.x, rotation.y, rotation.z, rotation.w = orientation
        self._broadcaster.sendTransform(out)


def centroid_publisher(
    node: Node, robot: Robot, swarm: Swarm, frame: str
) -> Callable[[Estimate], None]:
    broadcaster = Broadcaster(node, require_tf2(robot, swarm, "centroid_frame"))

    def publish(estimate: Estimate) -> None:
        # Not the pose's stamp: that may repeat, and tf drops a transform that does.
        stamp = node.get_clock().now().to_msg()
        broadcaster.send(frame, swarm.frame, estimate.centroid, quaternion_of(0.0), stamp)

    return publish


def tf2_if_installed() -> ModuleType | None:
    try:
        import tf2_ros
    except ImportError:
        return None
    module: ModuleType = tf2_ros
    return module


def require_tf2(robot: Robot, swarm: Swarm, key: str) -> ModuleType:
    """`key` is the robot's key that asks for it."""
    if (module := tf2_if_installed()) is None:
        raise Location(swarm.source, path=f"robots.{robot.name}.{key}").error(
            "needs the package tf2_ros_py, which is not installed and has no wheel",
            "Install ros-$ROS_DISTRO-tf2-ros-py and build with colcon, or remove the key.",
        )
    return module
