"""Eight real robots on the corners of a cube, each of which hears only its three neighbours."""

import json
import time
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.nodes.runtime.swarm_side import SHORT_QUEUES
from support.live.hosts import OUTSIDER, Fleet, Lan, run
from support.live.processes import wait_for
from support.swarms import on_graph

NAMES = [f"r{k}" for k in range(1, 9)]
DOOR = "r6"
DOMAIN = 7
POSITIONS = np.random.default_rng(8).uniform(10, 90, (8, 3)).round(6)
EDGES = on_graph(nx.cubical_graph())["edges"]


@pytest.fixture
def lan(tmp_path):
    hosts = Lan(NAMES, tmp_path)
    yield hosts
    hosts.close()


@pytest.fixture
def fleet(lan, bundles, processes):
    """Start the robots, each at its place, so that it moves only towards a goal."""
    made = []

    def make(*, addresses, **protocol):
        network = {"swarm_domain": DOMAIN}
        if addresses:
            network["addresses"] = {name: lan.address(name) for name in NAMES}
            for name in lan.names:  # As docs/deploy.md asks.
                run(*lan.on(name, ["sysctl", "-q", "-p", "-"]), input=SHORT_QUEUES, text=True)
        protocol = {"aggregation": "tree", "roster": "elastic", "start_wait": 120} | protocol
        document = on_graph(nx.cubical_graph(), POSITIONS, protocol=protocol, network=network)
        document["defaults"] = {"supervise": False}  # The hardware ignores its commands.
        for robot in document["robots"].values():
            robot["slot"] = robot["position"]
        made.append(Fleet(document, bundles, processes, lan))
        made[0].start()
        made[0].wait_for_roster(NAMES, 10)
        return made[0]

    yield make
    made[0].close()
    assert made[0].check_every_centroid() > 0
    assert not any("Traceback" in process.log for process in processes.started)


def confirmed(swarm, *order):
    return json.loads(swarm.operator(*order, "--json", "--timeout", 60).out)["confirmed"]


def wait_until_moving(swarm, names):
    def moving(name):
        return swarm.hardware[name].commands[-1]["command"][0] > 0

    wait_for(lambda: all(map(moving, names)), f"{names} to set off")


@pytest.mark.parametrize(("aggregation", "addresses"), [("tree", True), ("consensus", False)])
def test_they_run_and_take_orders_through_one_robot(fleet, lan, aggregation, addresses):
    lan.allow_only([*EDGES, (OUTSIDER, DOOR)])
    swarm = fleet(addresses=addresses, aggregation=aggregation)
    assert swarm.operator("status", "--timeout", 60).returncode == 0
    assert confirmed(swarm, "goal", 500, 50, 50) == NAMES
    wait_until_moving(swarm, NAMES)
    assert confirmed(swarm, "stop") == NAMES
    swarm.wait_until_still(NAMES)
    assert confirmed(swarm, "resume") == NAMES
    wait_until_moving(swarm, NAMES)

    lan.allow_only(EDGES)  # Which shows that the orders had no other way in.
    assert swarm.operator("stop", "--timeout", 5).returncode != 0


def test_they_survive_the_death_of_any_one(fleet, lan, report):
    lan.allow_only(EDGES)
    swarm, without, whole = fleet(addresses=True), {}, {}
    for victim in NAMES:  # r1 runs the clock, and is the root of the tree.
        swarm.robots[victim].kill()
        without[victim] = swarm.wait_for_roster([name for name in NAMES if name != victim])
        swarm.start(victim)
        whole[victim] = swarm.wait_for_roster(NAMES)
        swarm.wait_for_roster(NAMES, 10)
    for what, times in [
        ("new centroids after a kill", without),
        ("all again after a start", whole),
    ]:
        report(f"{what}: {', '.join(f'{name} {took:.1f} s' for name, took in times.items())}")


def test_they_go_on_without_a_link(fleet, lan, report):
    lan.allow_only(EDGES)
    swarm = fleet(addresses=True)
    assert EDGES[0] == ["r1", "r2"]  # It is on the tree.
    lan.allow_only(EDGES[1:])
    cut = time.monotonic()
    report(f"the full centroid {swarm.wait_for_roster(NAMES):.1f} s after the cut")
    swarm.wait_for_roster(NAMES, 30)
    assert {len(estimate["roster"]) for estimate in swarm.since("r2", cut)} == {8}


@pytest.mark.parametrize("addresses", [True, False])
def test_with_addresses_nothing_is_even_sent_to_a_stranger(fleet, lan, report, addresses):
    def by_purpose(counts):
        """DDS sends user data to odd ports, and discovery to even ones."""
        sums = Counter()
        for (_, _, port), count in counts.items():
            sums["data" if port % 2 else "discovery"] += count / len(NAMES)
        return sums

    lan.count()
    swarm = fleet(addresses=addresses)
    swarm.wait_for_roster(NAMES, 50)
    start = lan.counted()
    seconds = swarm.wait_for_roster(NAMES, 150)
    total = lan.counted()

    pairs = {frozenset(flow[:2]) for flow in total}
    assert (pairs == set(map(frozenset, EDGES))) == addresses
    # Participants that find each other also swap the ROS graph once, as user data.
    talking = {frozenset(flow[:2]) for flow in total - start if flow[2] % 2}
    assert talking == set(map(frozenset, EDGES))
    steady = by_purpose(total - start)
    report(
        f"datagrams a robot: {by_purpose(start)['discovery']:.0f} of discovery to start, then "
        f"{steady['discovery'] / seconds:.1f} of discovery and {steady['data'] / seconds:.1f} "
        "of data a second"
    )
