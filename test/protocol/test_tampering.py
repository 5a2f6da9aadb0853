"""A forged, altered, replayed, reflected or misaddressed message is counted and changes nothing."""

from collections import Counter
from functools import cache

import pytest

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.messages import Kind, Knock, Masked, SealedOrder
from support.protocol.network import Network, provisioned, running
from support.protocol.traffic import TYPES, altered, changed, eventful, fields_of, type_of

OUTSIDER = Identity.generate(KeyStream(b"outsider"))
EVERY = {"STATE": 20, "BEAT": 8, "TICK": 5, "ASK": 3, "ANSWER": 3}
"""One in so many of the common types is attacked, and all of the rare ones."""
FOR_LISTENERS = {"Tick", "Heartbeat", "SealedReports"}
undisturbed = cache(eventful)
"""For tests that only read the run."""


def alterations(message, name, network):
    for field, copy in altered(message):
        readdressed = isinstance(copy, SealedOrder) and field == "receiver"
        yield copy, copy.receiver if readdressed else name


def forgeries(message, name, network):
    if type_of(message) == "KNOCK":
        for forger in (OUTSIDER, network.identities[name]):
            yield Knock.of(message).signed_by(forger).packed(), name
    yield changed(message, sealed=KeyStream(b"noise")(len(message.sealed))), name


def reflections(message, name, network):
    if isinstance(message, Masked):
        yield message, message.sender
        yield changed(message, sender=message.receiver, receiver=message.sender), message.sender


def misdeliveries(message, name, network):
    other = next(n for n in network.names if n not in (name, getattr(message, "sender", "")))
    yield changed(message, receiver=other), other
    if isinstance(message, Masked):
        yield message, other


ATTACKS = [alterations, forgeries, reflections, misdeliveries]


def assert_dropped(network, message, name):
    agent = network.agents[name]
    before = agent.dropped.total()
    assert agent.receive(message, network.clock(name)) == [], message
    assert agent.dropped.total() == before + 1, message


def under(attack, types):
    """Return a network in which bad copies precede those types of message, and the types hit."""
    seen, hit = Counter(), set()

    class Attacked(Network):
        def deliver(self, message, name):
            kind = type_of(message)
            if kind in types and name in self.agents:
                seen[kind] += 1
                if (seen[kind] - 1) % EVERY.get(kind, 1) == 0:
                    for copy, target in attack(message, name, self):
                        assert_dropped(self, copy, target)
                        hit.add(kind)
            super().deliver(message, name)

    return Attacked, hit


@pytest.mark.parametrize(
    ("aggregation", "links"), [("consensus", "sealed"), ("consensus", "clear"), ("tree", "sealed")]
)
@pytest.mark.parametrize("attack", ATTACKS)
def test_a_bad_copy_that_arrives_first(attack, aggregation, links):
    types = TYPES[aggregation] - FOR_LISTENERS - {"KNOCK"}
    if attack is reflections:
        types -= {"SealedOrder"}  # The operator takes heartbeats and reports only.
    attacked, hit = under(attack, types)
    settings = {"aggregation": aggregation, "links": links}
    network, quiet = eventful(attacked, **settings), undisturbed(**settings)
    assert hit == types
    assert network.published == quiet.published
    assert network.tape == quiet.tape


@pytest.mark.parametrize("attack", ATTACKS)
def test_a_bad_copy_of_a_knock_changes_only_the_reason_that_is_given(attack):
    """It looks like a wrong key, and beats and heartbeats say so while the robot is absent."""

    def restarted(network_class):
        network = network_class(*provisioned("four", directions_per_step="all"))
        network.start(*network.names)
        network.run(1)
        network.random.seed(0)  # Each further beat has drawn from it.
        network.start("r3")
        assert network.run_until_published(network.names, within=1)
        return network.published

    attacked, hit = under(attack, {"KNOCK"})
    assert restarted(attacked) == restarted(Network)
    assert hit == {"KNOCK"}


@pytest.mark.parametrize("aggregation", TYPES)
def test_every_message_played_again(aggregation):
    network, quiet = eventful(aggregation=aggregation), eventful(aggregation=aggregation)
    for message in [m for m in network.tape if hasattr(m, "receiver")]:
        name = message.receiver
        # What was lost, or is still on its way, would be no replay: deliver it to both runs.
        network.deliver(message, name)
        quiet.deliver(message, name)
        if type_of(message) in ("KNOCK", "HELLO"):  # Those of an earlier run are answered in vain.
            network.agents[name].receive(message, network.clock(name))
        else:
            assert_dropped(network, message, name)
    assert network.run(1) == quiet.run(1) != []


def test_a_twin_with_the_same_key_is_counted():
    network = running()
    twin = Network(network.config, network.identities, seed=1)
    twin.pose_problems["r2"] = "no pose yet"
    twin.start("r2")
    twin.send = lambda name, messages: twin.tape.extend(
        m for m in messages if isinstance(m, Masked) and m.kind != Kind.STATE
    )

    def both(message, name):
        if name == "r2":
            twin.deliver(message, name)
        return (message,)

    network.tamper = both
    for _ in range(300):
        network.run(0.02)
        twin.run(0.02)
        said, twin.tape = twin.tape, []
        network.send("r2", said)
    assert network.agents["r2"].dropped["reflected"] > 0
    assert twin.dropped()["reflected"] > 0


@pytest.mark.parametrize("aggregation", TYPES)
@pytest.mark.parametrize("links", ["sealed", "clear"])
def test_sizes_do_not_depend_on_values(links, aggregation):
    def sizes(position):
        class Placed(Network):
            def position(self, name):
                return position

        return [
            (type_of(m), [len(v) for v in fields_of(m).values() if not isinstance(v, int)])
            for m in eventful(Placed, links=links, aggregation=aggregation).tape
        ]

    assert sizes((0.0, 0.0, 0.0)) == sizes((-5_432_109.876, 1e-300, 1 / 3))
