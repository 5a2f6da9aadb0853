"""A launch test that drives a simulated swarm through a mission, and waits for it to arrive.

launch_test examples/mission.test.py
"""

import math
import tempfile
import unittest
from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare
from launch_testing.actions import ReadyToTest

from mwnppac_ros import Commander, Waypoint, wait_for_centroid

FOLDER = tempfile.TemporaryDirectory()
BUNDLES = Path(FOLDER.name, "bundles")


def generate_test_description() -> LaunchDescription:
    swarm = PathJoinSubstitution([FindPackageShare("mwnppac_ros"), "launch", "swarm.launch.py"])
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            IncludeLaunchDescription(swarm, launch_arguments=[("bundles", str(BUNDLES))]),
            ReadyToTest(),
        ]
    )


class TestMission(unittest.TestCase):
    def test_the_formation_arrives(self):
        with Commander(BUNDLES, timeout=60) as swarm:
            self.assertTrue(swarm.status().well)
            swarm.follow([(1, 0), Waypoint(1, 1, yaw=0.5)], timeout=180)
            self.assertAlmostEqual(swarm.status().heading, 0.5, delta=0.05)
        self.assertLess(math.dist(wait_for_centroid("r1"), (1, 1, 0)), 0.1)
