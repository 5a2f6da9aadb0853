"""Go on without some robots.

The list replaces the last one. With no ROBOT, everyone takes part again. It works before the first
epoch too, so a swarm can start without a robot. Unless the swarm has `roster: stand_in`, this
reveals where they are, and needs --reveal.
"""

import argparse

from mwnppac_ros.cli.ordering import add_operator_options, give, swarm_of
from mwnppac_ros.cli.output import note
from mwnppac_ros.common.errors import Location

EXAMPLE = "mwnppac without r3 --reveal --bundle bundles/operator"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robots", metavar="ROBOT", nargs="*", help="who is left out")
    parser.add_argument("--reveal", action="store_true", help="accept what the change reveals")
    add_operator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.commanding.targets import order_without

    swarm = swarm_of(arguments)
    order = order_without(swarm, arguments.robots)
    if swarm.stands_in:
        return give(arguments, order)
    out = order.without
    if len(out) == 1:
        price = f"the position and the slot of {min(out)}, and so where it stands in formation"
    elif out:
        price = f"the sum of the positions, and of the slots, of {', '.join(sorted(out))}"
    else:
        price = "the position and the slot of a robot that rejoins alone, or the sums if several do"
    price = f"From the centroids before and after, every robot can work out {price}."
    if not arguments.reveal:
        raise Location("--reveal").error(
            "is missing, so nothing was sent", f"{price} Add it to accept."
        )
    note(price)
    return give(arguments, order)
