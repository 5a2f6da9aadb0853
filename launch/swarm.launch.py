"""A simulated swarm on loopback: the same processes as `mwnppac demo`, until it is shut down."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from mwnppac_ros.nodes.bringup.launching import swarm_actions
from mwnppac_ros.nodes.runtime.installed import installed_file


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "swarm",
                default_value=str(installed_file("demo.yaml")),
                description="The swarm file.",
            ),
            DeclareLaunchArgument(
                "law", default_value="", description="Your own control law, as FILE.py:Class."
            ),
            DeclareLaunchArgument(
                "processes",
                default_value="",
                description="How many processes the robots share. Default: one each, up to 8.",
            ),
            DeclareLaunchArgument(
                "rviz", default_value="false", description="`true` to watch the swarm in RViz."
            ),
            OpaqueFunction(function=swarm_actions),
        ]
    )
