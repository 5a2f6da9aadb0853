"""robot.launch.py and operator.launch.py, with the simulator as hardware. Use `launch_test`."""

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
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch_ros.actions import Node
from launch_testing.actions import ReadyToTest
from nav_msgs.msg import Odometry

from mwnppac_ros import wait_for_centroid

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from support.live.ros import Probe, next_of, xyz

SWARM = """
robots:
  a: {position: [0, 0], slot: [0, 0]}
  b: {position: [1, 0], slot: [1, 0]}
  tb-3: {position: [0, 1], slot: [0, 1]}
goal: [1, 1]
"""


def generate_test_description():
    scratch = tempfile.TemporaryDirectory()
    file, bundles = Path(scratch.name, "swarm.yaml"), Path(scratch.name, "bundles")
    file.write_text(SWARM)
    mwnppac = Path(get_package_prefix("mwnppac_ros"), "lib", "mwnppac_ros", "mwnppac")
    subprocess.run([mwnppac, "provision", file, bundles], check=True, timeout=60)
    folder = Path(get_package_share_directory("mwnppac_ros"), "launch")
    robot, operator = str(folder / "robot.launch.py"), str(folder / "operator.launch.py")
    actions = [
        SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        SetEnvironmentVariable("ROS_STATIC_PEERS", ""),
        Node(package="mwnppac_ros", executable="mwnppac", arguments=["world", str(file)]),
        *(
            IncludeLaunchDescription(robot, launch_arguments=[("bundle", str(bundles / name))])
            for name in ("a", "b", "tb-3")
        ),
        IncludeLaunchDescription(operator, launch_arguments=[("bundle", str(bundles))]),
        ReadyToTest(),
    ]
    return LaunchDescription(actions), {"scratch": scratch}


class TestRunning(unittest.TestCase):
    def test_the_formation_reaches_its_goal(self):
        wait_for_centroid("tb-3", until=lambda got: math.dist(got, (1, 1, 0)) < 0.02)
        self.assertLess(math.dist(wait_for_centroid("a"), (1, 1, 0)), 0.02)

    def test_the_operators_node_gives_the_formations_odometry(self):
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        probe = Probe()
        self.addCleanup(probe.close)
        odometry = probe.record(Odometry, "/swarm/odom")
        next_of(odometry, lambda got: math.dist(xyz(got.pose.pose.position), (1, 1, 0)) < 0.02)

    def test_a_robot_on_one_network_warns(self, proc_output):
        proc_output.assertWaitFor("can read this robot's pose", timeout=60)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_ended_cleanly(self, proc_info, scratch):
        scratch.cleanup()
        self.assertEqual(len(proc_info.processes()), 5)
        launch_testing.asserts.assertExitCodes(proc_info)
