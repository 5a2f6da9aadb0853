"""Bad peers, folders and outputs: a robot and its operator go on or say why, with no traceback."""

import json
import re
import shlex
import socket
import threading

import networkx as nx
import pytest
from geometry_msgs.msg import PointStamped, Twist

from mwnppac_ros.bringup.discovery import RANGE
from mwnppac_ros.bundles.bundle import load_bundle, load_operator
from mwnppac_ros.nodes.runtime import swarm_side
from mwnppac_ros.nodes.runtime.swarm_side import swarm_discovery
from mwnppac_ros.swarm.model import Network
from support.live.discovery import profile
from support.live.processes import mwnppac_command, wait_for
from support.live.ros import next_of, swarm_on
from support.swarms import on_graph

NO_HOST = "no..host"  # No name server is asked for it.


@pytest.fixture(autouse=True)
def _no_traceback(processes):
    yield
    assert not any(re.search("Traceback|Exception", process.log) for process in processes.started)


def test_peers_that_cannot_be_used_are_named_and_left_out(processes, probe, bundles, monkeypatch):
    peers = {"peers": ["::1", NO_HOST, "localhost"]}
    folders = bundles(swarm_on(nx.cycle_graph(3), probe, network=peers))
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1:7400; 127.0.0.1;")
    robot = processes.mwnppac("robot", *folders.values())
    stop = processes.run("stop", "--timeout", 60)
    assert (stop.returncode, stop.out) == (0, "confirmed: r1, r2, r3\n")
    for process in (robot, stop):
        assert re.findall(r"(\S+): (\S+) is left out", process.log) == [
            ("ROS_STATIC_PEERS", "127.0.0.1:7400"),
            ("network.peers", "::1"),
            ("network.peers", NO_HOST),
        ]


def test_a_name_server_that_hangs_holds_nothing_up(monkeypatch):
    over, look_up = threading.Event(), socket.getaddrinfo

    def slow(host, *rest):
        if host == "localhost":
            over.wait(60)
        return look_up(host, *rest)

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    environment, (warning,) = swarm_discovery(Network(peers=("localhost", "127.0.0.2")), "file")
    over.set()
    assert environment == {"ROS_STATIC_PEERS": "127.0.0.2"}
    assert warning.startswith("file: network.peers: localhost is left out")


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF"),
        ("ROS_DISCOVERY_SERVER", "127.0.0.1"),
        ("ROS_DISTRO", "humble"),
    ],
)
def test_a_variable_that_disables_the_peers_is_named(monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    (warning,) = swarm_discovery(Network(peers=("127.0.0.1",)), "file").warnings
    assert f"peers has no effect, since {variable}" in warning
    environment, (warning,) = swarm_discovery(Network(addresses={"r2": "127.0.0.2"}), "file")
    assert f"addresses has no effect, since {variable}" in warning
    assert RANGE not in environment


def test_with_addresses_a_robot_looks_for_its_neighbours_and_the_operator_for_all(
    bundles, tmp_path, monkeypatch
):
    def sought(network):
        environment, warnings = swarm_discovery(network, "file")
        assert (environment[RANGE], warnings) == ("LOCALHOST", ())
        return [int(peer.rpartition(".")[2]) for peer in environment["ROS_STATIC_PEERS"].split(";")]

    addresses = {f"r{k}": f"127.0.0.{k}" for k in range(1, 7)}
    network = {"swarm_domain": 7, "addresses": addresses, "peers": ["127.0.0.9"]}
    swarm = load_bundle(bundles(on_graph(nx.cycle_graph(6), network=network))["r1"]).swarm
    monkeypatch.setenv(RANGE, "SUBNET")  # No context starts here.
    assert sought(swarm.network_of(["r1"])) == [9, 2, 6]
    assert sought(swarm.network_of(["r1", "r4"])) == [9, 2, 6, 3, 5]
    assert sought(load_operator(tmp_path / "bundles/operator")[0].network) == [9, *range(1, 7)]


@pytest.mark.parametrize("variable", ["ROS_LOG_DIR", "ROS_HOME", "HOME"])
def test_nowhere_to_log_stops_neither_robot_nor_operator(
    processes, probe, bundles, tmp_path, monkeypatch, variable
):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe))
    (tmp_path / "file").touch()
    for name in ("ROS_LOG_DIR", "ROS_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(variable, str(tmp_path / "file" / "folder"))
    robot = processes.mwnppac("robot", *folders.values())
    assert processes.run("stop", "--timeout", 60).returncode == 0
    assert "started: /r1/odom" in robot.log


@pytest.mark.parametrize("command", ["robot", "stop"])
@pytest.mark.parametrize("variable", ["ROS_SECURITY_ENABLE", "FASTDDS_DEFAULT_PROFILES_FILE"])
def test_a_setting_with_which_ros_cannot_start_is_named(
    processes, bundles, tmp_path, monkeypatch, command, variable
):
    folders = bundles(on_graph(nx.cycle_graph(3)))
    lease = "<discovery_config><leaseDuration><sec>1</sec></leaseDuration></discovery_config>"
    impossible = profile(tmp_path / "profile.xml", f"<builtin>{lease}</builtin>")
    monkeypatch.setenv(variable, "true" if "SECURITY" in variable else impossible)
    monkeypatch.setenv("ROS_SECURITY_STRATEGY", "Enforce")
    monkeypatch.setenv("ROS_SECURITY_KEYSTORE", str(tmp_path))
    refused = processes.run(command, *[folders["r1"]] * (command == "robot"))
    assert refused.returncode == 2
    assert re.search(f"mwnppac: ROS: cannot start .*Check .*{variable}", refused.log)


def test_a_stop_is_given_from_a_deleted_folder_and_with_no_room_for_its_output(
    processes, probe, bundles, tmp_path
):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe, goal=[50, 0]))
    commands = probe.record(Twist, "/r1/cmd_vel")
    processes.mwnppac("robot", *folders.values())
    next_of(commands, lambda command: command.linear.x > 0)
    stop = shlex.join(mwnppac_command("stop", "--timeout", 60))
    script = f"mkdir gone && cd gone && rmdir ../gone && exec {stop} > /dev/full"
    failed = processes.start(["sh", "-c", script], cwd=tmp_path)
    assert failed.wait(90) == 2
    assert "No space left on device" in failed.log
    assert all((folder / "stopped.yaml").exists() for folder in folders.values())


def test_a_stop_that_cannot_be_stored_is_not_confirmed_until_it_is(processes, probe, bundles):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe, goal=[50, 0]))
    commands = probe.record(Twist, "/r2/cmd_vel")
    robot = processes.mwnppac("robot", *folders.values())
    next_of(probe.record(PointStamped, "/r2/centroid"))
    obstacle = folders["r2"] / "stopped.yaml"
    obstacle.mkdir()  # Modes do not hinder root. test/network has a read-only mount.

    stop = processes.run("stop", "--json", "--timeout", 60)
    reply = json.loads(stop.out)
    assert (stop.returncode, reply["confirmed"]) == (1, ["r1", "r3"])
    assert "it has stopped, but its bundle cannot be written" in reply["unconfirmed"]["r2"]
    next_of(commands, lambda command: command == Twist())
    assert "a restart would forget a stop" in processes.run("status", "--timeout", 60).out
    assert robot.log.count(f"{obstacle} cannot be written") == 1

    obstacle.rmdir()
    wait_for(obstacle.is_file, "the stop to be stored after all")
    assert processes.run("stop", "--timeout", 60).returncode == 0
    assert not list(folders["r2"].glob("*.part"))


@pytest.mark.parametrize(("kept", "warned"), [(2**30, True), (2048, False)])
def test_long_queues_for_absent_machines_are_warned_of(kept, warned, tmp_path, monkeypatch):
    for interface, size in {"lo": 2**30, "wlan0": kept}.items():
        (tmp_path / interface).mkdir()
        (tmp_path / interface / "unres_qlen_bytes").write_text(f"{size}\n")
    monkeypatch.setattr(swarm_side, "_INTERFACES", tmp_path)

    def warns(**network):  # No context starts here, so nothing is sent.
        warnings = swarm_discovery(Network(**network), "file").warnings
        return any(swarm_side.SHORT_QUEUES in warning for warning in warnings)

    assert warns(peers=("192.0.2.2",)) == warned
    monkeypatch.setenv("ROS_STATIC_PEERS", "192.0.2.2")
    assert warns() == warned
    monkeypatch.setenv(RANGE, "SUBNET")
    assert not warns()
    monkeypatch.delenv("ROS_STATIC_PEERS")
    assert warns(addresses={"r2": "192.0.2.2"}) == warned
    assert not warns(addresses={"r2": "127.0.0.2"})
