"""What the operator's commands share: find the bundle, give an order, say who confirmed."""

import argparse
import os
import sys
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from mwnppac_ros.cli.options import add_swarm_domain, network_with, seconds
from mwnppac_ros.cli.output import note, print_json
from mwnppac_ros.common.errors import Location, printable
from mwnppac_ros.nodes.runtime.shutdown import Shutdown

if TYPE_CHECKING:
    from mwnppac_ros.bundles.keys import Identity
    from mwnppac_ros.nodes.operator.node import OperatorNode
    from mwnppac_ros.protocol.orders.book import Order
    from mwnppac_ros.swarm.model import Swarm

VARIABLE = "MWNPPAC_OPERATOR"
_HOLD_UP_TIME = 5.0
"""A shorter hold-up, as while a drone settles or a pose jumps, does not end a wait, s."""


def add_operator_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bundle",
        metavar="DIR",
        type=Path,
        help=f"the operator's bundle, or the folder that `provision` wrote (default: ${VARIABLE})",
    )
    add_swarm_domain(parser)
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


def operator_of(arguments: argparse.Namespace) -> tuple["Swarm", "Identity"]:
    from mwnppac_ros.bundles.bundle import load_operator

    return load_operator(bundle_folder(arguments))


def patience(arguments: argparse.Namespace, swarm: "Swarm") -> float:
    """Large swarms beat more slowly, and take longer to find."""
    return float(arguments.timeout or max(5.0, 2 * swarm.wait))


def join(
    arguments: argparse.Namespace,
    swarm: "Swarm",
    identity: "Identity | None",
    order: "Order",
    shutdown: Shutdown,
) -> AbstractContextManager["OperatorNode"]:
    from mwnppac_ros.nodes.operator.node import operating

    network = network_with(swarm.network, arguments)
    return operating(
        swarm, identity, order, network=network, ros_arguments=arguments.ros, shutdown=shutdown
    )


def nobody_heard(node: "OperatorNode") -> str:
    from mwnppac_ros.nodes.runtime.discovery import RANGE, redirections

    if node.strangers:
        return printable(
            f"Only another swarm was heard on ROS domain {node.domain}: "
            f"{', '.join(node.strangers)}. If it is the one that you mean, use its own bundle."
        )
    names = [*redirections(), *[RANGE] * (os.environ.get(RANGE) in ("LOCALHOST", "OFF"))]
    limits = f" That depends on {', '.join(names)} here." if names else ""
    return (
        f"Nobody was heard on ROS domain {node.domain}. "
        f"Check that it is the swarm's, and in reach.{limits}"
    )


def give(
    arguments: argparse.Namespace,
    swarm: "Swarm",
    identity: "Identity",
    order: "Order",
    *,
    wait: bool = False,
) -> int:
    """Repeat an order until all confirm or time is up. Return 1 unless all that matter did.

    With `wait`, go on until the formation has arrived, and return 1 if it is held up.
    """
    from mwnppac_ros.protocol.orders.book import Subject
    from mwnppac_ros.protocol.orders.outcome import caveats, is_final, shortfall

    shutdown = Shutdown()
    needed = [name for name in swarm.names if name not in order.without]
    with join(arguments, swarm, identity, order, shutdown) as node:
        end = time.monotonic() + patience(arguments, swarm)
        while True:
            seen = node.sightings
            done = all(is_final(order, seen.get(name)) for name in needed)
            if done or node.superseded or time.monotonic() > end or shutdown.wait(0.02):
                break
        confirmed = [name for name in swarm.names if not shortfall(order, seen.get(name))]
        why = {name: shortfall(order, seen.get(name)) for name in needed if name not in confirmed}
        if node.superseded:
            why = dict.fromkeys(why, "a newer order has replaced this one")
        if not arguments.json:
            print(f"confirmed: {', '.join(confirmed) or 'nobody'}")
            for name, reason in why.items():
                print(f"NOT confirmed: {name} ({reason})")
            away = [name for name in why if name not in seen or not seen[name].confirmed]
            if confirmed and away and not node.superseded:
                print("A robot that returns takes the order from its neighbours.")
                if order.subject == Subject.MOTION and not order.stopped:
                    print("The swarm then MOVES, unasked. `mwnppac stop` cancels that.")
            if not seen:
                print(nobody_heard(node))
        for caveat in caveats(order, {name: seen[name] for name in confirmed}):
            note(caveat)
        result: dict[str, object] = {"confirmed": confirmed, "unconfirmed": why}
        if wait:
            held_up = _await_arrival(swarm, node, shutdown) if confirmed else why
            result |= {"arrived": not held_up, "held_up": held_up}
            if not arguments.json:
                lines = [f"NOT arrived: {name} ({reason})" for name, reason in held_up.items()]
                print("\n".join(map(printable, lines)) or "arrived")
            why = held_up
        if arguments.json:
            print_json(result)
        shutdown.request(1 if why else 0)
    return shutdown.code


def _await_arrival(swarm: "Swarm", node: "OperatorNode", shutdown: Shutdown) -> dict[str, str]:
    """Return nothing on arrival. Otherwise say who has held the formation up for long, and why."""
    from mwnppac_ros.protocol.orders.states import has_arrived, hold_ups

    sys.stdout.flush()
    going = time.monotonic()
    while not shutdown.wait(0.02):
        seen, now = node.recent_sightings(swarm.wait), time.monotonic()
        if node.superseded:
            return {"all": "a newer order has replaced this one"}
        if has_arrived(swarm, seen):
            return {}
        if not (held_up := hold_ups(swarm, seen)):
            going = now
        elif now - going > max(_HOLD_UP_TIME, 2 * swarm.wait):
            return held_up
    return {"all": "the wait was interrupted, and the formation goes on"}
