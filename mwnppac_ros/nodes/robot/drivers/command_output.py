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


class CommandOutput:
    def __init__(self, node: Node, robot: Robot) -> None:
        self._node = node
        self._robot = robot
        self._frame = SourceFrame(robot)
        first = "Twist" if robot.command_type == "auto" else robot.command_type
        self._output = Endpoint(first, self._advertise, node.destroy_publisher)

    @property
    def type_name(self) -> str:
        return self._output.form

    def subscribed_type(self) -> str:
        """Return the type that the base listens for."""
        found = self._node.get_subscriptions_info_by_topic(self._output.topic)
        names = {info.topic_type.rpartition("/")[2] for info in found}
        return next((name for name in COMMAND_TYPES if name in names), self.type_name)

    def become(self, type_name: str) -> None:
        self._output.become(type_name)

    def publish(self, command: Command, pose_frame: str) -> None:
        if command is None or self._output.handle is None:
            return
        out, frame = COMMAND_TYPES[self.type_name](), pose_frame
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
        self._output.handle.publish(out)

    def flush(self, seconds: float) -> None:
        """Give the base a moment to acknowledge the last command."""
        if self._output.handle is not None:
            self._output.handle.wait_for_all_acked(Duration(seconds=seconds))

    def _advertise(self, type_name: str) -> Any:
        kind, topic = COMMAND_TYPES[type_name], self._robot.command_topic
        return self._node.create_publisher(kind, topic, wire.publisher_qos(1))
