"""`__ns` moves robots and keeps them apart, and every node that shows answers `ros2 param`."""

import json

import networkx as nx
import pytest
from geometry_msgs.msg import Twist
from rcl_interfaces.srv import ListParameters

from mwnppac_ros import wait_for_centroid
from mwnppac_ros.nodes.runtime.context import robot_namespaces
from support.live.processes import wait_for
from support.live.ros import Probe, next_of, pose_message
from support.swarms import on_graph


def start_in(namespace, processes, folders):
    """Start r1 alone, and the others in one process."""
    alone, *others = folders.values()
    return [
        processes.mwnppac("robot", alone, "--ros-args", "-r", f"__ns:={namespace}/r1"),
        processes.mwnppac("robot", *others, "--ros-args", "-r", f"__ns:={namespace}"),
    ]


def standing(probe, namespace, x, robots=3, **keys):
    """Robots in formation along y, with the probe as their drivers."""
    document = on_graph(nx.cycle_graph(robots), [(x, y, 0) for y in range(robots)], **keys)
    for name, robot in document["robots"].items():
        robot["slot"] = robot["position"]
        probe.stream(f"{namespace}/{name}/odom", pose_message(robot["position"]))
    return document


def nodes_of(probe):
    found = probe.node.get_node_names_and_namespaces()
    return sorted(f"{space}/{name}" for name, space in found if space != "/")


@pytest.mark.parametrize(
    ("rules", "names", "namespaces"),
    [
        ("", "r1 r2", "/r1 /r2"),
        ("-r __ns:=/", "r1", "/"),
        ("-r __ns:=/", "r1 r2", "/r1 /r2"),
        ("--remap __ns:=/a -r __ns:=/b", "r1", "/a"),
        ("-r agent:__ns:=/a", "r1 r2", "/a/r1 /a/r2"),
        ("-r other:__ns:=/a -p __ns:=/b", "r1", "/r1"),
    ],
)
def test_which_rule_counts(rules, names, namespaces):
    assert robot_namespaces(names.split(), ["--ros-args", *rules.split()]) == namespaces.split()


def test_robots_keep_apart_and_each_node_lists_its_parameters(processes, probe, bundles):
    start_in("/lab", processes, bundles(standing(probe, "/lab", 0)))
    expected = [f"/lab/{r}/{node}" for r in ("r1", "r2", "r3") for node in ("agent", "controller")]
    expected += ["/lab/r1/step_clock", "/lab/r2/step_clock"]
    wait_for(lambda: nodes_of(probe) == sorted(expected), "each node")
    for node in expected:
        reply = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        assert "use_sim_time" in reply.result.names
    for name in ("r1", "r2", "r3"):
        wait_for(lambda name=name: probe.node.count_publishers(f"/lab/{name}/centroid") == 1, name)


def test_nodes_on_the_swarms_side_have_no_parameters_and_so_are_hidden(processes, probe, bundles):
    shared = processes.second_domain()
    folders = bundles(standing(probe, "/lab", 0, network={"swarm_domain": shared}))
    processes.mwnppac("robot", folders["r1"], "--ros-args", "-r", "__ns:=/lab/r1")
    outsider = Probe(shared)
    try:
        hidden = ["/lab/r1/_agent", "/lab/r1/_step_clock"]
        wait_for(lambda: nodes_of(outsider) == hidden, "the hidden nodes")
    finally:
        outsider.close()


def test_two_swarms_of_one_name_run_side_by_side_in_namespaces(processes, probe, bundles, tmp_path):
    start_in("/a", processes, bundles(standing(probe, "/a", 0)))
    start_in("/b", processes, bundles(standing(probe, "/b", 9, robots=4, goal=[50, 0]), "other"))
    commands = {space: probe.record(Twist, f"/{space}/r2/cmd_vel") for space in "ab"}
    assert wait_for_centroid("r1", namespace="/a") == pytest.approx((0, 1, 0), abs=1e-3)
    assert wait_for_centroid("r4", namespace="/b") == pytest.approx((9, 1.5, 0), abs=1e-3)
    next_of(commands["b"], lambda command: command.linear.x > 0)
    assert all(command == Twist() for command in commands["a"])

    status = processes.run("status", "--json", "--timeout", 60)
    assert (status.returncode, list(json.loads(status.out)["robots"])) == (0, ["r1", "r2", "r3"])
    wait_for(lambda: "Another swarm also has the `name`" in processes.run("status").out, "a hint")
    assert processes.run("stop", "--timeout", 60).out == "confirmed: r1, r2, r3\n"
    assert not list(tmp_path.glob("other/*/stopped.yaml"))
    assert not any("mismatch" in process.log for process in processes.started)


def test_an_operator_who_hears_only_another_swarm_is_told_so(processes, bundles):
    document = on_graph(nx.cycle_graph(3))
    bundles(document)
    processes.mwnppac("robot", *bundles(document, "other").values())
    hint = "Only another swarm was heard"
    wait_for(lambda: hint in processes.run("status", "--timeout", 3).out, "the hint")
