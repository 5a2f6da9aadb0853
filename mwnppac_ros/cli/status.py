"""Show who is up, who is missing and why, and poor links. Exits with 1 unless all robots run.

With the operator's bundle, each robot proves that it is alive and says whether it is stopped. With
a robot's bundle, this only listens, and a replay of heartbeats could fool it. It waits up to
--timeout for a swarm that is starting.
"""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.cli.ordering import add_operator_options, commanding
from mwnppac_ros.cli.output import point, print_json, table
from mwnppac_ros.common.errors import printable

if TYPE_CHECKING:
    from mwnppac_ros.commanding.base import Status
    from mwnppac_ros.nodes.operator.commander import Commander

EXAMPLE = "mwnppac status --bundle bundles/operator"
_LINKS_SHOWN = 10

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown()
    with commanding(arguments, shutdown) as commander:
        status = commander.status()
        if arguments.json:
            robots = {name: robot._asdict() for name, robot in status.robots.items()}
            print_json(status._asdict() | {"robots": robots})
        else:
            rows = [(n, r.state, str(r.epoch or "-"), r.why) for n, r in status.robots.items()]
            safe = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
            print(table(("robot", "state", "epoch", "why"), safe))
            if summary := commander.silence() or "\n".join(_sentences(status, commander)):
                print(f"\n{summary}")
        shutdown.request(0 if status.well else 1)
    return shutdown.code


def _sentences(status: "Status", commander: "Commander") -> Iterator[str]:
    """Say what holds for the swarm as a whole."""
    swarm = commander.swarm
    if status.arrived is not None:
        yield f"The formation has {'' if status.arrived else 'not '}arrived."
    if status.centroid is not None:
        heading = round(status.heading or 0.0, 2) + 0  # Never -0.00.
        turned = "" if swarm.turn_rate is None else f", heading {heading:.2f} rad"
        yield f"The centroid is at {point(status.centroid, 2)}{turned}."
    if away := status.stand_ins:
        yield f"It is from {len(status.robots) - away} robots, which stand in for the rest."
        if swarm.averages:
            yield "The `averages` are withheld until every robot is back."
    for a, b, why in status.poor_links[:_LINKS_SHOWN]:
        yield printable(f"The link between {a} and {b} {why}.")
    if len(status.poor_links) > _LINKS_SHOWN:
        yield f"In all, {len(status.poor_links)} links are poor. --json lists them."
    if others := ", ".join(commander.strangers):
        yield printable(f"Another swarm also has the `name` {swarm.name}: {others}.")
