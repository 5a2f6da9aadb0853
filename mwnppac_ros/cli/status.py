"""Show who is up, and who is missing and why. Exits with 1 unless every robot is running.

With the operator's bundle, each robot proves that it is alive and says whether it is stopped. With
a robot's bundle, this only listens, and a replay of heartbeats could fool it. It waits up to
--timeout for a swarm that is starting.
"""

import argparse
import time
from typing import TYPE_CHECKING, Any

from mwnppac_ros.cli.ordering import (
    add_operator_options,
    bundle_folder,
    join,
    nobody_heard,
    patience,
)
from mwnppac_ros.cli.output import print_json, table
from mwnppac_ros.common.errors import printable
from mwnppac_ros.nodes.runtime.shutdown import Shutdown

if TYPE_CHECKING:
    from mwnppac_ros.protocol.orders.operator import Sighting

EXAMPLE = "mwnppac status --bundle bundles/operator"
_WELL = {"running", "stopped"}
_FORGETS = "its bundle cannot be written, so a restart would forget a stop"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.bundle import ROBOT_FILE, load_operator, load_public_swarm
    from mwnppac_ros.protocol.orders.book import Order, Subject

    folder = bundle_folder(arguments)
    listens = (folder / ROBOT_FILE).exists()
    swarm, identity = (load_public_swarm(folder), None) if listens else load_operator(folder)
    shutdown = Shutdown()
    with join(arguments, swarm, identity, Order(subject=Subject.PING), shutdown) as node:
        end = settled = time.monotonic() + patience(arguments, swarm)
        while True:
            seen, now = node.sightings, time.monotonic()
            robots = {name: _describe(seen.get(name), proved=listens) for name in swarm.names}
            states = {robot["state"] for robot in robots.values()}
            # Once epochs run, a robot that is starting soon steers. One that does not has a fault.
            running = states <= {*_WELL, "not steering"}
            settled = min(settled, now + 2 * swarm.wait) if running else end
            if states <= _WELL or now > settled or shutdown.wait(0.02):
                break
        if arguments.json:
            print_json({"robots": robots})
        else:
            rows = [(n, r["state"], str(r["epoch"] or "-"), r["why"]) for n, r in robots.items()]
            safe = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
            print(table(("robot", "state", "epoch", "why"), safe))
            if not seen:
                print(f"\n{nobody_heard(node)}")
            elif node.strangers:
                others = ", ".join(node.strangers)
                print(
                    "\n" + printable(f"Another swarm also has the `name` {swarm.name}: {others}.")
                )
        shutdown.request(0 if states <= _WELL else 1)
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
    elif not beat.epoch:
        state, why = "waiting", "no epoch has run yet"
    elif report and report.fault:
        state, why = "not steering", report.fault
    elif report and (report.stopped or report.held):
        state, why = "stopped", "by the operator" if report.stopped else "by its stop service"
    else:
        state, why = "running", f"warning: {report.warning}" if report and report.warning else ""
    if report and report.cannot_store:
        why = "; ".join(filter(None, [why, f"warning: {_FORGETS}"]))
    return {"state": state, "epoch": beat.epoch, "why": why}
