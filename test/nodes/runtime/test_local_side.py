"""Nothing in the environment takes a robot's local side, or a simulation, off loopback.

test/network/test_servers.py looks at the same from another host.
"""

import os
import re
import shlex
import sys
from pathlib import Path

import networkx as nx
import pytest
from geometry_msgs.msg import PointStamped

from mwnppac_ros.bringup.discovery import REDIRECTING, SERVER, loopback, range_ignored
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.nodes.runtime.local_side import local_discovery
from support.live.bases import STARTS
from support.live.discovery import client_profile, free_port, start_server
from support.live.hosts import Hardware
from support.live.processes import mwnppac_command, wait_for
from support.live.ros import Probe, next_of, swarm_on
from support.live.sockets import addresses_bound
from support.swarms import ROOT, on_graph, write_swarm

FASTDDS = "rmw_fastrtps_cpp"


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    for name in (*REDIRECTING, "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def shared(processes):
    return processes.second_domain()


def redirection(way, folder, port):
    """Return variables that send Fast DDS to a server which is not the drivers'."""
    file = client_profile(folder / "DEFAULT_FASTDDS_PROFILES.xml", "127.0.0.2", port)
    if way != "working directory":
        file = str(Path(file).rename(folder / "client.xml"))
    (folder / "servers.json").write_text(f'{{"{SERVER}": "127.0.0.2:{port}"}}')
    return {
        "server": {SERVER: f"127.0.0.2:{port}"},
        "profile": {"FASTDDS_DEFAULT_PROFILES_FILE": file},
        "old profile": {"FASTRTPS_DEFAULT_PROFILES_FILE": file},
        "file": {"FASTDDS_ENVIRONMENT_FILE": str(folder / "servers.json")},
    }.get(way, {})


@pytest.mark.parametrize("way", ["nothing", "server", "profile", "working directory"])
def test_the_local_side_listens_on_loopback_alone_and_finds_plain_drivers(
    processes, probe, bundles, tmp_path, domain, shared, way
):
    variables = redirection(way, tmp_path, free_port())
    folders = bundles(swarm_on(nx.cycle_graph(3), probe, network={"swarm_domain": shared}))
    robot = processes.mwnppac("robot", *folders.values(), env=os.environ | variables, cwd=tmp_path)
    next_of(probe.record(PointStamped, "/r1/centroid"))
    assert addresses_bound(robot.pid, domain) == {"127.0.0.1"}
    assert addresses_bound(robot.pid, shared) == {"0.0.0.0"}
    assert re.findall(r"only the swarm's side follows (\w+)", robot.log) == list(variables)


@pytest.mark.parametrize("way", ["nothing", "server"])
def test_the_operators_topics_stay_on_loopback_alone(
    processes, probe, bundles, tmp_path, domain, shared, way
):
    bundles(on_graph(nx.cycle_graph(3), network={"swarm_domain": shared}))
    environment = os.environ | redirection(way, tmp_path, free_port())
    node = processes.mwnppac("operator", env=environment)
    wait_for(lambda: probe.node.count_subscribers("/swarm/cmd_vel"), "the operator's node")
    assert probe.node.count_publishers("/swarm/orders") == 0
    assert addresses_bound(node.pid, domain) == {"127.0.0.1"}
    assert addresses_bound(node.pid, shared) == {"0.0.0.0"}


def test_both_sides_can_use_a_server_on_the_robot(processes, bundles, domain, shared):
    port = free_port()
    start_server(processes, "127.0.0.1", port)
    document = on_graph(nx.cycle_graph(3), network={"swarm_domain": shared})
    given = ["env", f"{SERVER}=127.0.0.1:{port}"]
    path = os.pathsep.join([str(ROOT / "test"), *filter(None, [os.environ.get("PYTHONPATH")])])
    driver = [*given, f"PYTHONPATH={path}", sys.executable, "-m", "support.live.driver"]
    drivers = [Hardware([*driver, name, "0", "0", "0"]) for name in document["robots"]]
    try:
        robot = processes.start([*given, *mwnppac_command("robot", *bundles(document).values())])
        wait_for(lambda: drivers[0].estimates, "a centroid")
    finally:
        for hardware in drivers:
            hardware.close()
    assert addresses_bound(robot.pid, domain) == {"127.0.0.1"}
    assert f"{SERVER} names a server on this machine" in robot.log
    assert processes.start([*given, *mwnppac_command("stop", "--timeout", 60)]).wait(90) == 0


@pytest.mark.parametrize("way", ["server", "old profile", "file"])
def test_a_simulation_ignores_a_server_and_says_how_to_reach_it(processes, tmp_path, way):
    environment = os.environ | redirection(way, tmp_path, free_port())
    robots = {name: {"position": xy, "slot": xy} for name, xy in STARTS.items()}
    file = write_swarm(tmp_path, {"robots": robots, "goal": [1, 0]})
    demo = processes.mwnppac("demo", file, "--processes", 1, "--duration", "inf", env=environment)
    hint = wait_for(lambda: re.search("export .*", demo.log), "the hint")[0]
    status = shlex.join(mwnppac_command("status", "--timeout", 60))
    assert processes.start(["sh", "-c", f"{hint}; exec {status}"], env=environment).wait(90) == 0
    wait_for(lambda: "to go" in demo.out, "the monitor to hear the robots")


def test_the_enclave_reaches_the_swarms_side_and_no_remapping_does(processes, bundles, shared):
    folders = bundles(on_graph(nx.cycle_graph(3), network={"swarm_domain": shared}))
    arguments = "--ros-args", "--enclave", "/lab/r1", "-r", "/swarm/heartbeat:=/elsewhere"
    processes.mwnppac("robot", folders["r1"], *arguments)
    processes.mwnppac("status", "--timeout", 60, "--ros-args", "-e", "/desk")
    outsider = Probe(shared)
    try:
        nodes = outsider.node.get_node_names_and_namespaces_with_enclaves
        wait_for(lambda: {node[2] for node in nodes()} == {"/", "/lab/r1", "/desk"}, "enclaves")
        wait_for(lambda: outsider.node.count_publishers("/swarm/heartbeat"), "heartbeats")
    finally:
        outsider.close()


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("127.0.0.1:11811;", "127.0.0.1:11811"),
        ("192.0.2.1:11811;localhost:11812;192.0.2.2", ";localhost:11812"),
        ("127.0.0.1.example.org", ""),
        ("TCPv4:[127.0.0.1]:42100", ""),  # Fast DDS would add a transport on every interface.
    ],
)
def test_the_local_side_uses_only_servers_on_loopback(monkeypatch, given, used):
    monkeypatch.setenv(SERVER, given)
    environment, (warning,) = local_discovery(FASTDDS)
    assert (environment[SERVER], SERVER in warning) == (used, True)


def test_a_file_of_servers_is_refused_on_two_networks(monkeypatch):
    monkeypatch.setenv("FASTDDS_ENVIRONMENT_FILE", "servers.json")
    with pytest.raises(InputError, match="FASTDDS_ENVIRONMENT_FILE: would also apply"):
        local_discovery(FASTDDS)


@pytest.mark.parametrize(
    ("middleware", "variable"),
    [(FASTDDS, "ROS2_EASY_MODE"), ("rmw_cyclonedds_cpp", "CYCLONEDDS_URI")],
)
def test_a_setting_is_named_only_if_the_middleware_reads_it(monkeypatch, middleware, variable):
    monkeypatch.setenv("ROS2_EASY_MODE", "192.0.2.1")
    monkeypatch.setenv("CYCLONEDDS_URI", "cyclone.xml")
    environment, (warning,) = local_discovery(middleware)
    assert environment[variable] == ""
    assert warning.startswith(f"only the swarm's side follows {variable},")


def test_a_middleware_that_ignores_the_range_is_named():
    assert local_discovery("rmw_zenoh_cpp").warnings == (range_ignored("rmw_zenoh_cpp"),)
    assert "RMW_IMPLEMENTATION" in range_ignored("rmw_zenoh_cpp")
    assert local_discovery(FASTDDS).warnings == ()


@pytest.mark.parametrize(("distribution", "value"), [("humble", "1"), ("jazzy", "")])
def test_a_distribution_without_the_range_gets_its_own_variable(monkeypatch, distribution, value):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    assert loopback()["ROS_LOCALHOST_ONLY"] == value
