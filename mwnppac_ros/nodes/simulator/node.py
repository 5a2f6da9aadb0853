"""The simulator node: commands in; poses, scans and the truth out. It knows every position."""

import time
from array import array
from collections.abc import Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import Pose, PoseArray, PoseStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, NavSatFix
from std_msgs.msg import UInt32

from mwnppac_ros.common.arrays import as_vector
from mwnppac_ros.common.geometry import quaternion_of, rotate, yaw_of
from mwnppac_ros.control.frames import SourceFrame, fix_of
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.nodes.robot.controller import COMMAND_TYPES
from mwnppac_ros.nodes.robot.pose_input import POSE_TYPES
from mwnppac_ros.nodes.runtime import markers, wire
from mwnppac_ros.nodes.runtime.context import RosContext, call_every
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK, claim_domain
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
from mwnppac_ros.simulation.places import places
from mwnppac_ros.simulation.recordings.metadata import COLLISIONS_TOPIC, TRUTH_TOPIC
from mwnppac_ros.simulation.world import World
from mwnppac_ros.swarm.model import Robot, Swarm

MARKERS_TOPIC = "/simulator/markers"
_SCAN_PERIOD = 0.1


class SimulatorNode:
    """Stands in for every robot's driver, with the types and frames that its settings name."""

    def __init__(self, swarm: Swarm, ros: RosContext) -> None:
        self._node = node = ros.create_node("simulator")
        self._swarm = swarm
        self._world = World(swarm)
        self._frames = {name: SourceFrame(robot) for name, robot in swarm.robots.items()}
        self._poses: list[tuple[Robot, Any, Any]] = []
        self._scans: dict[str, Any] = {}
        for name, robot in swarm.robots.items():
            kind = POSE_TYPES.get(robot.pose_type, Odometry)
            publisher = node.create_publisher(
                kind, robot.topic(robot.pose_topic), wire.publisher_qos()
            )
            self._poses.append((robot, publisher, kind()))
            if robot.avoid:
                topic = robot.topic(robot.scan_topic)
                self._scans[name] = node.create_publisher(LaserScan, topic, wire.publisher_qos())
            kind, topic = COMMAND_TYPES.get(robot.command_type, Twist), robot.command_topic
            callback = partial(self._on_command, name)
            node.create_subscription(kind, robot.topic(topic), callback, wire.subscriber_qos(1))
        self._truth = node.create_publisher(PoseArray, TRUTH_TOPIC, wire.publisher_qos())
        self._true_poses = PoseArray(poses=[Pose() for _ in swarm.robots])
        self._true_poses.header.frame_id = swarm.frame
        self._collisions = node.create_publisher(UInt32, COLLISIONS_TOPIC, wire.publisher_qos())

        self._started = time.monotonic()
        # 50 Hz for a small swarm. A large one gets less, so that the robots get the CPU.
        call_every(node, min(max(0.02, len(swarm.robots) / 500), 0.1), self._step)
        call_every(node, _SCAN_PERIOD, self._sense)
        markers.MarkerTopic(
            node,
            MARKERS_TOPIC,
            swarm,
            period=max(0.1, len(swarm.robots) / 100),
            sources={k: robot.topic("estimate") for k, robot in enumerate(swarm.robots.values())},
            draw=self._markers,
        )

    def announce(self) -> None:
        self._node.get_logger().info(
            f"simulating {len(self._swarm.robots)} robots' drivers on ROS domain "
            f"{self._node.context.get_domain_id()}, which must be their local one"
        )

    def _on_command(self, name: str, message: Any) -> None:
        if isinstance(message, PoseStamped):
            heading = yaw_of(xyzw(message.pose.orientation))
            position, yaw = self._frames[name].to_shared(xyz(message.pose.position), heading)
            self._world.take_command(name, SetPoint(position, yaw or 0.0))
        else:
            twist = message if isinstance(message, Twist) else message.twist
            self._world.take_command(name, Velocity(xyz(twist.linear), twist.angular.z))

    def _step(self) -> None:
        stamp = self._node.get_clock().now().to_msg()
        self._world.advance(time.monotonic() - self._started)
        for index, (robot, publisher, out) in enumerate(self._poses):
            x, y, z, yaw = self._world.poses[index].tolist()
            wire.set_pose(self._true_poses.poses[index], (x, y, z), quaternion_of(yaw))
            position, heading = self._frames[robot.name].to_source((x, y, z), yaw)
            out.header.stamp = stamp
            own_frame = robot.origin is not None or robot.pose_axes != "enu"
            out.header.frame_id = f"{robot.ros_name}/odom" if own_frame else self._swarm.frame
            if isinstance(out, NavSatFix) and self._swarm.datum:
                out.status.status = 0
                out.latitude, out.longitude, out.altitude = fix_of((x, y, z), self._swarm.datum)
            else:
                pose = out.pose if isinstance(out, PoseStamped) else out.pose.pose
                wire.set_pose(pose, position, quaternion_of(heading))
            if isinstance(out, Odometry):
                velocity = self._world.velocities[index]
                out.child_frame_id = f"{robot.ros_name}/base_link"
                wire.set_xyz(out.twist.twist.linear, as_vector(rotate(velocity[:3], -yaw)))
                out.twist.twist.angular.z = float(velocity[3])
            publisher.publish(out)
        self._true_poses.header.stamp = stamp
        self._truth.publish(self._true_poses)

    def _sense(self) -> None:
        for name, publisher in self._scans.items():
            scan = self._world.scan(name)
            out = LaserScan(
                angle_min=scan.angle_min,
                angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
                angle_increment=scan.angle_increment,
                scan_time=_SCAN_PERIOD,
                range_min=scan.range_min,
                range_max=scan.range_max,
                ranges=array("f", scan.ranges.tolist()),
            )
            out.header.stamp = self._true_poses.header.stamp
            out.header.frame_id = f"{self._swarm.robots[name].ros_name}/laser"
            publisher.publish(out)
        self._collisions.publish(UInt32(data=self._world.collisions))

    def _markers(self, estimates: dict[int, Any]) -> list[Any]:
        swarm, poses = self._swarm, self._world.poses
        robots = list(swarm.robots.values())
        positions = [as_vector(pose[:3]) for pose in poses]
        centroid, radius = poses[:, :3].mean(axis=0), max(robot.radius for robot in robots)
        ends = [positions[end] for edge in swarm.numbered_edges() for end in edge]
        out = [
            markers.edges_marker(ends, radius),
            markers.centroid_marker(as_vector(centroid), radius),
        ]
        if swarm.goal is not None:
            out.append(markers.goal_marker(swarm.goal, radius))
        for index, robot in enumerate(robots):
            out += markers.robot_markers(robot, index, positions[index], float(poses[index, 3]))
        for index, place in places(swarm, centroid).items():
            out.append(markers.slot_marker(robots[index], index, as_vector(place)))
        for index, estimate in estimates.items():
            out.append(markers.estimate_marker(robots[index], index, xyz(estimate.centroid)))
        return out


def run_simulator(
    swarm: Swarm, *, ros_arguments: Sequence[str], shutdown: Shutdown, alone: bool
) -> int:
    """Run on loopback until `shutdown` is requested, and return the exit code.

    `alone` says that a user started it, and no demo or launch file.
    """
    with claim_domain():
        ros = RosContext(shutdown=shutdown, ros_arguments=ros_arguments, environment=LOOPBACK)
        simulator = SimulatorNode(swarm, ros)
        if alone:
            simulator.announce()
        ros.start()
        shutdown.wait()
    bound_exit(shutdown.code)
    ros.close()
    return shutdown.code
