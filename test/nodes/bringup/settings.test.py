"""robot.launch.py keeps what is set around it: a namespace and use_sim_time. Use `launch_test`."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import launch_testing
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetEnvironmentVariable,
)
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_testing.actions import ReadyToTest
from rcl_interfaces.srv import GetParameters

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from support.live.ros import Probe

SWARM = "robots: {a: {slot: [0, 0]}, b: {slot: [1, 0]}, c: {slot: [0, 1]}}"


def generate_test_description():
    scratch = tempfile.TemporaryDirectory()
    file, bundles = Path(scratch.name, "swarm.yaml"), Path(scratch.name, "bundles")
    file.write_text(SWARM)
    mwnppac = Path(get_package_prefix("mwnppac_ros"), "lib", "mwnppac_ros", "mwnppac")
    subprocess.run([mwnppac, "provision", file, bundles], check=True, timeout=60)

    def robot(name, **arguments):
        return IncludeLaunchDescription(
            f"{get_package_share_directory('mwnppac_ros')}/launch/robot.launch.py",
            launch_arguments=[("bundle", str(bundles / name)), *arguments.items()],
        )

    left = {}
    lab = [
        PushRosNamespace("lab"),
        SetParameter(name="use_sim_time", value=True),
        GroupAction([robot("b", use_sim_time="false")]),
        GroupAction([PushRosNamespace("c"), robot("c")]),
        robot("a"),
        DeclareLaunchArgument("use_sim_time", default_value="the later default"),
        OpaqueFunction(function=lambda context: left.update(context.launch_configurations)),
    ]
    loopback = SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    description = LaunchDescription([loopback, GroupAction(lab), ReadyToTest()])
    return description, {"scratch": scratch, "left": left}


class TestRunning(unittest.TestCase):
    def test_each_robot_has_its_namespace_and_its_time(self):
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        probe = Probe()
        self.addCleanup(probe.close)
        request = GetParameters.Request(names=["use_sim_time"])
        for name, expected in {"a": True, "b": False, "c": True}.items():
            for node in ("agent", "controller"):
                reply = probe.call(GetParameters, f"/lab/{name}/{node}/get_parameters", request)
                self.assertEqual(reply.values[0].bool_value, expected)

    def test_a_later_launch_file_keeps_its_own_default(self, left):
        self.assertEqual(left["use_sim_time"], "the later default")


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_ended_cleanly(self, proc_info, scratch):
        scratch.cleanup()
        launch_testing.asserts.assertExitCodes(proc_info)
