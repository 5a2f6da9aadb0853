"""Recordings raise no dead robot, and a robot that does not fit is told apart from a silent one."""

import pytest

from mwnppac_ros.bundles.provision import _with_keys
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, Heartbeat, Kind, Knock, Masked
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.network import Network, provisioned, running
from support.protocol.traffic import changed, eventful, type_of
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


def test_beats_that_were_held_back_keep_a_dead_robot_in_for_a_few_waits_at_most():
    network = running(roster="elastic")
    held = []
    network.tamper = lambda m, name: held.append(m) or () if m.sender == "r1" else (m,)
    network.run(0.9)
    network.kill("r1")
    network.tamper = None
    assert sum(type_of(message) == "BEAT" for message in held) > 20
    play(network, held, 12)
    assert network.run_until_published(network.names[1:], within=4 * network.swarm.wait)
    assert {p.estimate.roster for p in network.run(8)} == {network.names[1:]}
    assert network.agents["r2"].verdict.roster


def test_a_recording_of_a_whole_run_moves_no_robot_of_a_later_one():
    recording = eventful().tape
    network = Network(*provisioned("four", **SETTINGS), seed=1)
    network.start("r2")
    play(network, recording, 3)
    assert network.run(5) == []
    assert {m.kind for m in network.tape if isinstance(m, Masked)} == {Kind.KNOCK, Kind.HELLO}
    agent = network.agents["r2"]
    assert agent.orders.active == ActiveOrders(None)
    assert agent.verdict.waiting.count("never heard") == 3
    assert agent.dropped.keys() >= {"unlinked", "unauthentic"}


def test_a_flood_of_many_recorded_runs_does_not_keep_a_swarm_from_starting():
    config, identities = provisioned("triangle", **SETTINGS)
    with remembered_signatures():
        recordings = []
        for seed in range(1, 31):
            earlier = Network(config, identities, seed=seed)
            earlier.start(*earlier.names)
            earlier.command(Order(subject=Subject.MOTION, stopped=True))
            earlier.run(0.5)
            addressed = (m for m in earlier.tape if hasattr(m, "receiver"))
            recordings += {
                (type_of(m), m.receiver, m[1:2] if isinstance(m, Masked) else ()): m
                for m in addressed
            }.values()
        network = Network(config, identities)
        network.start(*network.names)
        play(network, recordings * 5, 1)
        assert network.run_until_published(network.names, within=0.9)
    assert network.dropped()["unauthentic"] > 100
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
        if getattr(message, "kind", 0) == Kind.KNOCK and message.sender == "r5":
            knock = changed(Knock.of(message), version=PROTOCOL_VERSION + 1)
            return (knock.signed_by(network.identities["r5"]).packed(),)
        if isinstance(message, Masked) and "r5" in (message.sender, name):
            return ()
        if isinstance(message, Heartbeat) and message.sender == "r5":
            message = changed(message, version=PROTOCOL_VERSION + 1)
            return (message.signed_by(network.identities["r5"]),)
        return (message,)

    network.tamper = upgraded
    network.start("r5")


def a_release_that_does_not_knock(network):
    another_version(network)
    upgraded, network.curious = network.tamper, ("r2",)
    network.tamper = lambda m, name: (
        [] if type_of(m) == "KNOCK" and m.sender == "r5" else upgraded(m, name)
    )


@pytest.mark.parametrize(
    ("start_with", "named"),
    [
        (another_key, "key mismatch: it does not sign"),
        (another_key_for_someone_else, "key mismatch: its bundle"),
        (another_setting, "swarm file mismatch"),
        (another_graph, "swarm file mismatch"),
        (another_version, "version mismatch"),
        (a_release_that_does_not_knock, "version mismatch"),
    ],
)
def test_a_mismatch_is_named_by_robots_and_by_the_operator(start_with, named):
    network = Network(*provisioned(**SETTINGS))
    network.start(*network.names[:4])
    start_with(network)
    operator = network.connect()
    assert network.run(1.5) == []
    assert network.agents["r1"].verdict.waiting.startswith(f"waiting for r5 ({named}")
    assert operator.received.since(0)["r5"].mismatch.startswith(named)
    assert network.answering() == ["r1", "r2", "r3", "r4"]

    network.tamper = None
    network.start("r5")
    assert network.run_until_published(network.names, within=2)
