"""One physical robot: the same process as `mwnppac robot`."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from mwnppac_ros.nodes.bringup.launching import robot_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bundle", description="The folder from `mwnppac provision`."),
            DeclareLaunchArgument(
                "law", default_value="", description="Your own control law, as FILE.py:Class."
            ),
            DeclareLaunchArgument(
                "swarm_domain",
                default_value="",
                description="The ROS domain of the shared topics. Default: the bundle's.",
            ),
            DeclareLaunchArgument(
                "local_domain",
                default_value="",
                description="The ROS domain of the robot's own topics. Default: ROS_DOMAIN_ID.",
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Stamp commands from /clock."
            ),
            OpaqueFunction(function=robot_actions),
        ]
    )
