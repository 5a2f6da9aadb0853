"""A launch file of one's own that includes the simulated swarm, and adds a law and a node.

ros2 launch examples/lab.launch.py
"""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription, SetEnvironmentVariable
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

HERE = Path(__file__).resolve().parent


def generate_launch_description() -> LaunchDescription:
    swarm = PathJoinSubstitution([FindPackageShare("mwnppac_ros"), "launch", "swarm.launch.py"])
    listener = [sys.executable, str(HERE / "centroid_listener.py")]
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            IncludeLaunchDescription(
                swarm, launch_arguments=[("law", f"{HERE}/orbit_law.py:Orbit")]
            ),
            ExecuteProcess(cmd=[*listener, "--ros-args", "-r", "__ns:=/r1"], output="screen"),
        ]
    )
