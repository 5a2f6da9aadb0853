"""Watch a simulation: score each robot's estimates against the truth, and record both."""

import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseArray
from nav_msgs.msg import Odometry
from std_msgs.msg import UInt32

from mwnppac_ros.common.files import installed_file
from mwnppac_ros.common.geometry import yaw_of
from mwnppac_ros.control.ros_values import estimate_of, nanoseconds, xyz, xyzw
from mwnppac_ros.msg import CentroidEstimate, Heartbeat
from mwnppac_ros.nodes.robot.drivers.pose_input import POSE_TYPES
from mwnppac_ros.nodes.robot.reporting import STOP_REASON
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import RosContext
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.simulation.recordings.metadata import COLLISIONS_TOPIC, TRUTH_TOPIC
from mwnppac_ros.simulation.recordings.writer import BagWriter
from mwnppac_ros.simulation.scoreboard import Scoreboard
from mwnppac_ros.swarm.model import Swarm


class MonitorNode:
    """Fills a scoreboard. Hold `lock` to read it."""

    def __init__(self, swarm: Swarm, board: Scoreboard, ros: RosContext, *, piloted: bool) -> None:
        """`swarm` has the keys of this run, since other swarms may share the domain.

        Heartbeats do not tell whose an order is, so with `piloted` the pilot looks for orders.
        """
        self._keys_digest = SharedConfig(swarm).keys_digest
        self.lock = threading.Lock()
        self._node = node = ros.create_node("monitor")
        self._board = board
        self._poses: list[Any] = []
        wire.subscribe(node, PoseArray, TRUTH_TOPIC, self._on_truth, depth=50)
        wire.subscribe(node, UInt32, COLLISIONS_TOPIC, self._on_collisions)
        if not piloted:
            self._beats = wire.subscribe(node, Heartbeat, swarm.topic("heartbeat"), self._on_beat)
        wire.subscribe(node, DiagnosticArray, "/diagnostics", self._on_health, depth=10)
        for name, robot in swarm.robots.items():
            callback = partial(self._on_estimate, name)
            wire.subscribe(node, CentroidEstimate, robot.topic("estimate"), callback, depth=20)

    def yaws(self) -> list[float]:
        """Return the way that each robot faces, to go with the scoreboard's positions."""
        return [yaw_of(xyzw(pose.orientation)) or 0.0 for pose in self._poses]

    def _on_truth(self, message: Any) -> None:
        positions = [xyz(pose.position) for pose in message.poses]
        with self.lock:
            self._board.add_truth(nanoseconds(message.header.stamp), positions)
            if len(positions) == len(self._board.swarm.robots):
                self._poses = message.poses

    def _on_beat(self, message: Any) -> None:
        if message.orders_digest and message.keys_digest == self._keys_digest:
            self._board.ordered = True
            self._node.destroy_subscription(self._beats)  # They have no more to tell.

    def _on_health(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self._board.swarm.robots:
                reason = {pair.key: pair.value for pair in status.values}.get(STOP_REASON, "")
                self._board.note_stop(status.hardware_id, reason, status.message)

    def _on_collisions(self, message: Any) -> None:
        self._board.collisions = message.data

    def _on_estimate(self, name: str, message: Any) -> None:
        now = time.monotonic()
        with self.lock:
            self._board.add_estimate(name, estimate_of(message, now), now)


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

    def write(topic: str, data: bytes) -> None:
        bag.write(topic, time.time_ns(), data)

    node = ros.create_node("recorder")
    for topic, kind in kinds.items():
        wire.subscribe(node, kind, topic, partial(write, topic), depth=200, raw=True)
    return bag
