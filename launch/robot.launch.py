"""One physical robot: the same process as `mwnppac robot`."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from mwnppac_ros.nodes.launching import robot_actions


def generate_launch_description() -> LaunchDescription:
    actions = [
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
            "use_sim_time",
            default_value="",
            description="`true` to follow /clock. Default: as set from outside.",
        ),
        OpaqueFunction(function=robot_actions),
    ]
    # The group keeps these defaults from launch files that are included after this one.
    return LaunchDescription([GroupAction(actions)])
