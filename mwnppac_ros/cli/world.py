"""Run the simulator alone, on loopback, in place of the robots' drivers.

Use it to rehearse a deployment: start it, then `mwnppac robot` for each bundle.
"""

import argparse
from pathlib import Path

from mwnppac_ros.cli.options import add_parent
from mwnppac_ros.nodes.runtime.shutdown import Shutdown

EXAMPLE = "mwnppac world config/demo.yaml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file with positions")
    add_parent(parser)


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown(arguments.parent)

    from mwnppac_ros.nodes.simulator.node import run_simulator
    from mwnppac_ros.swarm.loader import load_swarm

    swarm, alone = load_swarm(arguments.file), arguments.parent is None
    return run_simulator(swarm, ros_arguments=arguments.ros, shutdown=shutdown, alone=alone)
