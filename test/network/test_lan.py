"""Five real robots on a bridge, with faults from nftables. Times are printed, and not asserted."""

import json
import re
import signal
import sys
import time

import networkx as nx
import numpy as np
import pytest

from support.live.hosts import OUTSIDER, Fleet, Lan, run
from support.live.processes import wait_for
from support.search import found
from support.swarms import ROOT, on_graph

NAMES = ["r1", "r2", "r3", "r4", "r5"]
TWO_NETWORKS = {"swarm_domain": 7}
TREE = {"aggregation": "tree"}
RNG = np.random.default_rng(4)
POSITIONS, SLOTS = RNG.uniform(1000, 9000, (2, 5, 3)).round(6).tolist()


@pytest.fixture
def lan(tmp_path):
    hosts = Lan(NAMES, tmp_path)
    yield hosts
    hosts.close()


@pytest.fixture
def fleet(lan, bundles, processes):
    """Provision robots on a wheel, which is 3-connected. Each is far from its place."""
    made = []

    def make(roster="fixed", network=TWO_NETWORKS, protocol=None, **options):
        protocol = {"roster": roster, **(protocol or {})}
        document = on_graph(nx.wheel_graph(5), POSITIONS, protocol=protocol, network=network)
        for robot, slot in zip(document["robots"].values(), SLOTS, strict=True):
            robot["slot"] = slot
        made.append(Fleet(document, bundles, processes, lan, **options))
        return made[0]

    yield make
    made[0].close()
    assert made[0].check_every_centroid() > 0
    assert not any("Traceback" in process.log for process in processes.started)


@pytest.mark.parametrize("roster", ["elastic", "fixed"])
def test_any_robot_can_be_killed_and_started_again(fleet, report, roster):
    swarm = fleet(roster)
    for name in ["r4", "r2", "r5", "r1", "r3"]:
        swarm.start(name)
        wait_for(lambda name=name: swarm.hardware[name].commands, f"{name} to start")
    swarm.wait_for_roster(NAMES, 10)
    for victim in NAMES:
        others = [name for name in NAMES if name != victim]
        swarm.robots[victim].kill()
        if roster == "elastic":
            report(f"new centroids {swarm.wait_for_roster(others):.1f} s after killing {victim}")
        else:
            swarm.wait_until_still(others)
            witness, waiting = swarm.robots[others[0]], f"waiting for {victim} (silent)"
            wait_for(lambda w=witness, text=waiting: text in w.log, waiting)
        swarm.start(victim)
        report(f"the full centroid {swarm.wait_for_roster(NAMES):.1f} s after starting {victim}")
        swarm.wait_for_roster(NAMES, 10)


@pytest.mark.parametrize("protocol", [{}, {"directions_per_step": "all"}, TREE], ids=str)
def test_a_fifth_of_all_packets_lost(fleet, report, protocol):
    swarm = fleet("elastic", protocol=protocol)
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    swarm.lan.drop("numgen random mod 100 < 20")
    began = time.monotonic()
    report(f"{60 / swarm.wait_for_roster(NAMES, 60):.1f} centroids a second")
    assert {len(estimate["roster"]) for estimate in swarm.since("r1", began)} == {5}


def test_a_partition_stops_the_minority_and_heals(fleet, report):
    swarm = fleet("elastic")
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    minority, majority = ["r4", "r5"], ["r1", "r2", "r3"]
    swarm.lan.partition(minority)
    cut = time.monotonic()
    # Long enough for DDS to forget the other side, which takes it 20 s.
    swarm.wait_for_roster(majority, 250)
    swarm.wait_until_still(minority, commands=200)
    assert not any(swarm.since(name, cut) for name in minority)
    assert any(swarm.hardware["r1"].commands[-1]["command"])
    swarm.lan.drop()
    report(f"the full centroid {swarm.wait_for_roster(NAMES):.1f} s after healing")


@pytest.mark.parametrize("roster", ["elastic", "fixed"])
def test_a_pause_of_ten_seconds_and_clocks_days_apart(fleet, report, roster):
    def wrap(name):
        days = 3 * NAMES.index(name)
        library = "/usr/$LIB/faketime/libfaketime.so.1"
        wall = [f"LD_PRELOAD={library}", f"FAKETIME=+{days}d", "FAKETIME_DONT_FAKE_MONOTONIC=1"]
        return ["unshare", "--time", f"--monotonic={days * 86400}", "env", *wall]

    swarm = fleet(roster, wrap=wrap)
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    swarm.robots["r1"].send_signal(signal.SIGSTOP)
    try:
        commands = swarm.hardware["r2"].commands
        until = len(commands) + 200  # At 20 a second.
        wait_for(lambda: len(commands) > until, "ten seconds' worth of commands")
    finally:
        swarm.robots["r1"].send_signal(signal.SIGCONT)
    report(f"the full centroid {swarm.wait_for_roster(NAMES):.1f} s after the pause")
    swarm.wait_for_roster(NAMES, 20)
    assert swarm.operator("stop", "--timeout", 60).returncode == 0
    swarm.wait_until_still(NAMES)
    # The clocks really were apart: r5 logs twelve days ahead.
    stamp = float(swarm.robots["r5"].log.rpartition("] [")[0].rpartition("[")[2])
    assert stamp - time.time() == pytest.approx(12 * 86400, abs=600)


def test_static_peers_do_without_multicast(fleet, lan):
    lan.drop("ip daddr 224.0.0.0/4")
    swarm = fleet(network=TWO_NETWORKS | {"peers": [lan.address(name) for name in NAMES]})
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    assert swarm.operator("status", "--timeout", 60).returncode == 0


PRY = """
import sys
from nav_msgs.msg import Odometry
from mwnppac_ros.msg import StepTick
from support.live.ros import Probe, more_of
local, shared = Probe(), Probe(7)
poses = local.record(Odometry, "/r1/odom")
more_of(shared.record(StepTick, "/swarm/tick"), 100)
print(len(poses))
local.close(), shared.close()
"""


def test_only_the_firewall_keeps_out_one_who_names_the_robot_as_a_peer(
    fleet, lan, processes, domain
):
    def poses_read():
        pry = ["env", f"ROS_STATIC_PEERS={lan.address('r1')}", sys.executable, "-c", PRY]
        outsider = processes.start(lan.on(OUTSIDER, pry))
        assert outsider.wait(90) == 0
        return int(outsider.out)

    swarm = fleet()
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    assert poses_read() > 0
    rules = re.search(r"```nft\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.DOTALL)[1]
    ports = f"{7400 + 250 * domain}-{7649 + 250 * domain}"
    run(*lan.on("r1", ["nft", "-f", "-"]), input=rules.replace("7400-7649", ports), text=True)
    assert poses_read() == 0
    swarm.wait_for_roster(NAMES, 10)


LOOK = """
import json, sys
from nav_msgs.msg import Odometry
from mwnppac_ros.msg import StepTick
from support.live.ros import Probe, more_of
local, shared = Probe(), Probe(int(sys.argv[1]))
local.record(Odometry, "/r1/odom")
more_of(shared.record(StepTick, "/swarm/tick"), 60)
print(json.dumps([
    topic for probe in (local, shared) for topic, _ in probe.node.get_topic_names_and_types()
    if probe.node.count_publishers(topic)
]))
local.close(), shared.close()
"""


def test_the_search_finds_short_forms_of_a_vector_and_not_a_header_that_matches_by_chance():
    for form in (np.float32(POSITIONS[0]), np.int32(np.round(1000 * np.array(POSITIONS[0])))):
        assert found(POSITIONS, bytes(9) + form.tobytes(), in_pairs=True) == POSITIONS[0]
        assert found(POSITIONS, (form[:1].tobytes() + bytes(40)) * 100, in_pairs=True) == []


@pytest.mark.parametrize("networks", [2, 1])
def test_what_a_capture_on_the_bridge_holds(fleet, lan, processes, domain, tmp_path, networks):
    dump = ["tcpdump", "-i", "lan", "-Z", "root", "-U", "-w", tmp_path / "lan.pcap"]
    capture = processes.start(["ip", "netns", "exec", lan.switch, *dump])
    wait_for(lambda: "listening" in capture.log, "the capture to start")
    swarm = fleet(network=TWO_NETWORKS if networks == 2 else None)
    swarm.start()
    swarm.wait_for_roster(NAMES, 10)
    shared = TWO_NETWORKS["swarm_domain"] if networks == 2 else domain
    outsider = processes.start(lan.on(OUTSIDER, [sys.executable, "-c", LOOK, shared]))
    assert outsider.wait(90) == 0
    capture.terminate()
    capture.wait(30)

    packets, topics = (tmp_path / "lan.pcap").read_bytes(), json.loads(outsider.out)
    assert "/swarm/edges/r1/r2" in topics
    assert b"swarm/edges/r1/r2" in packets
    if networks == 1:
        assert "/r1/odom" in topics
        assert found([POSITIONS[0]], packets) == POSITIONS[0]
        return
    assert {topic for topic in topics if not topic.startswith("/swarm/")} == {"/parameter_events"}
    commands = [hardware.commands[-1]["command"] for hardware in swarm.hardware.values()]
    assert np.all(commands)
    means = [np.mean(POSITIONS, axis=0).tolist(), np.mean(SLOTS, axis=0).tolist()]
    assert found([*POSITIONS, *SLOTS, *means], packets, in_pairs=True) == []
    assert not any(part.tobytes()[2:] in packets for part in np.ravel(commands))
    assert b"cmd_vel" not in packets
