"""A simulated swarm on loopback: the same processes as `mwnppac demo`, until it is shut down."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from mwnppac_ros.common.files import installed_file
from mwnppac_ros.nodes.launching import swarm_actions


def generate_launch_description() -> LaunchDescription:
    actions = [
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
        DeclareLaunchArgument(
            "operator",
            default_value="false",
            description="`true` to start the operator's node too, as `rviz` does.",
        ),
        DeclareLaunchArgument(
            "simulator",
            default_value="true",
            description="`false` if your own simulator plays the robots' drivers.",
        ),
        DeclareLaunchArgument(
            "physics",
            default_value="",
            description="What moves the robots in our simulator, as `--physics`.",
        ),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            description="`true` to follow /clock. Default: as set from outside.",
        ),
        DeclareLaunchArgument(
            "bundles",
            default_value="",
            description="Where the bundles go, for giving orders. Default: a temporary folder.",
        ),
        OpaqueFunction(function=swarm_actions),
    ]
    # The group keeps these defaults from launch files that are included after this one.
    return LaunchDescription([GroupAction(actions)])
