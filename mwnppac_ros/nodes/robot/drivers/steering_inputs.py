"""What a controller reads besides the pose: the laser, and the autopilot's own pose."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.control.sensing.scans import Mount, Scan, mount_of
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime.wire import subscriber_qos
from mwnppac_ros.robot.core import RobotCore


def subscribe_to_scans(node: Node, core: RobotCore, tf: Transforms | None) -> None:
    """With `pose_frame`, the mounting comes from tf, unless the robot's keys give one."""
    robot = core.settings.robot
    base = robot.pose_frame if Mount.of(robot) == Mount() else None

    def take_scan(message: Any) -> None:
        if tf and base and core.controller:
            laser = tf.look_up(message.header.frame_id, base)
            core.controller.laser.mount = mount_of(laser) if laser else None
        scan = Scan(
            angle_min=message.angle_min,
            angle_increment=message.angle_increment,
            range_min=message.range_min,
            range_max=message.range_max,
            ranges=np.array(message.ranges, dtype=np.float64),
        )
        core.take_scan(scan, time.monotonic())

    node.create_subscription(LaserScan, robot.scan_topic, take_scan, subscriber_qos(1))


def subscribe_to_autopilot(node: Node, core: RobotCore, topic: str) -> None:
    def take_pose(message: Any) -> None:
        pose = message.pose
        core.take_autopilot_pose(xyz(pose.position), xyzw(pose.orientation), time.monotonic())

    node.create_subscription(PoseStamped, topic, take_pose, subscriber_qos(1))
