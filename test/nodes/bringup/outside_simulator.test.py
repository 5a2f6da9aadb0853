"""A swarm in a pushed namespace, on a user's simulator and its time. Run it with `launch_test`."""

import math
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import launch_testing
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch_ros.actions import Node, PushRosNamespace
from launch_testing.actions import ReadyToTest

from mwnppac_ros import wait_for_centroid

SIMULATOR = Path(__file__).resolve().parents[2] / "support" / "live" / "outside_simulator.py"
SWARM = "robots: {r1: {slot: [0, 0]}, r2: {slot: [0, 1]}, r3: {slot: [0, 2]}}"
GOAL = (0.8, 1.4, 0.0)


# With two processes, one holds a single robot and the other holds two.
@launch_testing.parametrize("speed, processes", [(0.1, 3), (3, 2)])
def generate_test_description(speed, processes):
    scratch = tempfile.TemporaryDirectory()
    file = Path(scratch.name, "swarm.yaml")
    file.write_text(SWARM)
    arguments = {
        "swarm": str(file),
        "simulator": "false",
        "use_sim_time": "true",
        "bundles": f"{scratch.name}/bundles",
        "processes": str(processes),
    }
    swarm = f"{get_package_share_directory('mwnppac_ros')}/launch/swarm.launch.py"
    lab = [
        PushRosNamespace("lab"),
        Node(executable=sys.executable, arguments=[str(SIMULATOR), str(speed), "r1", "r2", "r3"]),
        IncludeLaunchDescription(swarm, launch_arguments=arguments.items()),
    ]
    loopback = SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    return LaunchDescription([loopback, GroupAction(lab), ReadyToTest()]), {"scratch": scratch}


class TestRunning(unittest.TestCase):
    def test_the_swarm_takes_a_goal_and_arrives(self, scratch, proc_output):
        def order(*words):
            mwnppac = Path(get_package_prefix("mwnppac_ros"), "lib", "mwnppac_ros", "mwnppac")
            command = [mwnppac, *words, "--bundle", f"{scratch.name}/bundles", "--timeout", "60"]
            loopback = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
            subprocess.run(command, check=True, timeout=90, env=loopback)

        self.assertLess(math.dist(wait_for_centroid("r1", namespace="/lab"), (0, 1, 0)), 0.01)
        order("goal", str(GOAL[0]), str(GOAL[1]))
        for name in ("r1", "r2", "r3"):
            wait_for_centroid(
                name, namespace="/lab", until=lambda got: math.dist(got, GOAL) < 0.03, timeout=180
            )
        order("status")
        self.assertNotIn(b"pose_timeout", b"".join(output.text for output in proc_output))


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_the_robots_ended_cleanly_and_their_keys_are_gone(self, proc_info, scratch, processes):
        self.assertEqual([path.name for path in Path(scratch.name).iterdir()], ["swarm.yaml"])
        scratch.cleanup()
        robots = [info for info in proc_info if str(SIMULATOR) not in info.cmd]
        self.assertEqual([info.returncode for info in robots], [0] * processes)
