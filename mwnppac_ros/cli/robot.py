"""Run one robot from its bundle. A swarm needs no other process.

Several bundles of one swarm share a process, as on a base station that flies several drones.
ROS options, such as remappings and parameters, go last, after --ros-args.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.cli.options import add_domain, add_law, add_parent, add_swarm_domain
from mwnppac_ros.cli.output import note
from mwnppac_ros.common.errors import Location, printable

EXAMPLE = "mwnppac robot bundles/r1 --swarm-domain 42"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundles", metavar="BUNDLE", type=Path, nargs="+", help="from `provision`")
    add_law(parser)
    add_swarm_domain(parser)
    add_domain(
        parser,
        "local",
        "with a swarm domain, that of the robot's own topics (default: ROS_DOMAIN_ID)",
    )
    parser.add_argument(
        "--simulated", action="store_true", help="skip the one-network warning and the markers"
    )
    parser.add_argument("--tap", action="store_true", help=argparse.SUPPRESS)
    add_parent(parser)


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown(arguments.parent)

    from mwnppac_ros.bringup.discovery import RANGE, SERVER
    from mwnppac_ros.bundles.bundle import load_bundle
    from mwnppac_ros.bundles.stored_stop import lock_bundle
    from mwnppac_ros.control.law import law_maker
    from mwnppac_ros.protocol.membership.roster import checked_schedule
    from mwnppac_ros.swarm.loader import check_own_topics
    from mwnppac_ros.swarm.unused import warn_of_own_keys

    if arguments.tap and not (arguments.simulated and arguments.parent):
        raise Location("--tap").error("is only for the robots of `demo --view`", "Drop it.")
    bundles = [load_bundle(folder) for folder in arguments.bundles]
    first, names = bundles[0].swarm, [bundle.robot.name for bundle in bundles]
    for folder, bundle in zip(arguments.bundles, bundles, strict=True):
        if bundle.swarm.operator_key != first.operator_key or names.count(bundle.robot.name) > 1:
            raise Location(folder).error(
                "cannot share this process", "Give each robot once, and all from one swarm."
            )
    for folder in arguments.bundles:
        if not lock_bundle(folder):
            note(printable(f"{folder} cannot be locked. Take care that it runs only once."))
    check_own_topics([bundle.robot for bundle in bundles], first)
    checked_schedule(first)
    for folder, bundle in zip(arguments.bundles, bundles, strict=True):
        if not arguments.simulated:  # Whoever starts a simulation has warned already.
            warn_of_own_keys(bundle.robot, folder)
    if first.salt is None:
        note(
            "This bundle has no `salt`, so whoever records the swarm's network and knows every "
            "member's public key can test guesses at the file's goal, datum and workspace. To "
            "end that, run `mwnppac provision` again, and restart all robots on the new bundles."
        )
    make_law = law_maker(arguments.law)
    laws = [make_law() for _ in bundles]
    given = {"swarm_domain": arguments.swarm_domain, "local_domain": arguments.local_domain}
    network = replace(first.network_of(names), **{k: v for k, v in given.items() if v is not None})
    if network.swarm_domain is None and network.local_domain is not None:
        raise Location("--local-domain").error("needs a swarm domain too", "Add --swarm-domain.")
    confined = os.environ.get(RANGE) == "LOCALHOST" and not os.environ.get(SERVER)
    if network.swarm_domain is not None and confined and not (network.peers or network.addresses):
        note(
            "ROS_AUTOMATIC_DISCOVERY_RANGE is LOCALHOST, so robots on other machines are found "
            "only through static peers. That suits a rehearsal. On hardware, unset it here or "
            "set network.addresses."
        )

    from mwnppac_ros.nodes.robot.process import run_robots

    return run_robots(
        bundles,
        arguments.bundles,
        laws=laws,
        network=network,
        simulated=arguments.simulated,
        ros_arguments=arguments.ros,
        shutdown=shutdown,
        tapped=arguments.tap,
    )
