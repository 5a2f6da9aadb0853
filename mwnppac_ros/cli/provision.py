"""Write a private bundle for each robot, and one for the operator.

Run it again after changing the file: the keys stay, also those that were moved to their robots.
"""

import argparse
from pathlib import Path

from mwnppac_ros.cli.output import table
from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.words import listed

EXAMPLE = "mwnppac provision swarm.yaml bundles"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file")
    parser.add_argument("folder", metavar="DIR", type=Path, help="gets DIR/<robot>, DIR/operator")
    parser.add_argument(
        "--replace-key",
        metavar="NAME",
        action="append",
        default=[],
        help="make a new key for a robot, or for `operator`, whose key is lost; can be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.bundle import OPERATOR, OWNER_FILE
    from mwnppac_ros.bundles.keys import KEY_FILE
    from mwnppac_ros.bundles.provision import provision
    from mwnppac_ros.bundles.stored_stop import ORDERS_FILE, STOP_FILE, members_with
    from mwnppac_ros.protocol.membership.roster import checked_schedule
    from mwnppac_ros.swarm.loader import load_swarm
    from mwnppac_ros.swarm.unused import NO_SIMULATOR, keys_set, warn_of_unused_keys

    swarm, folder = load_swarm(arguments.file), arguments.folder
    checked_schedule(swarm)
    done = provision(swarm, folder, replace_keys=tuple(arguments.replace_key))
    warn_of_unused_keys(swarm)

    members = (*done.swarm.names, OPERATOR)
    keys = dict.fromkeys(members, "kept")
    keys |= dict.fromkeys(done.new_keys, "new") | dict.fromkeys(done.own_keys, "held elsewhere")
    print(table(("bundle", "key"), [(printable(str(folder / n)), keys[n]) for n in members]))
    print("\nCopy each bundle to its own robot alone, and start it with `mwnppac robot BUNDLE`.")
    print("Every robot needs its bundle of this run, and a restart if it is running.")
    print("The operator's bundle gives orders: keep it.")
    if done.last and done.last.operator_key != done.swarm.operator_key:
        print("Robots that run an earlier bundle obey only the earlier key, even for a stop.")
    elif done.last and (domain := done.last.network.swarm_domain) != swarm.network.swarm_domain:
        domain_of_old = "ROS_DOMAIN_ID" if domain is None else domain
        print(f"To stop robots that run an earlier bundle, add --swarm-domain {domain_of_old}.")
    if simulated := keys_set(swarm, NO_SIMULATOR):
        print(f"Only the simulator reads these, so no robot knows of them: {', '.join(simulated)}.")
    if done.own_keys:
        print(
            f"Held elsewhere: put the bundle's files beside that member's {KEY_FILE}. "
            "If the key is lost, use --replace-key."
        )
    if unset := [name for name, robot in done.swarm.robots.items() if robot.slot == "private"]:
        print(f"{', '.join(unset)}: the owner writes `slot: [x, y, z]` into {OWNER_FILE} there.")
    if unset := [n for n, robot in done.swarm.robots.items() if done.swarm.unset_shapes(robot)]:
        print(f"{', '.join(unset)}: the owner writes `slots` for each shape into {OWNER_FILE}.")
    if stopped := members_with(STOP_FILE, folder, done.swarm.names):
        print(
            f"{', '.join(stopped)}: stopped in a run from this folder, and a copy starts stopped "
            f"too. If that was a rehearsal, delete {STOP_FILE} there before you copy."
        )
    if ran := members_with(ORDERS_FILE, folder, done.swarm.names):
        print(
            f"{listed(ran)}: ran from this folder, and unless the swarm file has changed, a copy "
            f"remembers those orders. If that was a rehearsal, delete {ORDERS_FILE} there."
        )
    if done.retired:
        print(f"{', '.join(done.retired)}: no longer in the swarm. Nothing was deleted.")
    return 0
