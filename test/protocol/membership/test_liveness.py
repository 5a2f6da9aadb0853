"""Recordings raise no dead robot, and a robot that does not fit is told apart from a silent one."""

import pytest

from mwnppac_ros.bundles.provision import _with_keys
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, Heartbeat, Masked, SealedReports
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.network import Network, provisioned, running
from support.protocol.traffic import changed, eventful
from support.protocol.watch import remembered_signatures

SETTINGS = {"directions_per_step": "all", "rate": 5}


def play(network, messages, seconds):
    for number, message in enumerate(messages):
        for name in network.receivers(message):
            network.after(seconds * number / len(messages), network.deliver, message, name)


def test_a_recording_of_a_dead_robot_does_not_keep_it_in():
    network = running(roster="elastic")
    network.run(3)
    network.kill("r1")
    play(network, network.tape, 3)
    assert network.run_until_published(network.names[1:], within=3)


def test_a_recording_of_a_whole_run_moves_no_robot_of_a_later_one():
    recording = eventful().tape
    network = Network(*provisioned("four", **SETTINGS), seed=1)
    network.start("r2")
    play(network, recording, 3)
    assert network.run(5) == []
    assert not any(isinstance(message, Masked) for message in network.tape)
    agent = network.agents["r2"]
    assert agent.orders.active == ActiveOrders(None)
    assert agent.verdict.waiting.count("never heard") == 3
    assert agent.dropped.keys() >= {"unproved", "replayed", "unauthentic", "reflected"}


def test_a_flood_of_many_recorded_runs_does_not_keep_a_swarm_from_starting():
    config, identities = provisioned("triangle", **SETTINGS)
    with remembered_signatures():
        recordings = []
        for seed in range(1, 31):
            earlier = Network(config, identities, seed=seed)
            earlier.start(*earlier.names)
            earlier.command(Order(subject=Subject.MOTION, stopped=True))
            earlier.run(0.5)
            firsts = {(type(m), getattr(m, "sender", "")): m for m in earlier.tape}
            recordings += [m for m in firsts.values() if not isinstance(m, Masked | SealedReports)]
        network = Network(config, identities)
        network.start(*network.names)
        play(network, recordings * 50, 3.5)
        assert network.run_until_published(network.names, within=3)
    assert network.dropped()["unproved"] > 1000
    assert not any(agent.orders.active.stopped for agent in network.agents.values())


def another_key(network):
    config, identities = provisioned(keys="others", **SETTINGS)
    network.start("r5", config=config, identity=identities["r5"])


def another_key_for_someone_else(network):
    identities = network.identities | {"r2": provisioned(keys="others")[1]["r2"]}
    keys = {name: identity.public.text for name, identity in identities.items()}
    network.start("r5", config=SharedConfig(_with_keys(network.swarm, keys)))


def another_setting(network):
    network.start("r5", config=provisioned(tolerance=1e-3, **SETTINGS)[0])


def another_graph(network):
    network.start("r5", config=provisioned("five", **SETTINGS)[0])


def another_version(network):
    def upgraded(message, name):
        if isinstance(message, Heartbeat) and message.sender == "r5":
            message = changed(message, version=PROTOCOL_VERSION + 1)
            return (message.signed_by(network.identities["r5"]),)
        return (message,)

    network.tamper = upgraded
    network.start("r5")


@pytest.mark.parametrize(
    ("start_with", "named"),
    [
        (another_key, "key mismatch: it does not sign"),
        (another_key_for_someone_else, "key mismatch: its bundle"),
        (another_setting, "swarm file mismatch"),
        (another_graph, "swarm file mismatch"),
        (another_version, "version mismatch"),
    ],
)
def test_a_mismatch_is_named_by_robots_and_by_the_operator(start_with, named):
    network = Network(*provisioned(**SETTINGS))
    network.start(*network.names[:4])
    start_with(network)
    operator = network.connect()
    assert network.run(1.5) == []
    assert network.agents["r1"].verdict.waiting.startswith(f"waiting for r5 ({named}")
    assert operator.sightings.since(0)["r5"].mismatch.startswith(named)
    assert network.answering() == ["r1", "r2", "r3", "r4"]

    network.tamper = None
    network.start("r5")
    assert network.run_until_published(network.names, within=2)
