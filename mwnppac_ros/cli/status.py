"""Show who is up, and who is missing and why. Exits with 1 unless every robot is running.

With the operator's bundle, each robot proves that it is alive and says whether it is stopped. With
a robot's bundle, this only listens, and a replay of heartbeats could fool it. It waits up to
--timeout for a swarm that is starting.
"""

import argparse

from mwnppac_ros.cli.ordering import add_operator_options, commanding
from mwnppac_ros.cli.output import print_json, table
from mwnppac_ros.common.errors import printable
from mwnppac_ros.nodes.runtime.shutdown import Shutdown

EXAMPLE = "mwnppac status --bundle bundles/operator"

configure = add_operator_options


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown()
    with commanding(arguments, shutdown) as commander:
        status = commander.status()
        robots, arrived = status.robots, status.arrived
        if arguments.json:
            states = {name: robot._asdict() for name, robot in robots.items()}
            print_json({"robots": states, "arrived": arrived, "stand_ins": status.stand_ins})
        else:
            rows = [(n, r.state, str(r.epoch or "-"), r.why) for n, r in robots.items()]
            safe = [[cell if cell.isprintable() else ascii(cell) for cell in row] for row in rows]
            print(table(("robot", "state", "epoch", "why"), safe))
            if silence := commander.silence():
                print(f"\n{silence}")
            else:
                if arrived is not None:
                    print(f"\nThe formation has {'' if arrived else 'not '}arrived.")
                if away := status.stand_ins:
                    present = len(robots) - away
                    print(f"Its centroid is from {present} robots, which stand in for the rest.")
                if others := ", ".join(commander.strangers):
                    name = commander.swarm.name
                    print("\n" + printable(f"Another swarm also has the `name` {name}: {others}."))
        shutdown.request(0 if status.well else 1)
    return shutdown.code
