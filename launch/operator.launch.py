"""The formation as one ROS robot: the same process as `mwnppac operator`."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction

from mwnppac_ros.nodes.launching import operator_actions


def generate_launch_description() -> LaunchDescription:
    actions = [
        DeclareLaunchArgument("bundle", description="The operator's, from `mwnppac provision`."),
        DeclareLaunchArgument(
            "use_height",
            default_value="",
            description="`true` to fly to the z of each goal_pose. Default: keep the height.",
        ),
        DeclareLaunchArgument(
            "swarm_domain",
            default_value="",
            description="The ROS domain of the shared topics. Default: the bundle's.",
        ),
        DeclareLaunchArgument(
            "local_domain",
            default_value="",
            description="The ROS domain of the formation's own topics. Default: ROS_DOMAIN_ID.",
        ),
        DeclareLaunchArgument(
            "use_sim_time",
            default_value="",
            description="`true` to follow /clock. Default: as set from outside.",
        ),
        DeclareLaunchArgument(
            "record",
            default_value="",
            description="A new file to record into, for `mwnppac plot`. Default: none.",
        ),
        OpaqueFunction(function=operator_actions),
    ]
    # The group keeps these defaults from launch files that are included after this one.
    return LaunchDescription([GroupAction(actions)])
