"""Send the formation's centroid to a new goal while it runs, and turn it or change its shape."""

import argparse
import math
from contextlib import suppress
from dataclasses import replace

from mwnppac_ros.cli.ordering import add_operator_options, give, swarm_of
from mwnppac_ros.cli.output import note

EXAMPLE = "mwnppac goal 4 -2 --yaw 1.57 --wait --bundle bundles/operator"


def _coordinate(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError("must be a finite number of metres, such as 1.5")


def _angle(text: str) -> float:
    """Degrees would be taken for many turns, and leave the formation at an arbitrary heading."""
    with suppress(ValueError):
        if abs(value := float(text)) <= round(math.tau, 1):
            return value
    raise argparse.ArgumentTypeError("must be radians within one turn, such as 1.57 for 90 degrees")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("x", metavar="X", type=_coordinate, help="in the shared frame, m")
    parser.add_argument("y", metavar="Y", type=_coordinate)
    parser.add_argument(
        "z", metavar="Z", type=_coordinate, nargs="?", help="default: keep the present height"
    )
    parser.add_argument(
        "--yaw", metavar="RAD", type=_angle, help="the heading to turn to (default: the last given)"
    )
    parser.add_argument(
        "--shape", metavar="NAME", help="one of the file's `shapes` (default: the last given)"
    )
    parser.add_argument(
        "--speed",
        metavar="V",
        type=float,
        help="of the centroid, m/s, for this goal only (default: the file's `cruise_speed`)",
    )
    parser.add_argument(
        "--reveal",
        action="store_true",
        help="turn or change shape even while a robot is away, which shows its slot",
    )
    parser.add_argument(
        "--wait",
        action="store_true",
        help="return once every robot is at its place, or exit with 1 and say what holds them up",
    )
    add_operator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.commanding.targets import Waypoint, check_steered, order_to

    swarm = swarm_of(arguments)
    order = order_to(swarm, Waypoint(*(getattr(arguments, name) for name in Waypoint._fields)))
    if order.speed and order.speed > (swarm.cruise_speed or math.inf):
        note(
            f"That is above the `cruise_speed` of {swarm.cruise_speed:g} m/s. "
            "A robot that cannot keep up falls behind its place, and slows the others."
        )
    if arguments.wait:
        check_steered(swarm, "--wait")
    return give(arguments, replace(order, reveal=arguments.reveal), wait=arguments.wait)
