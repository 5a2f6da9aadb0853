"""Options that several commands share."""

import argparse
import math
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mwnppac_ros.swarm.model import Network


def seconds(text: str) -> float:
    if not (value := float(text)) > 0:
        raise argparse.ArgumentTypeError("must be a number of seconds above zero")
    return value


def coordinate(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a finite number of metres, such as 1.5")


def domain(text: str) -> int:
    if not 0 <= (value := int(text)) <= 232:
        raise argparse.ArgumentTypeError("must be a ROS domain from 0 to 232")
    return value


def add_law(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--law", metavar="FILE.py:CLASS", help="your own control law; MODULE:CLASS works too"
    )


def add_physics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--physics",
        metavar="NAME",
        help="`mujoco` for wheeled robots with contact, or FILE.py:CLASS for your own simulator",
    )


def add_parent(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parent", metavar="PID", type=int, help="end if this parent process does")


def add_swarm_domain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--swarm-domain",
        metavar="ID",
        type=domain,
        help="the ROS domain of the shared topics (default: the bundle's, or else ROS_DOMAIN_ID)",
    )


def network_with(network: "Network", arguments: argparse.Namespace) -> "Network":
    """Return a bundle's network settings with the command line's laid over them."""
    given = {name: getattr(arguments, name, None) for name in ("swarm_domain", "local_domain")}
    return replace(network, **{name: value for name, value in given.items() if value is not None})
