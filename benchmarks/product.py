"""The product as users run it: one `mwnppac robot` process per robot, with no limit on the rate.

Run as the robots' drivers.
"""

import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cases import SPREAD, TOLERANCE, Case, Result
from geometry_msgs.msg import PointStamped, PoseStamped
from timing import Contender, started

from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import first_node, start_context
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Swarm

UNLIMITED = 10_000
TREE = {"aggregation": "tree"}
ALL = {"directions_per_step": "all"}
PAPER = {"opening": "paper", "gains": "paper", "extent": SPREAD}


def swarm_of(case: Case, folder: Path, protocol: dict) -> Swarm:
    document = {
        "defaults": {"pose_type": "PoseStamped", "pose_timeout": 3600},
        "robots": {f"r{index}": {} for index in range(case.robots)},
        "edges": [[f"r{i}", f"r{j}"] for i, j in case.edges],
        "protocol": {"rate": UNLIMITED, "tolerance": TOLERANCE, **protocol},
    }
    (folder / "swarm.yaml").write_text(json.dumps(document))
    return load_swarm(folder / "swarm.yaml")


@contextmanager
def contender(name: str, case: Case, domain: int, protocol: dict) -> Iterator[Contender]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, log = Path(temporary), Path(temporary, "log")
        log.touch()
        swarm = swarm_of(case, folder, protocol)
        provision(swarm, folder / "bundles")
        robot = [sys.executable, "-m", "mwnppac_ros", "robot", f"--parent={os.getpid()}"]
        quiet = ["--simulated", "--ros-args", "--log-level", "error"]
        commands = [[*robot, f"{folder}/bundles/{n}", *quiet] for n in swarm.names]
        drivers = [sys.executable, __file__, str(case.robots), str(log)]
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


def drive(case: Case, log: Path, shutdown: Shutdown) -> None:
    """Publish each pose once a second. Check the first robot's centroids, and note their times."""
    node = first_node(start_context(), {}, "drivers")
    truth, poses, due = case.positions.mean(axis=0), [], 0.0
    for index, position in enumerate(case.positions.tolist()):
        message = PoseStamped()
        wire.set_pose(message.pose, position, (0.0, 0.0, 0.0, 1.0))
        poses.append((node.create_publisher(PoseStamped, f"/r{index}/odom", 1), message))
    results = node.create_subscription(
        PointStamped, "/r0/centroid", print, wire.subscriber_qos(500)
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
    drive(Case(int(sys.argv[1])), Path(sys.argv[2]), Shutdown(os.getppid()))
    bound_exit(0)
