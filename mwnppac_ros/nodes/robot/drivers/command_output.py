"""Publish commands in the type and the frame that a robot's base takes."""

from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node

from mwnppac_ros.common.geometry import quaternion_of
from mwnppac_ros.control.controller import Command
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.motion import SetPoint
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.swarm.model import Robot

# In the order of preference. Tools such as `ros2 topic echo` copy whatever is published, which at
# first is Twist, so a subscriber of any other type is the robot's base.
COMMAND_TYPES: dict[str, Any] = {k.__name__: k for k in (PoseStamped, TwistStamped, Twist)}
_BODY_FRAMES = ("base_link", "base_footprint")


class CommandOutput(Endpoint[str]):
    """Its `form` is the name of the type that it publishes."""

    def __init__(self, node: Node, robot: Robot, shared_frame: str) -> None:
        self._node = node
        self._robot = robot
        self._frame = SourceFrame(robot)
        # The name of the poses' frame if they give none. REP 105 calls a robot's own `odom`.
        self._fixed_frame = "odom" if robot.origin and robot.origin.yaw else shared_frame
        self._fixed_frame += "_ned" if robot.pose_axes == "ned" else ""
        first = "Twist" if robot.command_type == "auto" else robot.command_type
        super().__init__(first, self._advertise, node.destroy_publisher)

    def subscribed_type(self) -> str:
        """Return the type that the base listens for."""
        found = self._node.get_subscriptions_info_by_topic(self.topic)
        names = {info.topic_type.rpartition("/")[2] for info in found}
        return next((name for name in COMMAND_TYPES if name in names), self.form)

    def publish(self, command: Command, pose_frame: str) -> None:
        """`pose_frame` is the frame_id of the robot's poses."""
        if command is None or self.handle is None:
            return
        out, frame = COMMAND_TYPES[self.form](), pose_frame
        # Some autopilots label their poses with the body's frame, and read a command's label.
        if not frame or frame.rpartition("/")[2] in _BODY_FRAMES:
            frame = self._fixed_frame
        if isinstance(command, SetPoint):
            position, yaw = self._frame.to_source(command.position, command.yaw)
            wire.set_pose(out.pose, position, quaternion_of(yaw))
        else:
            linear, turn = command.linear, command.turn
            if self._robot.command_frame == "world":
                linear, turn = self._frame.velocity_to_source(linear, turn)
            else:
                frame = self._robot.pose_frame or "base_link"
            twist = out if isinstance(out, Twist) else out.twist
            wire.set_xyz(twist.linear, linear)
            twist.angular.z = turn
        if not isinstance(out, Twist):
            out.header.stamp, out.header.frame_id = self._node.get_clock().now().to_msg(), frame
        self.handle.publish(out)

    def flush(self, seconds: float) -> None:
        """Give the base a moment to acknowledge the last command."""
        if self.handle is not None:
            self.handle.wait_for_all_acked(Duration(seconds=seconds))

    def _advertise(self, type_name: str) -> Any:
        kind, topic = COMMAND_TYPES[type_name], self._robot.command_topic
        return wire.advertise(self._node, kind, topic, depth=1)
