"""The product as users run it: one `mwnppac robot` process per robot, with no limit on the rate.

Run as the robots' drivers.
"""

import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cases import SPREAD, TOLERANCE, Case, Result
from geometry_msgs.msg import PointStamped, PoseStamped
from timing import Contender, started

from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import first_node, start_context
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Swarm

UNLIMITED = 10_000
TREE = {"aggregation": "tree"}
ALL = {"directions_per_step": "all"}
PAPER = {"opening": "paper", "gains": "paper", "extent": SPREAD}


def swarm_of(case: Case, folder: Path, protocol: dict, own: Sequence[dict] = (), **keys) -> Swarm:
    """`own` has the keys of each robot, and `keys` are further ones of the file."""
    document = {
        "defaults": {"pose_type": "PoseStamped", "pose_timeout": 3600},
        "robots": {f"r{index}": own[index] if own else {} for index in range(case.robots)},
        "edges": [[f"r{i}", f"r{j}"] for i, j in case.edges],
        "protocol": {"rate": UNLIMITED, "tolerance": TOLERANCE, **protocol},
        **keys,
    }
    (folder / "swarm.yaml").write_text(json.dumps(document))
    return load_swarm(folder / "swarm.yaml")


def robot_command(bundle: Path) -> list[str]:
    robot = [sys.executable, "-m", "mwnppac_ros", "robot", f"--parent={os.getpid()}"]
    return [*robot, str(bundle), "--simulated", "--ros-args", "--log-level", "error"]


def drivers_command(case: Case, log: Path, indices: Sequence[int]) -> list[str]:
    return [sys.executable, __file__, str(log), *map(str, [case.robots, *indices])]


@contextmanager
def contender(name: str, case: Case, domain: int, protocol: dict) -> Iterator[Contender]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, log = Path(temporary), Path(temporary, "log")
        log.touch()
        swarm = swarm_of(case, folder, protocol)
        provision(swarm, folder / "bundles")
        commands = [robot_command(folder / "bundles" / name) for name in swarm.names]
        drivers = drivers_command(case, log, range(case.robots))
        with started([*commands, drivers], domain) as children:
            yield Contender(_planned(name, swarm), children, log)


def scaled_to_the_papers_gains(case: Case, measured: Result) -> Result:
    """Where one epoch would take minutes: its planned steps, at the measured cost of a step."""
    with tempfile.TemporaryDirectory() as folder:
        planned = _planned("paper's gains", swarm_of(case, Path(folder), PAPER))
    factor = planned.steps / measured.steps
    scaled = {f: getattr(measured, f) * factor for f in ("cpu", "median", "packets", "size")}
    return replace(planned, **scaled)


def _planned(name: str, swarm: Swarm) -> Result:
    return Result(name, len(swarm.robots), checked_schedule(swarm).steps)


def drive(case: Case, indices: Sequence[int], log: Path, shutdown: Shutdown) -> None:
    """Publish each pose once a second. Check the first robot's centroids, and note their times."""
    node = first_node(start_context(), {}, "drivers")
    truth, poses, due = case.positions.mean(axis=0), [], 0.0
    for index in indices:
        message = PoseStamped()
        wire.set_pose(message.pose, case.positions[index].tolist(), (0.0, 0.0, 0.0, 1.0))
        poses.append((node.create_publisher(PoseStamped, f"/r{index}/odom", 1), message))
    results = node.create_subscription(
        PointStamped, f"/r{indices[0]}/centroid", print, wire.subscriber_qos(500)
    )
    with log.open("a") as file:
        while not shutdown.wait(0.1):
            if time.monotonic() > due:
                due = time.monotonic() + 1
                for publisher, pose in poses:
                    publisher.publish(pose)
            # Taken in batches and with no executor, which would slow the robots that it times.
            while taken := results.handle.take_message(PointStamped, False):
                centroid, info = taken
                if math.dist(xyz(centroid.point), truth) > TOLERANCE:
                    raise RuntimeError("a centroid missed the tolerance")
                file.write(f"{info['source_timestamp'] / 1e9}\n")
            file.flush()


if __name__ == "__main__":
    robots, *indices = map(int, sys.argv[2:])
    drive(Case(robots), indices, Path(sys.argv[1]), Shutdown(os.getppid()))
    bound_exit(0)
