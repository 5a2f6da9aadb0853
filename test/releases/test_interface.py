"""A program written against a release keeps working: nothing that it could use has gone."""

import networkx as nx
import pytest
from rcl_interfaces.srv import ListParameters

from support import interface
from support.live.processes import wait_for
from support.releases import each_release, pinned
from support.swarms import on_graph, write_swarm


def assert_kept(release, part, present):
    released = set(pinned(release, "interface")[part])
    assert released
    assert released - present == set()


def in_formation():
    document = on_graph(nx.cycle_graph(4), defaults={"avoid": True})
    for robot in document["robots"].values():
        robot["slot"] = robot["position"]
    return document


@each_release
@pytest.mark.parametrize("part", ["commands", "launch_arguments", "messages", "python"])
def test_every_name_is_still_there(release, part):
    assert_kept(release, part, getattr(interface, part)())


@each_release
def test_commands_without_ros_print_every_json_key(release, mwnppac, tmp_path):
    file, transcript = write_swarm(tmp_path, in_formation()), tmp_path / "messages.jsonl"
    keys = set()
    for command, *options in [
        ("simulate", "--transcript", transcript),
        ("check", "--coalition", "r1,r3"),
        ("audit", "--coalition", "r1"),
    ]:
        keys |= interface.json_keys(command, mwnppac(command, file, "--json", *options)[1])
    keys |= interface.json_keys("transcript", transcript.read_text().splitlines()[0])
    assert_kept(release, "json", keys)


@each_release
def test_the_demo_prints_every_json_key(release, processes, tmp_path):
    demo = processes.run("demo", write_swarm(tmp_path, in_formation()), "--json", "--duration", 0.5)
    assert_kept(release, "demo", interface.json_keys("demo", demo.out))


@each_release
def test_a_running_swarm_has_every_topic_service_parameter_and_reply(
    release, processes, probe, bundles, tmp_path
):
    processes.mwnppac("robot", *bundles(in_formation()).values())
    processes.mwnppac("world", tmp_path / "swarm.yaml")
    replies = set()
    for words in ["status"], ["goal", 1, 2], ["stop"], ["resume"], ["without", "--reveal"]:
        reply = processes.run(*words, "--json", "--timeout", 60)
        replies |= interface.json_keys(words[0], reply.out)
    assert_kept(release, "replies", replies)

    released = set(pinned(release, "interface")["graph"])
    wait_for(lambda: interface.graph(probe) >= released, "each node, topic and service")
    parameters = set()
    for node in ("/r1/agent", "/r1/controller", "/simulator"):
        reply = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        parameters |= {f"{interface.general(node)} {name}" for name in reply.result.names}
    assert_kept(release, "parameters", parameters)
