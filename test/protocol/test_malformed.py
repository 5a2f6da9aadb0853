"""Well-typed nonsense raises nothing and fills no table, even when a member signs it."""

import math
import struct
from collections import deque
from dataclasses import replace

import pytest

from mwnppac_ros.protocol.links import neighbours
from mwnppac_ros.protocol.links.channel import joined
from mwnppac_ros.protocol.messages import Heartbeat, Kind, Knock, Masked, Signed
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.network import running
from support.protocol.traffic import changed, eventful, fields_of, type_of
from support.protocol.watch import remembered_signatures

NUMBERS = [0, 6, 255, 2**32 - 1, 2**63 - 1, 2**64 - 1, 2**64, -1]
NAMES = ["", "r2", "r9", "operator", "\ud800", "x" * 5000]
FLOATS = [0.0, -1.0, math.nan, math.inf, 5e-324]
SOUND = b'["", 0, {}, [], [], false, false, [], {}, 0]'
"""The body of an announcement."""


def odd_values(field, value):
    if isinstance(value, tuple):
        numeric = field in ("sessions", "echoes", "ring", "unused")
        items = FLOATS if field == "roots" else NUMBERS if numeric else NAMES
        return [(), value[1:], value * 3, value[::-1], *((*value[:-1], item) for item in items)]
    if isinstance(value, bytes):
        return [b"", b"\1", value[:-1], value + b"\0", bytes(len(value)), b"\xff" * 5000]
    return NAMES if isinstance(value, str) else NUMBERS


def variants(message):
    for field, value in fields_of(message).items():
        for odd in odd_values(field, value):
            if odd != value:
                yield changed(message, **{field: odd})


def last(network, kind, /, **fields):
    found = (m for m in reversed(network.tape) if isinstance(m, kind))
    return next(m for m in found if fields.items() <= fields_of(m).items())


@pytest.mark.parametrize("aggregation", ["consensus", "tree"])
def test_from_an_outsider(aggregation):
    network, quiet = eventful(aggregation=aggregation), eventful(aggregation=aggregation)
    examples = {type_of(m): m for m in network.tape}
    del examples["SealedReports"]  # No robot listens to those.
    del examples["Tick"]  # No robot takes one from the topic.
    for message in examples.values():
        name = "r2" if isinstance(message, Signed) else message.receiver
        for variant in variants(message):
            assert network.agents[name].receive(variant, network.clock(name)) == []
    assert network.run(1) == quiet.run(1) != []


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Tiny roots overflow.
@pytest.mark.parametrize(
    "protocol", [{}, {"gains": "paper", "tolerance": 1000}, {"aggregation": "tree"}], ids=str
)
def test_ticks_that_a_member_sealed(protocol):
    network = running("triangle", **protocol)
    agent, started = network.agents["r2"], 0
    for field, value in fields_of(network.tick_for(network.names, clock="r1")).items():
        for odd in odd_values(field, value) if field not in ("epoch", "step") else []:
            tick = replace(network.tick_for(network.names, clock="r1"), **{field: odd})
            started += bool(network.hand(tick, "r1", "r2"))
            agent.poll(network.clock("r2"))
    for epoch in NUMBERS[:-2]:
        tick = network.tick_for(network.names, clock="r1", epoch=epoch)
        network.hand(tick, "r1", "r2")
    assert started > 0
    assert agent.dropped["refused"] > 20
    assert agent.epochs.last_epoch == 2**63 - 1


def test_heartbeats_that_a_member_signed():
    network = running("triangle")
    operator = network.connect()
    beat = last(network, Heartbeat, sender="r2")
    network.kill("r2")  # Its heartbeats are looked at only while it is mute.
    network.run(1.2)
    for number, variant in enumerate(variants(beat), 1):
        if variant.sequence == beat.sequence:
            variant = changed(variant, sequence=beat.sequence + number)
        variant = variant.signed_by(network.identities["r2"])
        operator.received.heartbeats.clear()
        operator.receive(variant, network.now)
        network.deliver(variant, "r1")
    network.run(1)
    assert network.agents["r1"].dropped["unauthentic"] > 10


@pytest.mark.parametrize(
    "announcement",
    [
        b"\1",
        struct.pack("<HQQ", 3, 99, 0) + SOUND,
        struct.pack("<HQQ", 2, 2**63, 0) + SOUND,
        *(
            struct.pack("<HQQ", 2, 99, 0) + body
            for body in (
                b"",
                b"[]",
                b"[" * 5000,
                b"[1, 0, {}, [], []]",
                b'["", [], {}, [], [], false, false, [], {}, 0]',
                b'["", 0, [], [], [], false, false, [], {}, 0]',
                b'["", 0, {"r1": 1}, [], [], false, false, [], {}, 0]',
                b'["", 0, {}, [[]], [], false, false, [], {}, 0]',
                b'["", 0, {}, [], [], false, false, [], [], 0]',
                b'["", 0, {}, [], [], false, false, [], {"r1": 1}, 0]',
                b'["", 0, {}, [], [], false, false, [], {"r1": [1, "is fine"]}, 0]',
                b'["", 0, {}, [], [], false, false, [], {}, "slow"]',
                b'["", 0, {}, [], [], false, false, [], {}, -1]',
                b'["\\ud800", 0, {}, [], [], false, false, [], {}, 0]',
            )
        ),
    ],
    ids=len,
)
def test_announcements_that_a_member_sealed(announcement):
    network = running("triangle")
    sender = network.agents["r1"]
    beat = struct.pack("<QQQQQB?B", 1, 1, 0, 0, 0, 0, True, 0) + joined([b"", announcement])
    link, tag = sender.epochs.neighbours.links["r2"], network.config.keys_tag
    network.deliver(link.seal(Kind.BEAT, 0, 0, sender.epochs.session, tag, beat), "r2")
    assert network.agents["r2"].dropped["malformed"] == 1
    assert network.run_until_published(network.names, within=1)


def test_what_a_member_sealed():
    network = running("triangle")
    state = last(network, Masked, kind=Kind.STATE, sender="r1", receiver="r2")
    link, agent = network.agents["r1"].epochs.neighbours.links["r2"], network.agents["r2"]

    def parcel(order):
        return joined([b"", b"o" + order.signed(network.config, network.identities["operator"])])

    not_finite = Order(subject=Subject.GOAL, number=1, goal=(math.inf, 0, 0))
    unknown = Order(subject=9, number=1)
    for kind, data, word in [
        (Kind.STATE, b"", "mismatched"),
        (Kind.STATE, b"\1" * 145, "mismatched"),
        (99, bytes(144), "malformed"),
        (Kind.ORDERS, b"", "malformed"),
        (Kind.ORDERS, b"\1" * 7, "malformed"),
        (Kind.ORDERS, joined([b"", b"?"]), "malformed"),
        (Kind.ORDERS, joined([b"", b"o"]), "unauthentic"),
        (Kind.ORDERS, joined([b"", b"c"]), "unauthentic"),
        (Kind.ORDERS, parcel(not_finite), "malformed"),
        (Kind.ORDERS, parcel(unknown), "malformed"),
    ]:
        before = agent.dropped.copy()
        network.deliver(link.seal(kind, state.epoch, 0, state.plan, 0, data), "r2")
        assert agent.dropped - before == {word: 1}
    assert network.run_until_published(network.names, within=1)


def weight(root):
    """Count the entries of every container that can be reached from an object."""
    seen, stack, entries = set(), [root], 0
    while stack:
        item = stack.pop()
        if id(item) in seen or isinstance(item, (SharedConfig, Signed)) or callable(item):
            continue
        seen.add(id(item))
        if isinstance(item, (dict, list, set, deque)):
            entries += len(item)
        if isinstance(item, (dict, list, set, deque, tuple)):
            stack += [*item, *item.values()] if isinstance(item, dict) else item
        elif hasattr(item, "__dict__"):
            stack += vars(item).values()
    return entries


@pytest.mark.parametrize("has_pose", [True, False])
def test_no_table_grows_while_a_neighbour_keeps_restarting(has_pose, monkeypatch):
    monkeypatch.setattr(neighbours, "SESSIONS_KEPT", 8)
    network = running("triangle")

    def weight_after(restarts):
        for _ in range(restarts):
            network.pose_problems = {} if has_pose else {"r2": "its pose is stale"}
            network.start("r3")
            network.run(0.6)
            network.announce(network.tick_for(network.names, clock="r1"))
            network.run(0.1)
        return weight(network.agents["r2"])

    with remembered_signatures():
        assert weight_after(20) + 10 > weight_after(30)


def test_no_table_grows_under_a_flood_of_sessions_and_names():
    network = running("triangle")
    agent, operator = network.agents["r1"], network.connect()
    beat = last(network, Heartbeat, sender="r2")
    knock = Knock.of(last(network, Masked, kind=Kind.KNOCK, sender="r2", receiver="r1"))

    def weight_after(numbers):
        for number in numbers:
            stranger = changed(beat, sender=f"s{number}")
            earlier = changed(knock, session=number).signed_by(network.identities["r2"]).packed()
            unknown = [
                changed(knock, sender=stranger.sender).packed(),
                Masked(Kind.STATE, stranger.sender, "r1"),
            ]
            for message in (stranger, earlier, *unknown):
                agent.receive(message, network.clock("r1"))
            operator.receive(stranger, network.now)
        return weight(agent), weight(operator)

    with remembered_signatures():
        assert weight_after(range(600)) == weight_after(range(600, 700))
