"""Measure large swarms, an idle robot, and the error of a centroid at the moment of its use."""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}

import numpy as np
import psutil
from geometry_msgs.msg import PoseArray
from product import ALL, TREE
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from timing import started

from mwnppac_ros.bringup.discovery import LOOPBACK
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.control.ros_values import estimate_of, nanoseconds, xyz
from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import start_context
from mwnppac_ros.simulation.recordings.metadata import TRUTH_TOPIC
from mwnppac_ros.swarm.loader import load_swarm

MWNPPAC = [sys.executable, "-m", "mwnppac_ros"]
DEMO = Path(__file__).resolve().parents[1] / "config" / "demo.yaml"
PROTOCOLS = {"tree": TREE, "rank 2": {}, "all": ALL}


def scattered(folder: Path, robots: int, **protocol) -> Path:
    positions = np.random.default_rng(robots).uniform(0, 100, (robots, 3)).tolist()
    document = {"robots": {f"r{k}": {"position": p} for k, p in enumerate(positions)}}
    (folder / "swarm.yaml").write_text(json.dumps(document | {"protocol": protocol}))
    return folder / "swarm.yaml"


def worst_error(result: dict) -> float:
    truth = np.mean(list(result["positions"].values()), axis=0)
    return np.linalg.norm(list(result["centroids"].values()) - truth, axis=1).max()


def simulate(folder: Path) -> None:
    for name, robots in itertools.product(("tree", "rank 2"), (100, 1000)):
        began = time.monotonic()
        command = [*MWNPPAC, "simulate", scattered(folder, robots, **PROTOCOLS[name]), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            result = json.load(child.stdout)
            usage = os.wait4(child.pid, 0)[2]
        seconds, messages = time.monotonic() - began, result["messages"]
        print(
            f"simulate, {robots}, {name}: {seconds:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB, "
            f"{messages:,} messages, {seconds / messages * 1e6:.1f} us each, "
            f"error {worst_error(result):.0e} m"
        )


def live(folder: Path) -> None:
    for name, protocol in PROTOCOLS.items():
        file = scattered(folder, 50, **protocol)
        command = [*MWNPPAC, "demo", file, "--json", "--duration", "15"]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        print(
            f"demo, 50 robots, {name}: {result['rate']:.1f} "
            f"centroids a second, {result['steps']} steps, error {result['worst_error']:.0e} m"
        )


def idle(folder: Path) -> None:
    """A robot with a controller, waiting for the rest of its swarm."""
    provision(load_swarm(DEMO), folder)
    quiet = ["--ros-args", "--log-level", "error"]
    with started([[*MWNPPAC, "robot", str(folder / "r1"), *quiet]]) as (robot,):
        time.sleep(4)
        process = psutil.Process(robot.pid)
        load = process.cpu_percent(interval=5)
        print(f"an idle robot: {load:.1f}% of a core, {process.memory_info().rss / 1e6:.0f} MB")


def tracking(file: Path, seconds: float) -> None:
    """At each true pose, compare the first robot's latest centroid, as is and carried forward."""
    context = start_context(environment=LOOPBACK)
    node, executor = Node("tracking", context=context), SingleThreadedExecutor(context=context)
    estimates, errors = [], []

    def on_truth(message: PoseArray) -> None:
        if estimates:
            truth = np.mean([xyz(pose.position) for pose in message.poses], axis=0)
            last = estimates[-1]
            age = (nanoseconds(message.header.stamp) - last.stamp) / 1e9
            centroids = np.array([last.centroid, last.centroid_at(last.sampled + age)])
            errors.append(np.linalg.norm(centroids - truth, axis=1))

    def on_estimate(message: CentroidEstimate) -> None:
        estimates.append(estimate_of(message, 0.0))

    topic = next(iter(load_swarm(file).robots.values())).topic("estimate")
    node.create_subscription(CentroidEstimate, topic, on_estimate, wire.subscriber_qos(10))
    node.create_subscription(PoseArray, TRUTH_TOPIC, on_truth, wire.subscriber_qos(10))
    executor.add_node(node)
    with started([[*MWNPPAC, "demo", str(file), "--duration", str(seconds)]]) as (demo,):
        while demo.poll() is None:
            executor.spin_once(timeout_sec=0.1)
    node.destroy_node()
    context.try_shutdown()
    for name, column in zip(
        ("as sampled", "carried forward"), 1e3 * np.array(errors).T, strict=True
    ):
        rms = np.sqrt(np.mean(column**2))
        print(f"tracking {file.name}, {name}: {rms:.2f} mm rms, {column.max():.1f} mm at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracking", metavar="FILE", type=Path, help="measure only this, on FILE")
    parser.add_argument("--seconds", type=float, default=60, help="with --tracking")
    arguments = parser.parse_args()
    if arguments.tracking:
        tracking(arguments.tracking, arguments.seconds)
        return
    for part in (simulate, idle, live):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    main()
