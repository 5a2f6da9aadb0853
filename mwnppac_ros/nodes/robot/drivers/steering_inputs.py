"""What a controller reads besides the pose: the laser, and the autopilot's own pose."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from mwnppac_ros.common.geometry import yaw_of
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.control.sensing.transforms import mount_of
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_input import PoseInput
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime.wire import subscriber_qos


def subscribe_to_scans(
    node: Node, controller: Controller, poses: PoseInput, clock: ClockInput, tf: Transforms | None
) -> None:
    """With `pose_frame`, the mounting comes from tf, unless the robot's keys give one."""
    robot = controller.robot
    base = robot.pose_frame if Mount.of(robot) == Mount() else None

    def take_scan(message: Any) -> None:
        if tf and base:
            laser = tf.look_up(message.header.frame_id, base)
            controller.laser.mount = mount_of(laser) if laser else None
        scan = Scan(
            angle_min=message.angle_min,
            angle_increment=message.angle_increment,
            range_min=message.range_min,
            range_max=message.range_max,
            ranges=np.array(message.ranges, dtype=np.float64),
        )
        controller.take_scan(scan, poses.sense(), clock.now())

    node.create_subscription(LaserScan, robot.scan_topic, take_scan, subscriber_qos(1))


def subscribe_to_autopilot(
    node: Node, topic: str, controller: Controller, clock: ClockInput
) -> None:
    frame = SourceFrame(controller.robot)

    def take_pose(message: Any) -> None:
        position, yaw = xyz(message.pose.position), yaw_of(xyzw(message.pose.orientation))
        if yaw is not None and np.isfinite(position).all():
            position, yaw = frame.to_shared(position, yaw)
            pose = Pose(position=position, yaw=yaw, arrived=clock.now())
            controller.set_points.take_autopilot_pose(pose)

    node.create_subscription(PoseStamped, topic, take_pose, subscriber_qos(1))
