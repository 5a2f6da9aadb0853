"""The product as users run it: one `mwnppac robot` process per robot, with no limit on the rate."""

import json
import math
import sys
import tempfile
from pathlib import Path

from cases import SPREAD, TOLERANCE, Case, Result
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import serialize_message
from timing import measure, started

from mwnppac_ros.analysis.in_process import checked_schedule
from mwnppac_ros.analysis.ros_values import xyz
from mwnppac_ros.msg import CentroidEstimate, MaskedState
from mwnppac_ros.nodes import wire
from mwnppac_ros.nodes.discovery import LOOPBACK
from mwnppac_ros.nodes.side import start_context
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.provision import provision

PAPER = {"opening": "paper", "gains": "paper", "extent": SPREAD}
_STATE_BYTES = 3 * 6 * 8 + 16


def swarm_of(case: Case, folder: Path, protocol: dict) -> Swarm:
    document = {
        "defaults": {"pose_type": "PoseStamped", "pose_timeout": 10},
        "robots": {f"r{index}": {} for index in range(case.robots)},
        "edges": [[f"r{i}", f"r{j}"] for i, j in case.graph.edges],
        "protocol": {"rate": 10_000, "tolerance": TOLERANCE, **protocol},
    }
    (folder / "swarm.yaml").write_text(json.dumps(document))
    return load_swarm(folder / "swarm.yaml")


def run(name: str, case: Case, seconds: float, protocol: dict) -> Result:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        swarm = swarm_of(case, folder, protocol)
        provision(swarm, folder / "bundles")
        drivers = Drivers(case)
        command = [sys.executable, "-m", "mwnppac_ros", "robot", "--simulated"]
        quiet = ["--ros-args", "--log-level", "error"]
        try:
            with started(
                [[*command, f"{folder}/bundles/{n}", *quiet] for n in swarm.names]
            ) as robots:
                figures = measure(robots, drivers.finished, seconds)
        finally:
            drivers.close()
    return Result(name, case.robots, **_traffic(swarm), **figures)


def scaled_to_the_papers_gains(case: Case, measured: Result) -> Result:
    """Where one epoch would take minutes: its planned steps, at the measured cost of a step."""
    with tempfile.TemporaryDirectory() as folder:
        traffic = _traffic(swarm_of(case, Path(folder), PAPER))
    factor = traffic["steps"] / measured.steps
    figures = {"cpu": measured.cpu * factor, "median": measured.median * factor}
    return Result("paper's gains", case.robots, **traffic, **figures)


def _traffic(swarm: Swarm) -> dict:
    steps = checked_schedule(swarm).steps
    size = len(
        serialize_message(MaskedState(sender="r0", receiver="r1", sealed=bytes(_STATE_BYTES)))
    )
    messages = 2 * len(swarm.edges) * steps
    return {"steps": steps, "messages": messages, "payload": messages * size}


class Drivers:
    """Publishes each pose once a second, and notes when the first robot published a centroid."""

    def __init__(self, case: Case) -> None:
        self._context = start_context(environment=LOOPBACK)
        self._node = node = Node("drivers", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self._truth, self._times, poses = case.positions.mean(axis=0), [], []
        for index, position in enumerate(case.positions.tolist()):
            message = PoseStamped()
            wire.set_pose(message.pose, position, (0.0, 0.0, 0.0, 1.0))
            poses.append((node.create_publisher(PoseStamped, f"/r{index}/odom", 1), message))
        node.create_subscription(CentroidEstimate, "/r0/estimate", self._note, wire.wanted(500))
        node.create_timer(1.0, lambda: [publisher.publish(pose) for publisher, pose in poses])

    def finished(self) -> list[float]:
        idle = 0
        while idle < 3:
            count = len(self._times)
            self._executor.spin_once(timeout_sec=0)
            idle = idle + 1 if count == len(self._times) else 0
        return self._times

    def close(self) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()

    def _note(self, estimate: CentroidEstimate, info: dict) -> None:
        if math.dist(xyz(estimate.centroid), self._truth) > TOLERANCE:
            raise RuntimeError("a centroid missed the tolerance")
        self._times.append(info["source_timestamp"] / 1e9)
