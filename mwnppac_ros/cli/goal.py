"""Send the formation's centroid to a new goal while it runs."""

import argparse

from mwnppac_ros.cli.options import coordinate
from mwnppac_ros.cli.ordering import add_operator_options, give, operator_of
from mwnppac_ros.swarm.errors import Place

EXAMPLE = "mwnppac goal 4 -2 --bundle bundles/operator"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("x", metavar="X", type=coordinate, help="in the shared frame, m")
    parser.add_argument("y", metavar="Y", type=coordinate)
    parser.add_argument(
        "z", metavar="Z", type=coordinate, nargs="?", help="default: that of the file's goal, or 0"
    )
    add_operator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.orders import Order, Subject

    swarm, identity = operator_of(arguments)
    height = arguments.z
    if height is None:  # A flying formation must not take a left-out Z for an order to land.
        height = swarm.goal[2] if swarm.goal else 0.0
    goal = (arguments.x, arguments.y, height)
    if max(map(abs, goal)) > swarm.protocol.extent:
        raise Place("the goal").error(
            f"is beyond {swarm.protocol.extent:g} m", "Give it in metres."
        )
    if swarm.workspace and not swarm.workspace.contains(goal):
        raise Place("the goal").error(
            f"is outside the workspace of {swarm.source}", "Choose one inside it."
        )
    return give(arguments, swarm, identity, Order(subject=Subject.GOAL, goal=goal))
