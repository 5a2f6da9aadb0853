"""Options that several commands share."""

import argparse


def seconds(text: str) -> float:
    if not (value := float(text)) > 0:
        raise argparse.ArgumentTypeError("must be a number of seconds above zero")
    return value


def _domain(text: str) -> int:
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


def add_domain(parser: argparse.ArgumentParser, side: str, meaning: str) -> None:
    parser.add_argument(f"--{side}-domain", metavar="ID", type=_domain, help=meaning)


def add_swarm_domain(parser: argparse.ArgumentParser) -> None:
    default = "(default: the bundle's, or else ROS_DOMAIN_ID)"
    add_domain(parser, "swarm", f"the ROS domain of the shared topics {default}")
