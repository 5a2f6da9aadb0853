"""Send the formation's centroid to a new goal while it runs."""

import argparse
import math

from mwnppac_ros.cli.options import coordinate
from mwnppac_ros.cli.ordering import add_operator_options, give, operator_of
from mwnppac_ros.common.errors import Location

EXAMPLE = "mwnppac goal 4 -2 --bundle bundles/operator"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("x", metavar="X", type=coordinate, help="in the shared frame, m")
    parser.add_argument("y", metavar="Y", type=coordinate)
    parser.add_argument(
        "z", metavar="Z", type=coordinate, nargs="?", help="default: keep the present height"
    )
    parser.add_argument(
        "--wait",
        action="store_true",
        help="return once every robot is at its place, or exit with 1 and say what holds them up",
    )
    add_operator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.orders.book import Order, Subject

    swarm, identity = operator_of(arguments)
    # A flying formation must not take a Z that was left out for an order to land.
    goal = (arguments.x, arguments.y, math.nan if arguments.z is None else arguments.z)
    if any(abs(value) > swarm.protocol.extent for value in goal):
        raise Location("the goal").error(
            f"is beyond {swarm.protocol.extent:g} m", "Give it in metres."
        )
    if swarm.workspace and not swarm.workspace.contains(goal):
        raise Location("the goal").error(
            f"is outside the workspace of {swarm.source}", "Choose one inside it."
        )
    if arguments.wait and all(robot.slot is None for robot in swarm.robots.values()):
        raise Location("--wait").error("would never end: no robot has a slot", "Give robots slots.")
    return give(
        arguments, swarm, identity, Order(subject=Subject.GOAL, goal=goal), wait=arguments.wait
    )
