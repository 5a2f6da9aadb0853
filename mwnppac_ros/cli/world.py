"""Run the simulator alone, on loopback, in place of the robots' drivers.

Use it to rehearse a deployment: start it, then `mwnppac robot` for each bundle.
"""

import argparse
import logging
from pathlib import Path

from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.cli.options import add_parent, add_physics

EXAMPLE = "mwnppac world config/demo.yaml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file with positions")
    add_physics(parser)
    add_parent(parser)


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown(arguments.parent)

    from mwnppac_ros.nodes.simulator.node import run_simulator
    from mwnppac_ros.simulation.world import World, load_physics
    from mwnppac_ros.swarm.loader import load_swarm
    from mwnppac_ros.swarm.unused import warn_of_unused_keys

    swarm, alone = load_swarm(arguments.file), arguments.parent is None
    if alone:
        warn_of_unused_keys(swarm)
    else:  # Whoever started it has already warned of the tracks.
        logging.getLogger("mwnppac_ros.simulation.tracks").setLevel(logging.ERROR)
    world = World(swarm, load_physics(arguments.physics, swarm))
    return run_simulator(swarm, world, ros_arguments=arguments.ros, shutdown=shutdown, alone=alone)
