"""Surroundings that only root can make: read-only mounts, and a host with no name server."""

import networkx as nx
import pytest

from support.live.hosts import Fleet, Lan
from support.swarms import on_graph

NAMES = ["r1", "r2", "r3"]
READ_ONLY = 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0" && exec "$@"'


@pytest.fixture
def fleet(bundles, processes, tmp_path):
    lan, made = Lan(NAMES, tmp_path), []

    def make(network, wrap=lambda name: []):
        document = on_graph(nx.cycle_graph(3), network={"swarm_domain": 7} | network)
        made.append(Fleet(document, bundles, processes, lan, wrap, wrap_driver=lambda name: []))
        made[0].start()
        made[0].wait_for_roster(NAMES)
        return made[0]

    yield make
    for swarm in made:
        swarm.close()
    lan.close()
    assert not any("Traceback" in process.log for process in processes.started)


def test_a_robot_whose_bundle_and_logs_are_read_only_runs_and_says_so(fleet, tmp_path):
    swarm = fleet({}, lambda name: ["sh", "-c", READ_ONLY, tmp_path] * (name == "r2"))
    assert "stopped.yaml cannot be written (Read-only file system)" in swarm.robots["r2"].log
    assert "a restart would forget a stop" in swarm.operator("status", "--timeout", 60).out
    stop = swarm.operator("stop", "--timeout", 60)
    assert stop.returncode == 1
    assert stop.out.startswith("confirmed: r1, r3\nNOT confirmed: r2 (it has stopped, but")
    assert swarm.operator("resume", "--timeout", 60).returncode == 0


def test_a_peer_whose_name_does_not_resolve_hinders_nobody(fleet):
    swarm = fleet({"peers": ["r9.invalid"]})  # These hosts have no route to a name server.
    stop = swarm.operator("stop", "--timeout", 60)
    assert stop.returncode == 0
    for process in (stop, swarm.robots["r1"]):
        assert "network.peers: r9.invalid is left out" in process.log
