"""One physical robot: the same process as `mwnppac robot`."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from mwnppac_ros.nodes.launching import robot_actions

OPTIONAL = {
    "law": "Your own control law, as FILE.py:Class.",
    "swarm_domain": "The ROS domain of the shared topics. Default: the bundle's.",
    "local_domain": "The ROS domain of the robot's own topics. Default: ROS_DOMAIN_ID.",
    "use_sim_time": "`true` to stamp commands with the time from /clock.",
}


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bundle", description="The folder from `mwnppac provision`."),
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, text in OPTIONAL.items()
            ),
            OpaqueFunction(function=robot_actions),
        ]
    )
