"""tf2, for the robots that ask for it. No other module imports it."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Quaternion, Transform, Vector, quaternion_of
from mwnppac_ros.control.ros_values import nanoseconds, xyz, xyzw
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Robot, Swarm


class Transforms:
    """Listens to /tf and /tf_static on the robot's local side."""

    def __init__(self, node: Node, robot: Robot, swarm: Swarm) -> None:
        tf2 = require_tf2(robot, swarm, "pose_frame")
        self.error = ""
        """tf2's account of the last lookup, if that failed."""
        self._failure = tf2.TransformException
        self._buffer = tf2.Buffer()
        self._listener = tf2.TransformListener(self._buffer, node)

    def look_up(self, frame: str, within: str) -> Transform | None:
        """Return the latest pose of `frame` in the frame `within`, if tf joins the two."""
        try:
            found = self._buffer.lookup_transform_core(within, frame.lstrip("/"), Time())
        except self._failure as error:
            self.error = str(error).strip()
            return None
        self.error = ""
        pose = found.transform
        return Transform(
            xyz(pose.translation), xyzw(pose.rotation), nanoseconds(found.header.stamp)
        )

    def forget(self) -> None:
        """After time has gone back, tf would refuse every new transform as too old."""
        self._buffer.clear()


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
