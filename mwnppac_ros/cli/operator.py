"""Show the formation to ROS as one robot, on this machine only.

In the swarm's namespace it takes goal_pose, cmd_vel and the action move, and gives odom and a tf
frame. When it ends, the formation holds still. ROS options go last, after --ros-args.
"""

import argparse
from datetime import datetime
from pathlib import Path

from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.cli.options import add_domain, add_parent
from mwnppac_ros.cli.ordering import add_bundle_options, bundle_folder

EXAMPLE = "mwnppac operator --bundle bundles/operator --ros-args -r cmd_vel:=/cmd_vel"


def configure(parser: argparse.ArgumentParser) -> None:
    add_bundle_options(parser)
    add_domain(
        parser, "local", "the ROS domain of the formation's own topics (default: ROS_DOMAIN_ID)"
    )
    parser.add_argument(
        "--record",
        metavar="FILE",
        type=Path,
        help="write the centroid, the orders and the robots' states to a new file, for `plot`",
    )
    add_parent(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.bundle import load_operator
    from mwnppac_ros.commanding.recorder import Recorder

    swarm, identity = load_operator(bundle_folder(arguments))
    shutdown = Shutdown(arguments.parent)

    from mwnppac_ros.nodes.operator.node import run_operator

    started = datetime.now().astimezone().isoformat(timespec="milliseconds")
    recorder = arguments.record and Recorder(arguments.record, swarm, uptime(), started)
    return run_operator(
        swarm,
        identity,
        swarm_domain=arguments.swarm_domain,
        local_domain=arguments.local_domain,
        ros_arguments=arguments.ros,
        shutdown=shutdown,
        recorder=recorder,
    )
