"""The bytes that robots sign, seal and digest, as test/protocol/golden_vectors.json has them.

Robots whose bytes differ cannot work together. If a change must alter one of these, raise
PROTOCOL_VERSION, so that they can say so, and put the new version's vectors into that file.
"""

import dataclasses
import json
from dataclasses import replace
from pathlib import Path

import pytest

from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.links.quality import Trouble
from mwnppac_ros.protocol.membership.announcements import Announcement, Announcements
from mwnppac_ros.protocol.membership.liveness import Liveness
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, Heartbeat, Kind, Knock, Tick
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.relay import OrderRelay
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.fields import keys_of
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.protocol import ProtocolSettings
from support.swarms import make_swarm

ROBOTS = {"a": {"slot": [1, 0]}, "b": {}, "rö": {"slot": [0, 1]}}
EVERY_SETTING = {
    "name": "lab",
    "accept_exposed": ["a"],
    "goal": [4, 2, 1],
    "stretch": 2.5,
    "frame": "world",
    "datum": [45, 7, 100],
    "workspace": {"min": [-9, -8, -1], "max": [9, 8, 7]},
    "network": {"swarm_domain": 42},
    "protocol": {
        **{"opening": "paper", "trusted": [["a", "b"]], "directions_per_step": "all", "ring": True},
        **{"links": "clear", "tolerance": 2e-4, "rate": 8, "roster": "elastic", "wait": 3},
        **{"start_wait": 20, "quorum": 3, "steps_per_tick": 5, "mask_scale": 2e6, "extent": 1e6},
        "virtual_dimensions": 4,
    },
}


def vectors(keys):
    swarm, identities = with_new_keys(make_swarm({"robots": ROBOTS, **keys}), KeyStream(b"keys"))
    config = SharedConfig(swarm)
    tick = Tick(
        clock="a",
        epoch=7,
        step=5,
        roster=swarm.names,
        sessions=(1, 2, 2**64 - 1),
        periods=2,
        roots=(3.0, 0.1),
        ring=(0, 2, 1),
    ).signed_by(identities["a"])

    a, b = (Neighbours(config, n, identities[n], KeyStream(n.encode())) for n in "ab")
    (hello,) = a.meet("b", b.session)
    (welcome,) = b.shake(hello)
    a.shake(welcome)
    masked = a.links["b"].seal(Kind.ASK, 7, 3, tick.plan, 99, bytes(range(16)))

    announcements = Announcements(swarm.names, "b")
    liveness = Liveness(b, announcements, 0.0)
    knock = Knock.of(liveness.poll(0.0)[0])
    call = liveness.receive(hello, 1.0)[-1]
    said = Announcement(2, "no pose yet", 8, {"a": "silent"}, ("a",), ("a",))
    announcements.say(said._replace(poor={"a": (3, Trouble.FLAPS)}, round_trip=400))

    report = Report(
        epoch=7, waiting="waiting for b", held=True, fault="why", poor_links={"b": "is"}
    )
    orders = OrderRelay(a, KeyStream(b"inbox"), 0, lambda _: report)
    beat = Heartbeat(
        sender="a",
        session=3,
        sequence=4,
        settings_digest=config.settings_digest,
        keys_digest=config.keys_digest,
        echoes=(5, 6, 0),
        epoch=7,
        problem="no pose yet",
        waiting="waiting for b",
        links=("a",),
        missing=("b",),
        orders_digest=8,
        inbox=orders.inbox,
        report=orders.ticket(1.5),
    ).signed_by(identities["a"])
    operator = Operator(
        config=config, identity=identities["operator"], entropy=KeyStream(b"operator"), now=0
    )
    goal = Order(subject=Subject.GOAL, goal=(1.5, -2.0, 3.0), speed=0.25, yaw=0.5, number=7)
    operator.give(Order(subject=Subject.MOTION, stopped=True, ends=(5, 6)), 0)
    (sealed,) = operator.receive(beat, 1)
    (passed_on,) = orders.take(sealed, 2)
    reports, _ = orders.poll(3)
    return {
        "label": config.label.decode(),
        "tick": tick.content.decode(),
        "plan": tick.plan,
        "tick signature": tick.signature.hex(),
        "heartbeat": beat.content.decode(),
        "knock": knock.packed().sealed.hex(),
        "first beat": [call.plan, call.token, call.sealed.hex()],
        "announcement": announcements.open_channel(b.links["a"]).pack(1, 0.0).hex(),
        "hello": hello.sealed.hex(),
        "welcome": welcome.sealed.hex(),
        "edge message": [masked.counter, masked.y.hex(), masked.sealed.hex()],
        "masks": a.links["b"].draw_masks(7, tick.plan)(16).hex(),
        "goal": goal.signed(config, identities["operator"]).hex(),
        "order": [sealed.ephemeral.hex(), sealed.sealed.hex()],
        "orders passed on": passed_on.sealed.hex(),
        "reports": reports.sealed.hex(),
        "orders digest": orders.book.digest,
    }


def every_vector():
    return {"defaults": vectors({}), "every setting": vectors(EVERY_SETTING)}


def test_the_bytes_are_those_of_this_protocol_version():
    golden = json.loads(Path(__file__).with_name("golden_vectors.json").read_text())
    assert every_vector() == golden[str(PROTOCOL_VERSION)]


def test_a_heartbeats_signature_covers_every_field():
    fields = [field.name for field in dataclasses.fields(Heartbeat) if field.name != "signature"]
    beat = Heartbeat(**dict.fromkeys(fields, 0))
    assert [name for name in fields if replace(beat, **{name: 1}).content == beat.content] == []


# Robots may differ in their networks, keys have a digest of their own, and walls are simulated.
_SHARED = [k for k in keys_of(Swarm) if k not in ("defaults", "network", "operator_key", "walls")]


@pytest.mark.parametrize("key", [*_SHARED, *keys_of(ProtocolSettings)])
def test_robots_that_differ_in_a_shared_key_notice(key):
    swarm = with_new_keys(make_swarm({"robots": ROBOTS, **EVERY_SETTING}))[0]
    if key in _SHARED:
        others = {"robots": dict(reversed(swarm.robots.items())), "protocol": ProtocolSettings()}
        other = replace(swarm, **{key: others.get(key, ())})
    else:
        other = replace(swarm, protocol=replace(swarm.protocol, **{key: "other"}))
    assert SharedConfig(other).settings_digest != SharedConfig(swarm).settings_digest
