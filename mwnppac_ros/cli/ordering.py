"""What the operator's commands share: find the bundle, give an order, say who confirmed."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.cli.options import add_swarm_domain, seconds
from mwnppac_ros.cli.output import exit_code, note, print_json
from mwnppac_ros.common.errors import Location, printable

if TYPE_CHECKING:
    from mwnppac_ros.commanding.base import Receipt
    from mwnppac_ros.nodes.operator.commander import Commander
    from mwnppac_ros.protocol.orders.order import Order
    from mwnppac_ros.swarm.model import Swarm

VARIABLE = "MWNPPAC_OPERATOR"


def add_bundle_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bundle",
        metavar="DIR",
        type=Path,
        help=f"the operator's bundle, or the folder that `provision` wrote (default: ${VARIABLE})",
    )
    add_swarm_domain(parser)


def add_operator_options(parser: argparse.ArgumentParser) -> None:
    add_bundle_options(parser)
    parser.add_argument(
        "--timeout", metavar="S", type=seconds, help="how long to wait for robots (default: 5)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def bundle_folder(arguments: argparse.Namespace) -> Path:
    given = arguments.bundle or os.environ.get(VARIABLE)
    if not given:
        raise Location("--bundle").error(
            "is missing",
            f"Give the operator's bundle, DIR/operator, or set {VARIABLE} to it. "
            "For a simulation, paste the `export` line that it printed.",
        )
    folder = Path(given)
    return folder / "operator" if (folder / "operator").is_dir() else folder


def swarm_of(arguments: argparse.Namespace) -> "Swarm":
    """Refuse any bundle but the operator's."""
    from mwnppac_ros.bundles.bundle import load_operator

    return load_operator(bundle_folder(arguments))[0]


@contextmanager
def commanding(arguments: argparse.Namespace, shutdown: Shutdown) -> Iterator["Commander"]:
    """Join the swarm's network for the length of the block, which ends the process's work."""
    folder = bundle_folder(arguments)

    from mwnppac_ros.nodes.operator.commander import Commander

    commander = Commander(
        folder,
        swarm_domain=arguments.swarm_domain,
        timeout=arguments.timeout,
        ros_arguments=arguments.ros,
        shutdown=shutdown,
    )
    try:
        yield commander
        sys.stdout.flush()  # The exit code is settled below, and this too can fail.
    except BaseException as error:
        shutdown.request(exit_code(error))
        raise
    finally:
        shutdown.request()
        bound_exit(shutdown.code)
        commander.close()


def give(arguments: argparse.Namespace, order: "Order", *, wait: bool = False) -> int:
    """Repeat an order until all confirm or time is up. Return 1 unless all that matter did.

    With `wait`, go on until the formation has arrived, and return 1 if it is held up.
    """
    from mwnppac_ros.commanding.journey import EVERYONE
    from mwnppac_ros.protocol.orders.outcome import held_robots

    swarm_of(arguments)
    shutdown = Shutdown()
    with commanding(arguments, shutdown) as commander:
        receipt = commander.give(order, arguments.began)
        why = receipt.unconfirmed
        if not arguments.json:
            _print_receipt(receipt, commander.swarm, commander.silence())
        for caveat in receipt.caveats:
            note(caveat)
        result: dict[str, object] = {"confirmed": receipt.confirmed, "unconfirmed": why}
        if wait and receipt.confirmed:
            sys.stdout.flush()
            outcome = commander.await_arrival(receipt.given)
            interrupted = {EVERYONE: "the wait was interrupted, and the formation goes on"}
            why = dict(outcome.reasons) if outcome else interrupted
        if wait:
            result |= {"arrived": not why, "held_up": why}
        if arguments.json:
            print_json(result)
        elif wait:
            lines = [f"NOT arrived: {name} ({reason})" for name, reason in why.items()]
            print("\n".join(map(printable, lines)) or "arrived")
        shutdown.request(1 if why or held_robots(receipt.given) else 0)
    return shutdown.code


def _print_receipt(receipt: "Receipt", swarm: "Swarm", silence: str) -> None:

    given = receipt.given
    print(f"confirmed: {', '.join(receipt.confirmed) or 'nobody'}")
    for name, reason in receipt.unconfirmed.items():
        print(f"NOT confirmed: {name} ({reason})")
    away = [name for name in receipt.unconfirmed if name not in given.confirmed]
    if receipt.confirmed and away and not given.superseded:
        print("A missing robot gets the order from its neighbours when it is back.")
        if given.order.is_resume:
            if swarm.roster_may_change:
                print("The others MOVE NOW, unless too few are left, and it MOVES once it is back.")
            else:
                print("The swarm waits for it, and then MOVES with no further order.")
            print("`mwnppac stop` prevents that.")
    if silence:
        print(silence)
