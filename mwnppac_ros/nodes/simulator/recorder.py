"""The recorder node: a simulation's poses and centroids into a rosbag2, as they were sent."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PointStamped, PoseArray
from nav_msgs.msg import Odometry
from std_msgs.msg import UInt32

from mwnppac_ros.bringup.installed import installed_file
from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.nodes.robot.drivers.pose_topic import POSE_TYPES
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import RosContext
from mwnppac_ros.simulation.recordings.metadata import COLLISIONS_TOPIC, TRUTH_TOPIC
from mwnppac_ros.simulation.recordings.writer import BagWriter
from mwnppac_ros.swarm.model import Swarm


def record(swarm: Swarm, folder: Path, ros: RosContext) -> BagWriter:
    """Add a recorder to a context that has not started. The caller closes the result."""
    kinds: dict[str, Any] = {TRUTH_TOPIC: PoseArray, COLLISIONS_TOPIC: UInt32}
    for robot in swarm.robots.values():
        kinds[robot.topic(robot.pose_topic)] = POSE_TYPES.get(robot.pose_type, Odometry)
        kinds[robot.topic("centroid")] = PointStamped
        kinds[robot.topic("estimate")] = CentroidEstimate
    definition = installed_file("demo.yaml").parents[1] / "msg" / "CentroidEstimate.msg"
    bag = BagWriter(
        folder,
        swarm,
        topics={t: f"{k.__module__.partition('.')[0]}/msg/{k.__name__}" for t, k in kinds.items()},
        estimate_definition=definition.read_text(encoding="utf-8"),
    )

    def listener(topic: str) -> Callable[[bytes], None]:
        return lambda data: bag.write(topic, time.time_ns(), data)

    node = ros.create_node("recorder")
    for topic, kind in kinds.items():
        node.create_subscription(kind, topic, listener(topic), wire.subscriber_qos(200), raw=True)
    return bag
