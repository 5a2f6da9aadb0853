"""The drivers of one simulated robot, with the topics, types and frames that its keys name."""

import math
from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan, NavSatFix

from mwnppac_ros.common.geometry import Array, as_vector, quaternion_of, rotate, yaw_of
from mwnppac_ros.control.frames import SourceFrame, fix_of
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.nodes.robot.drivers.command_output import COMMAND_TYPES
from mwnppac_ros.nodes.robot.drivers.pose_input import POSE_TYPES
from mwnppac_ros.nodes.robot.drivers.tf import Broadcaster, require_tf2
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.simulation.simulated_swarm import SCAN_PERIOD
from mwnppac_ros.simulation.world import World
from mwnppac_ros.swarm.model import Robot, Swarm


def within_namespace(robot: Robot, topic: str) -> str:
    """Name a robot's topic so that, unless it is absolute, it follows our namespace."""
    return topic if topic.startswith("/") else f"{robot.ros_name}/{topic}"


class Drivers:
    def __init__(self, node: Node, world: World, swarm: Swarm, robot: Robot) -> None:
        def advertise(kind: Any, topic: str) -> Any:
            return wire.advertise(node, kind, within_namespace(robot, topic))

        self._world = world
        self._swarm = swarm
        self._robot = robot
        self._index = swarm.names.index(robot.name)
        self._frame = SourceFrame(robot)
        tf2 = require_tf2(robot, swarm, "pose_frame") if robot.pose_frame else None
        self._tf = Broadcaster(node, tf2) if tf2 else None
        kind = POSE_TYPES.get(robot.pose_type, Odometry)
        self._pose, self._poses = kind(), None if self._tf else advertise(kind, robot.pose_topic)
        self._scans = robot.avoid and advertise(LaserScan, robot.scan_topic)
        self._autopilot = robot.autopilot_topic and advertise(PoseStamped, robot.autopilot_topic)
        kind = COMMAND_TYPES.get(robot.command_type, Twist)
        topic = within_namespace(robot, robot.command_topic)
        wire.subscribe(node, kind, topic, self._on_command)

    def publish_pose(self, stamp: Any) -> None:
        robot, measured = self._robot, self._world.measure(self._robot.name)
        if self._tf and robot.pose_frame:
            position, yaw = self._frame.to_source(as_vector(measured[:3]), measured[3])
            self._tf.send(robot.pose_frame, self._swarm.frame, position, quaternion_of(yaw), stamp)
        elif self._poses:
            self._poses.publish(self._filled(self._pose, measured, stamp))
        if self._autopilot:
            believed = self._world.poses[self._index] - (*robot.autopilot_zero, 0.0)
            self._autopilot.publish(self._filled(PoseStamped(), believed, stamp))

    def publish_scan(self, stamp: Any) -> None:
        if not self._scans:
            return
        robot, scan = self._robot, self._world.scan(self._robot.name)
        out = LaserScan(
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
            angle_increment=scan.angle_increment,
            scan_time=SCAN_PERIOD,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=array("f", scan.ranges.tolist()),
        )
        out.header.stamp, out.header.frame_id = stamp, f"{robot.ros_name}/laser"
        if self._tf and robot.pose_frame:
            turned = quaternion_of(robot.scan_yaw, roll=math.pi * robot.scan_flipped)
            self._tf.send(out.header.frame_id, robot.pose_frame, robot.scan_position, turned, stamp)
        self._scans.publish(out)

    def _filled(self, out: Any, pose: Array, stamp: Any) -> Any:
        robot, swarm, position = self._robot, self._swarm, as_vector(pose[:3])
        own_frame = robot.origin is not None or robot.pose_axes != "enu"
        out.header.stamp = stamp
        out.header.frame_id = f"{robot.ros_name}/odom" if own_frame else swarm.frame
        variance = robot.pose_noise**2 + robot.pose_drift**2
        if isinstance(out, NavSatFix) and swarm.datum:
            out.status.status = 0
            out.latitude, out.longitude, out.altitude = fix_of(position, swarm.datum)
            out.position_covariance = variance * np.eye(3).ravel()
            out.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
            return out
        position, yaw = self._frame.to_source(position, pose[3])
        if isinstance(out, PoseStamped):
            wire.set_pose(out.pose, position, quaternion_of(yaw))
            return out
        wire.set_pose(out.pose.pose, position, quaternion_of(yaw))
        out.pose.covariance[[0, 7, 14, 35]] = variance, variance, variance, robot.heading_noise**2
        if isinstance(out, Odometry):
            velocity = self._world.velocities[self._index]
            out.child_frame_id = f"{robot.ros_name}/base_link"
            wire.set_xyz(out.twist.twist.linear, as_vector(rotate(velocity[:3], -pose[3])))
            out.twist.twist.angular.z = float(velocity[3])
        return out

    def _on_command(self, message: Any) -> None:
        name = self._robot.name
        if isinstance(message, PoseStamped):
            heading = yaw_of(xyzw(message.pose.orientation))
            position, yaw = self._frame.to_shared(xyz(message.pose.position), heading)
            self._world.take_command(name, SetPoint(position, yaw or 0.0))
            return
        twist = message if isinstance(message, Twist) else message.twist
        linear, turn = xyz(twist.linear), twist.angular.z
        if self._robot.command_frame == "world":
            linear, turn = self._frame.velocity_to_shared(linear, turn)
        self._world.take_command(name, Velocity(linear, turn))
