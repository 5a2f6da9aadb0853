"""Show who is up, and who is missing and why. Exits with 1 unless every robot is running.

With the operator's bundle, each robot proves that it is alive and says whether it is stopped. With
a robot's bundle, this only listens, and a replay of heartbeats could fool it.
"""

import argparse
import time
from typing import TYPE_CHECKING, Any

from mwnppac_ros.cli.options import network_with
from mwnppac_ros.cli.ordering import add_operator_options, bundle_folder, nobody_heard, patience
from mwnppac_ros.cli.output import print_json, table
from mwnppac_ros.nodes.runtime.shutdown import Shutdown

if TYPE_CHECKING:
    from mwnppac_ros.protocol.orders.operator import Sighting

EXAMPLE = "mwnppac status --bundle bundles/operator"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.bundle import ROBOT_FILE, load_operator, load_public_swarm
    from mwnppac_ros.nodes.operator.node import operating
    from mwnppac_ros.protocol.orders.book import Order, Subject

    folder = bundle_folder(arguments)
    listens = (folder / ROBOT_FILE).exists()
    swarm, identity = (load_public_swarm(folder), None) if listens else load_operator(folder)
    shutdown, network = Shutdown(), network_with(swarm.network, arguments)
    with operating(swarm, identity, Order(subject=Subject.PING), network, shutdown) as node:
        end = time.monotonic() + patience(arguments, swarm)
        while True:
            seen = node.sightings
            names = [*swarm.names, *sorted(seen.keys() - set(swarm.names))]
            robots = {name: _describe(seen.get(name), proved=listens) for name in names}
            answered = all(r["state"] not in ("missing", "mismatch") for r in robots.values())
            if answered or time.monotonic() > end or shutdown.wait(0.02):
                break
        if arguments.json:
            print_json({"robots": robots})
        else:
            rows = [(n, r["state"], str(r["epoch"] or "-"), r["why"]) for n, r in robots.items()]
            safe = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
            print(table(("robot", "state", "epoch", "why"), safe))
            if not seen:
                print(f"\n{nobody_heard(node.domain)}")
        shutdown.request(
            int(any(r["state"] not in ("running", "stopped") for r in robots.values()))
        )
    return shutdown.code


def _describe(sighting: "Sighting | None", *, proved: bool) -> dict[str, Any]:
    if sighting is None:
        return {"state": "missing", "epoch": None, "why": "not heard"}
    if sighting.mismatch:
        return {"state": "mismatch", "epoch": None, "why": sighting.mismatch}
    beat, report = sighting.beat, sighting.report
    if not (proved or sighting.confirmed):
        state, why = "missing", "it is heard but does not answer: a one-way link, or a replay"
    elif beat.problem:
        state, why = "no pose", beat.problem
    elif beat.waiting:
        state, why = "waiting", beat.waiting
    elif report and report.fault:
        state, why = "not steering", report.fault
    elif report and (report.stopped or report.held):
        state, why = "stopped", "by the operator" if report.stopped else "by its stop service"
    else:
        state, why = "running", f"warning: {report.warning}" if report and report.warning else ""
    return {"state": state, "epoch": beat.epoch, "why": why}
