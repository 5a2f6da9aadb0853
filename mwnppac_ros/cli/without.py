"""Go on without some robots. This reveals where they are, so it needs --reveal.

The list replaces the last one. With no ROBOT, everyone takes part again.
"""

import argparse

from mwnppac_ros.cli.ordering import add_operator_options, give, operator_of
from mwnppac_ros.cli.output import note
from mwnppac_ros.common.errors import Location, suggest

EXAMPLE = "mwnppac without r3 --reveal --bundle bundles/operator"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robots", metavar="ROBOT", nargs="*", help="who is left out")
    parser.add_argument("--reveal", action="store_true", help="accept what the change reveals")
    add_operator_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.membership.roster import objection
    from mwnppac_ros.protocol.orders.book import Order, Subject

    swarm, identity = operator_of(arguments)
    out = frozenset(arguments.robots)
    for name in sorted(out - set(swarm.names)):
        raise Location(swarm.source).error(
            f"{name!r} is an unknown robot", suggest(name, swarm.names)
        )
    if refusal := objection(swarm, tuple(name for name in swarm.names if name not in out), out):
        few = len(swarm.names) - len(out) < swarm.least_roster
        cure = "Leave out fewer robots" + ("." if few else ", or add edges.")
        raise Location(swarm.source).error(refusal, cure)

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
    return give(arguments, swarm, identity, Order(subject=Subject.ROSTER, without=out))
