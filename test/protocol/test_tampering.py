"""A forged, altered, replayed, reflected or misaddressed message is counted and changes nothing."""

from collections import Counter

import pytest

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.messages import Heartbeat, Masked, SealedOrder, Signed
from support.protocol.network import Network, running
from support.protocol.traffic import TYPES, altered, changed, eventful, fields_of, type_of

OUTSIDER = Identity.generate(KeyStream(b"outsider"))
EVERY = {"STATE": 20, "Heartbeat": 15, "Tick": 5, "ASK": 3, "ANSWER": 3}
"""One in so many of the common types is attacked, and all of the rare ones."""


def author(message):
    return getattr(message, "sender", None) or message.clock


def alterations(message, name, network):
    for field, copy in altered(message):
        readdressed = isinstance(copy, SealedOrder) and field == "receiver"
        yield copy, copy.receiver if readdressed else name


def forgeries(message, name, network):
    if isinstance(message, Signed):
        yield message.signed_by(OUTSIDER), name
        other = next(n for n in network.names if n != author(message))
        yield message.signed_by(network.identities[other]), name
    else:
        yield changed(message, sealed=KeyStream(b"noise")(len(message.sealed))), name


def reflections(message, name, network):
    if isinstance(message, Masked):
        yield message, message.sender
        yield changed(message, sender=message.receiver, receiver=message.sender), message.sender
    elif isinstance(message, Signed) and name != author(message):
        field = "sender" if isinstance(message, Heartbeat) else "clock"
        yield changed(message, **{field: name}), name


def misdeliveries(message, name, network):
    if not isinstance(message, Signed):
        other = next(n for n in network.names if n not in (name, getattr(message, "sender", "")))
        yield changed(message, receiver=other), other
        if isinstance(message, Masked):
            yield message, other


def said(network):
    """A forgery in an absent robot's name looks like a wrong key, and is given as the reason."""
    blank = {"waiting": "", "signature": b""}
    return [changed(m, **blank) if isinstance(m, Heartbeat) else m for m in network.tape]


def assert_dropped(network, message, name):
    agent = network.agents[name]
    before = agent.dropped.total()
    assert agent.receive(message, network.clock(name)) == [], message
    assert agent.dropped.total() == before + 1, message


@pytest.mark.parametrize("links", ["sealed", "clear"])
@pytest.mark.parametrize(
    ("attack", "spared"),
    [
        (alterations, set()),
        (forgeries, set()),
        (reflections, {"SealedOrder"}),  # The operator takes heartbeats only.
        (misdeliveries, {"Tick", "Heartbeat"}),  # They are for everyone.
    ],
)
def test_a_bad_copy_that_arrives_first(attack, spared, links):
    seen, attacked = Counter(), set()

    class Attacked(Network):
        def deliver(self, message, name):
            kind = type_of(message)
            seen[kind] += 1
            if name in self.agents and seen[kind] % EVERY.get(kind, 1) == 0:
                for copy, target in attack(message, name, self):
                    assert_dropped(self, copy, target)
                    attacked.add(kind)
            super().deliver(message, name)

    network, quiet = eventful(Attacked, links=links), eventful(links=links)
    assert attacked == set(TYPES) - spared - {"SealedReports"}  # Those are for the operator.
    assert network.published == quiet.published
    assert said(network) == said(quiet)


def test_every_message_played_again():
    network, quiet = eventful(), eventful()
    for message in list(network.tape):
        if isinstance(message, Signed):
            names = [name for name in network.names if name != author(message)]
        else:
            names = set(network.receivers(message)) & set(network.names)
        # What was lost, or is still on its way, would be no replay: deliver it to both runs.
        for name in names:
            network.deliver(message, name)
            quiet.deliver(message, name)
            assert_dropped(network, message, name)
    assert network.run(1) == quiet.run(1) != []


def test_a_twin_with_the_same_key_is_counted():
    network, twin = running(), running(seed=1)
    beat = next(m for m in twin.tape if isinstance(m, Heartbeat) and m.sender == "r2")
    network.deliver(beat, "r2")
    assert network.agents["r2"].dropped["reflected"] == 1


@pytest.mark.parametrize("links", ["sealed", "clear"])
def test_sizes_do_not_depend_on_values(links):
    def sizes(position):
        class Placed(Network):
            def position(self, name):
                return position

        return [
            (type_of(m), [len(v) for v in fields_of(m).values() if not isinstance(v, int)])
            for m in eventful(Placed, links=links).tape
        ]

    assert sizes((0.0, 0.0, 0.0)) == sizes((-5_432_109.876, 1e-300, 1 / 3))
