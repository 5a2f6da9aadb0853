"""Show who is up, and who is missing and why. Exits with 1 unless every robot is running.

With the operator's bundle, each robot proves that it is alive and says whether it is stopped. With
a robot's bundle, this only listens, and a replay of heartbeats could fool it. It waits up to
--timeout for a swarm that is starting.
"""

import argparse
import time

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

EXAMPLE = "mwnppac status --bundle bundles/operator"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.bundle import ROBOT_FILE, load_operator, load_public_swarm
    from mwnppac_ros.protocol.orders.book import Order, Subject
    from mwnppac_ros.protocol.orders.states import State, condition_of, has_arrived

    folder = bundle_folder(arguments)
    listens = (folder / ROBOT_FILE).exists()
    swarm, identity = (load_public_swarm(folder), None) if listens else load_operator(folder)
    shutdown, well = Shutdown(), {State.RUNNING, State.STOPPED}
    with join(arguments, swarm, identity, Order(subject=Subject.PING), shutdown) as node:
        end = settled = time.monotonic() + patience(arguments, swarm)
        while True:
            seen, now = node.sightings, time.monotonic()
            robots = {name: condition_of(seen.get(name), proved=listens) for name in swarm.names}
            states = {robot.state for robot in robots.values()}
            # Once epochs run, a robot that is starting soon steers. One that does not has a fault.
            running = states <= {*well, State.NOT_STEERING}
            settled = min(settled, now + 2 * swarm.wait) if running else end
            if states <= well or now > settled or shutdown.wait(0.02):
                break
        # Only the operator can read whether they have, and only robots with a slot go anywhere.
        steered = any(robot.slot is not None for robot in swarm.robots.values())
        arrived = has_arrived(swarm, seen) if steered and not listens else None
        if arguments.json:
            print_json({"robots": {n: r._asdict() for n, r in robots.items()}, "arrived": arrived})
        else:
            rows = [(n, r.state, str(r.epoch or "-"), r.why) for n, r in robots.items()]
            safe = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
            print(table(("robot", "state", "epoch", "why"), safe))
            if seen and arrived is not None:
                print(f"\nThe formation has {'' if arrived else 'not '}arrived.")
            if not seen:
                print(f"\n{nobody_heard(node)}")
            elif node.strangers:
                others = ", ".join(node.strangers)
                print(
                    "\n" + printable(f"Another swarm also has the `name` {swarm.name}: {others}.")
                )
        shutdown.request(0 if states <= well else 1)
    return shutdown.code
