"""The simulator node: commands in; poses, scans and the truth out. It knows every position."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Pose, PoseArray
from std_msgs.msg import UInt32

from mwnppac_ros.bringup.discovery import LOOPBACK, claim_domain
from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.common import colours
from mwnppac_ros.common.geometry import as_vector, quaternion_of
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import markers, wire
from mwnppac_ros.nodes.runtime.context import RosContext, call_every, given_namespace
from mwnppac_ros.nodes.simulator.drivers import Drivers, within_namespace
from mwnppac_ros.simulation.places import apparent_places
from mwnppac_ros.simulation.recordings.metadata import COLLISIONS_TOPIC, TRUTH_TOPIC
from mwnppac_ros.simulation.simulated_swarm import SCAN_PERIOD
from mwnppac_ros.simulation.world import World
from mwnppac_ros.swarm.model import Swarm

MARKERS_TOPIC = "/simulator/markers"


class SimulatorNode:
    """Moves the world in real time, and stands in for every robot's drivers."""

    def __init__(self, swarm: Swarm, world: World, ros: RosContext) -> None:
        def advertise(kind: Any, topic: str) -> Any:
            return wire.advertise(node, kind, topic.lstrip("/"))

        self.node = node = ros.create_node("simulator")
        self._swarm = swarm
        self._world = world
        robots = list(swarm.robots.values())
        self._drivers = [Drivers(node, world, swarm, robot) for robot in robots]
        self._truth = advertise(PoseArray, TRUTH_TOPIC)
        self._true_poses = PoseArray(poses=[Pose() for _ in robots])
        self._true_poses.header.frame_id = swarm.frame
        self._collisions = advertise(UInt32, COLLISIONS_TOPIC)

        self._started = time.monotonic()
        # 50 Hz for a small swarm. A large one gets less, so that the robots get the CPU.
        call_every(node, min(max(0.02, len(robots) / 500), 0.1), self._step)
        call_every(node, SCAN_PERIOD, self._sense)
        markers.MarkerTopic(
            node,
            MARKERS_TOPIC.lstrip("/"),
            swarm,
            period=max(0.1, len(robots) / 100),
            sources={k: within_namespace(robot, "estimate") for k, robot in enumerate(robots)},
            draw=self._markers,
        )

    def _step(self) -> None:
        stamp = self.node.get_clock().now().to_msg()
        self._world.advance(time.monotonic() - self._started)
        for drivers in self._drivers:
            drivers.publish_pose(stamp)
        poses = self._world.poses.tolist()
        for out, (x, y, z, yaw) in zip(self._true_poses.poses, poses, strict=True):
            wire.set_pose(out, (x, y, z), quaternion_of(yaw))
        self._true_poses.header.stamp = stamp
        self._truth.publish(self._true_poses)

    def _sense(self) -> None:
        for drivers in self._drivers:
            drivers.publish_scan(self._true_poses.header.stamp)
        self._collisions.publish(UInt32(data=self._world.collisions))

    def _markers(self, estimates: dict[int, Any]) -> list[Any]:
        swarm, poses = self._swarm, self._world.poses
        robots = list(swarm.robots.values())
        positions = [as_vector(pose[:3]) for pose in poses]
        centroid, radius = poses[:, :3].mean(axis=0), max(robot.radius for robot in robots)
        ends = [positions[end] for edge in swarm.numbered_edges() for end in edge]
        out = [
            markers.lines_marker("edges", ends, radius / 10, colours.EDGE),
            markers.centroid_marker(as_vector(centroid), radius),
        ]
        if swarm.walls:
            ends = [end for wall in swarm.walls for end in wall]
            out.append(markers.lines_marker("walls", ends, 3 * radius / 10, colours.TRUTH))
        if swarm.goal is not None:
            out.append(markers.goal_marker(swarm.goal, radius))
        for index, robot in enumerate(robots):
            out += markers.robot_markers(robot, index, positions[index], float(poses[index, 3]))
        for index, place in apparent_places(swarm, poses[:, :3]).items():
            out.append(markers.slot_marker(robots[index], index, as_vector(place)))
        for index, estimate in estimates.items():
            out.append(markers.estimate_marker(robots[index], index, xyz(estimate.centroid)))
        return out


def run_simulator(
    swarm: Swarm, world: World, *, ros_arguments: Sequence[str], shutdown: Shutdown, alone: bool
) -> int:
    """Run on loopback until `shutdown` is requested, and return the exit code.

    `alone` says that a user started it, and no demo or launch file.
    """
    with claim_domain(given_namespace(ros_arguments, "simulator") or "/"):
        ros = RosContext(shutdown, ros_arguments, environment=LOOPBACK)
        simulator = SimulatorNode(swarm, world, ros)
        if alone:
            simulator.node.get_logger().info(
                f"simulating {len(swarm.robots)} robots' drivers on ROS domain {ros.domain}, "
                "which must be their local one"
            )
        ros.start()
        shutdown.wait()
    bound_exit(shutdown.code)
    ros.close()
    return shutdown.code
