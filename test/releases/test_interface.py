"""A program written against a release keeps working: nothing that it could use has gone."""

import networkx as nx
import numpy as np
import pytest
from rcl_interfaces.srv import ListParameters

from support import interface
from support.live.processes import TIMEOUT, wait_for
from support.releases import RELEASES, pinned
from support.swarms import on_graph, write_swarm


def released(part):
    """Return what any release had. One run of today's code then answers for them all."""
    return {line for release in RELEASES for line in pinned(release, "interface").get(part, ())}


def assert_kept(part, present):
    assert released(part)
    assert released(part) - present == set()


def in_formation(**keys):
    document = on_graph(nx.cycle_graph(4), defaults={"avoid": True}, **keys)
    for robot in document["robots"].values():
        robot["slot"] = robot["position"]
    return document


@pytest.mark.parametrize(
    "part", ["commands", "launch_arguments", "swarm_keys", "messages", "actions", "python"]
)
def test_every_name_is_still_there(part):
    assert_kept(part, getattr(interface, part)())


def test_commands_without_ros_print_every_json_key(mwnppac, tmp_path):
    file, transcript = write_swarm(tmp_path, in_formation()), tmp_path / "messages.jsonl"
    keys = set()
    for command, *options in [
        ("simulate", "--transcript", transcript),
        ("check", "--coalition", "r1,r3"),
        ("audit", "--coalition", "r1"),
    ]:
        keys |= interface.json_keys(command, mwnppac(command, file, "--json", *options)[1])
    keys |= interface.json_keys("transcript", transcript.read_text().splitlines()[0])
    assert_kept("json", keys)


def test_the_demo_prints_every_json_key(processes, tmp_path):
    demo = processes.run("demo", write_swarm(tmp_path, in_formation()), "--json", "--duration", 0.5)
    assert_kept("demo", interface.json_keys("demo", demo.out))


def replies_to(processes, commands):
    """Run commands that do not undo each other all at once, and return their JSON keys."""
    started = [processes.mwnppac(*words, "--json", "--timeout", 60) for words in commands.values()]
    keys = set()
    for name, process in zip(commands, started, strict=True):
        process.wait(3 * TIMEOUT)
        keys |= interface.json_keys(name, process.out)
    return keys


def test_a_running_swarm_has_every_topic_service_parameter_and_reply(
    processes, probe, bundles, tmp_path
):
    document = in_formation(
        averages={
            "NUMBER": {"topic": "odom", "field": "twist.twist.linear.x"},
            "ARRAY": {"topic": "odom", "field": "twist.twist.linear"},
        }
    )
    processes.mwnppac("robot", *bundles(document).values())
    processes.mwnppac("world", tmp_path / "swarm.yaml")
    processes.mwnppac("operator")
    x, y, _ = np.mean([robot["position"] for robot in document["robots"].values()], axis=0)
    replies = replies_to(
        processes,
        {
            "status": ["status"],
            "goal --wait": ["goal", x, y, "--wait"],
            "resume": ["resume"],
            "without": ["without", "--reveal"],
        },
    )
    replies |= replies_to(processes, {"goal": ["goal", 1, 2], "stop": ["stop"]})
    assert_kept("replies", replies)

    graph = released("graph")
    wait_for(lambda: interface.graph(probe) >= graph, "each node, topic, service and action")
    parameters = set()
    for node in ("/r1/agent", "/r1/controller", "/simulator", "/swarm/operator"):
        reply = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        parameters |= {f"{interface.general(node)} {name}" for name in reply.result.names}
    assert_kept("parameters", parameters)
