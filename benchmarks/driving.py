"""How promptly a simulated swarm of real ROS processes obeys its operator.

python benchmarks/driving.py [--robots 6] [--aggregation tree] [--tries 10]

A plain rclpy client sends goals to `mwnppac operator`, and a `Commander` sends stops. What the
robots do is read from the simulator's true poses and from their commands.
"""

import argparse
import math
import os
import random
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped, Twist
from rclpy.executors import ExternalShutdownException

from mwnppac_ros import Commander
from mwnppac_ros.bringup.description import operator_process, simulation
from mwnppac_ros.bringup.discovery import LOOPBACK, use_own_profile
from mwnppac_ros.bringup.processes import running
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.swarm.loader import load_swarm

TARGET_SPEED, GOALS_A_SECOND, FOLLOWED = 0.2, 5, 20
MOVED = 0.01
"""The formation counts as moving once its true centroid has gone this far, m."""


class Client:
    def __init__(self) -> None:
        self.node = node = rclpy.create_node("client")
        self.centre, self.centroids, self.driving = np.zeros(2), 0, {}
        self.goals = node.create_publisher(PoseStamped, "/swarm/goal_pose", 10)
        qos = wire.subscriber_qos(1)
        node.create_subscription(PoseArray, "/simulator/poses", self._on_poses, qos)
        node.create_subscription(PointStamped, "/r01/centroid", self._on_centroid, 10)
        threading.Thread(target=self._spin, daemon=True).start()

    def watch_commands(self, names: tuple[str, ...]) -> None:
        for name in names:
            callback = partial(self._on_command, name)
            self.node.create_subscription(
                Twist, f"/{name}/cmd_vel", callback, wire.subscriber_qos(1)
            )

    def send(self, x: float, y: float) -> None:
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y = float(x), float(y)
        self.goals.publish(goal)

    def _on_poses(self, message: PoseArray) -> None:
        self.centre = np.mean([(p.position.x, p.position.y) for p in message.poses], axis=0)

    def _on_centroid(self, _: PointStamped) -> None:
        self.centroids += 1

    def _on_command(self, name: str, message: Twist) -> None:
        self.driving[name] = message != Twist()

    def _spin(self) -> None:
        with suppress(ExternalShutdownException):
            rclpy.spin(self.node)


def seconds_until(condition: Callable[[], object]) -> float:
    start = time.monotonic()
    while not condition():
        if time.monotonic() - start > 60:
            raise TimeoutError("the swarm did not obey")
        time.sleep(0.004)
    return time.monotonic() - start


def centroid_rate(client: Client, during: Callable[[], object]) -> float:
    start, before = time.monotonic(), client.centroids
    during()
    return (client.centroids - before) / (time.monotonic() - start)


def time_a_goal(client: Client, commander: Commander) -> float:
    seconds_until(lambda: commander.status().arrived)
    time.sleep(1 + random.random())
    start = client.centre
    client.send(start[0] + math.copysign(1, -start[0]), 0)
    return seconds_until(lambda: math.dist(client.centre, start) > MOVED)


def follow(client: Client, errors: list[float]) -> None:
    """The target goes round a circle of 1 m, from where the formation stands."""
    origin, start = client.centre, time.monotonic()
    for step in range(FOLLOWED * GOALS_A_SECOND):
        time.sleep(max(0, start + step / GOALS_A_SECOND - time.monotonic()))
        angle = TARGET_SPEED * (time.monotonic() - start)
        target = origin + np.array([math.sin(angle), 1 - math.cos(angle)])
        errors.append(math.dist(client.centre, target))
        client.send(*target)


def time_a_stop(client: Client, commander: Commander) -> tuple[float, float]:
    """Return the seconds until every robot commands zero, and until all have confirmed."""
    commander.resume()
    seconds_until(lambda: sum(client.driving.values()) == len(commander.swarm.names))
    time.sleep(random.random())
    stopping, start = threading.Thread(target=commander.stop), time.monotonic()
    stopping.start()
    halted = seconds_until(lambda: not any(client.driving.values()))
    stopping.join()
    return halted, time.monotonic() - start


def measure(client: Client, commander: Commander, tries: int) -> None:
    def show(what: str, values: list[float]) -> None:
        print(f"{what}: median {statistics.median(values):.2f} s, worst {max(values):.2f} s")

    seconds_until(lambda: commander.status().well and client.goals.get_subscription_count())
    show("From a goal to motion", [time_a_goal(client, commander) for _ in range(tries)])
    commander.go_to(0, 0)
    errors: list[float] = []
    idle = centroid_rate(client, lambda: time.sleep(5))
    busy = centroid_rate(client, lambda: follow(client, errors))
    print(f"Behind a moving target: median {np.median(errors):.2f} m, worst {max(errors):.2f} m")
    print(f"Centroids a second: {busy:.1f} while following, {idle:.1f} at rest")
    client.watch_commands(commander.swarm.names)
    commander.go_to(1000, 0, wait=False)
    halted, confirmed = zip(*(time_a_stop(client, commander) for _ in range(tries)), strict=True)
    show("From a stop until every robot commands zero", halted)
    show("Until all have also stored and confirmed it", confirmed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=6)
    parser.add_argument("--aggregation", default="consensus")
    parser.add_argument("--tries", type=int, default=10)
    arguments = parser.parse_args()
    os.environ.update(LOOPBACK)
    places = [[k % 5 - 2.0, float(k // 5)] for k in range(arguments.robots)]
    places = (places - np.mean(places, axis=0)).tolist()
    robots = {f"r{k:02}": {"position": p, "slot": [*p]} for k, p in enumerate(places, 1)}
    document = {"robots": robots, "protocol": {"aggregation": arguments.aggregation}}
    with tempfile.TemporaryDirectory() as temporary:
        file, bundles = Path(temporary, "swarm.yaml"), Path(temporary, "bundles")
        file.write_text(yaml.safe_dump(document))
        swarm = load_swarm(file)
        processes = [*simulation(swarm, bundles), operator_process(bundles, swarm)]
        use_own_profile()
        rclpy.init()
        with running(processes, log=subprocess.DEVNULL), Commander(bundles) as commander:
            measure(Client(), commander, arguments.tries)
        rclpy.shutdown()
    print(f"Load of the machine: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
