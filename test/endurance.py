"""Long runs of real robot processes, on loopback. Exit with 1 if one misses its bound."""

import argparse
import os
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}

import networkx as nx
import numpy as np
from geometry_msgs.msg import PointStamped, Twist

from mwnppac_ros.bundles.provision import provision
from support.live.processes import Processes, free_domain, wait_for
from support.live.ros import Probe, next_of, pose_message
from support.swarms import make_swarm, on_graph

LONGEST_SHUTDOWN = 2.0
LARGEST_GROWTH = 2e5
"""Bytes, from the end of the first tenth of the run to its end."""
LARGEST_TREND = 1e4
"""Bytes in a typical tenth. This tells a slow leak from code that is paged in once."""


def resident(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf(
        "SC_PAGESIZE"
    )


def memory(minutes, folders, processes, probe):
    centroids = probe.record(PointStamped, "/r1/centroid")
    robots = [processes.mwnppac("robot", folder) for folder in folders]
    next_of(centroids)
    began, sizes = time.monotonic(), []
    for tenth in range(1, 11):
        time.sleep(max(0.0, began + 6 * minutes * tenth - time.monotonic()))
        next_of(centroids)
        sizes.append([resident(robot) for robot in robots])
        megabytes = " ".join(f"{size / 1e6:.2f}" for size in sizes[-1])
        print(
            f"{minutes * tenth / 10:5.1f} min {len(centroids):7} centroids  MB: {megabytes}",
            flush=True,
        )
    growth = np.diff(sizes, axis=0)
    trend = np.median(growth, axis=0).max()
    return growth.sum(axis=0).max() < LARGEST_GROWTH and trend < LARGEST_TREND


def shutdowns(count, folders, processes, probe):
    """Stop moving robots, each a process of its own, by SIGINT and SIGTERM in turn."""
    commands = [probe.record(Twist, f"/{folder.name}/cmd_vel") for folder in folders]
    times, faults, forced = [], 0, 0
    while len(times) < count:
        robots = [processes.mwnppac("robot", folder) for folder in folders]
        for sent in commands:
            next_of(sent, lambda command: command.linear.x > 0)
        began, ended = time.monotonic(), {}
        for number, robot in enumerate(robots, len(times)):
            robot.send_signal([signal.SIGINT, signal.SIGTERM][number % 2])

        def all_ended(robots=robots, began=began, ended=ended):
            for robot in robots:
                if robot.poll() is not None:
                    ended.setdefault(robot.pid, time.monotonic() - began)
            return len(ended) == len(robots)

        wait_for(all_ended, "the robots to end")
        wait_for(lambda: all(sent[-1] == Twist() for sent in commands), "zero commands", 5)
        times += ended.values()
        codes = [robot.returncode for robot in robots]
        forced += codes.count(-signal.SIGALRM)  # The teardown hung, and the last resort ended it.
        faults += sum("Traceback" in robot.log for robot in robots)
        faults += sum(code not in (0, -signal.SIGALRM) for code in codes)
    times.sort()
    print(
        f"{len(times)} shutdowns, each with a zero command: median {times[len(times) // 2]:.2f} s, "
        f"longest {times[-1]:.2f} s, {forced} forced, {faults} with a traceback or an error"
    )
    return times[-1] < LONGEST_SHUTDOWN and not faults and not forced


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", choices=["memory", "shutdowns"])
    parser.add_argument("amount", type=int, help="minutes, or shutdowns")
    arguments = parser.parse_args()
    document = on_graph(nx.complete_graph(3 if arguments.run == "memory" else 4), goal=[500, 0])
    with ExitStack() as stack:
        os.environ["ROS_DOMAIN_ID"] = str(stack.enter_context(free_domain()))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["ROS_LOG_DIR"] = str(folder)
        probe = stack.enter_context(closing(Probe()))
        for name, robot in document["robots"].items():
            robot["slot"] = robot["position"]
            probe.stream(f"/{name}/odom", pose_message(robot["position"]))
        document["network"] = {"swarm_domain": stack.enter_context(free_domain())}
        provision(make_swarm(document), folder)
        processes = stack.enter_context(closing(Processes(folder)))
        folders = [folder / name for name in document["robots"]]
        run = memory if arguments.run == "memory" else shutdowns
        try:
            return 0 if run(arguments.amount, folders, processes, probe) else 1
        except AssertionError:
            print(f"After {len(processes.started)} starts, the last robots said:")
            print(*(robot.log for robot in processes.started[-len(folders) :]), sep="\n")
            raise


if __name__ == "__main__":
    sys.exit(main())
