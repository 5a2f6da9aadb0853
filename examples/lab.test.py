"""A launch test of one's own: start a launch file, and wait for a centroid.

launch_test examples/lab.test.py
"""

import math
import unittest
from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from mwnppac_ros import wait_for_centroid


def generate_test_description() -> LaunchDescription:
    lab = Path(__file__).resolve().with_name("lab.launch.py")
    return LaunchDescription([IncludeLaunchDescription(str(lab)), ReadyToTest()])


class TestLab(unittest.TestCase):
    def test_the_centroid_is_where_the_robots_started(self):
        self.assertLess(math.dist(wait_for_centroid("r1"), (-0.12, -0.12, 0)), 0.5)

    def test_the_listener_reports(self, proc_output):
        proc_output.assertWaitFor("6 robots about", timeout=60)
