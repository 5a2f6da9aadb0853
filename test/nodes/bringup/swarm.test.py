"""swarm.launch.py under launch_testing. Run it with `launch_test`."""

import math
import unittest
from pathlib import Path

import launch_testing
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from mwnppac_ros import wait_for_centroid

SHARE = Path(get_package_share_directory("mwnppac_ros"))
SCENARIOS = [
    ([("swarm", str(SHARE / "config" / "paper.yaml"))], 5, (0.438, 0.410, 0.634), 1e-6),
    ([], 6, (3.0, 1.5, 0.0), 0.02),  # The default demo must drive to its goal.
]


@launch_testing.parametrize("arguments, robots, centroid, within", SCENARIOS)
def generate_test_description(arguments, robots, centroid, within):
    swarm = str(SHARE / "launch" / "swarm.launch.py")
    return LaunchDescription(
        [IncludeLaunchDescription(swarm, launch_arguments=arguments), ReadyToTest()]
    )


class TestRunning(unittest.TestCase):
    def test_every_robot_gets_the_centroid(self, robots, centroid, within):
        wait_for_centroid("r1", until=lambda got: math.dist(got, centroid) < within, timeout=120)
        for number in range(2, robots + 1):
            self.assertLess(math.dist(wait_for_centroid(f"r{number}"), centroid), within)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_ended_cleanly(self, proc_info, proc_output, robots):
        self.assertEqual(len(proc_info.processes()), robots + 1)
        launch_testing.asserts.assertExitCodes(proc_info)
        self.assertNotIn(b"Traceback", b"".join(output.text for output in proc_output))
