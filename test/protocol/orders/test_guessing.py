"""No guess at an order can be tested against a recording, even with every long-term key."""

import itertools
import struct
from contextlib import suppress
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.links.channel import parts_of
from mwnppac_ros.protocol.links.handshake import exchange
from mwnppac_ros.protocol.messages import DroppedError, Heartbeat, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders import operator as operator_module
from mwnppac_ros.protocol.orders.book import OrderBook
from mwnppac_ros.protocol.orders.reports import Report, Seal
from support.protocol.network import Network, provisioned, running
from support.protocol.orders import GO, give, is_for_orders, without
from support.protocol.traffic import GOAL, fields_of

GUESSES = {
    "goal": [replace(GO, goal=(x / 2, GOAL[1], GOAL[2])) for x in range(20, 30)],
    "roster": [without(name) for name in ("r1", "r2", "r3", "r4", "r5")],
}


def no_salt(monkeypatch):
    monkeypatch.setattr(operator_module, "SALT_BYTES", 0)


def every_order_in_the_digest(monkeypatch):
    no_salt(monkeypatch)
    add_up = OrderBook._add_up

    def leaky(book):
        add_up(book)
        book.digest = digest(*book.standing.values()) if book.standing else 0

    monkeypatch.setattr(OrderBook, "_add_up", leaky)


def singled_out(subject, truth):
    """Sign each guess with the operator's key, and see which alone gives the heartbeats' digest.

    The attacker is even given the order's number.
    """
    network = running()
    number = give(network, truth).order.number
    network.run(0.5)
    beat = [message for message in network.tape if isinstance(message, Heartbeat)][-1]
    fitting = []
    for guess in GUESSES[subject]:
        order, book = replace(guess, number=number), OrderBook(network.swarm)
        book.take([(order, order.signed(network.config, network.identities["operator"]))], 0)
        fitting += [guess] * (book.digest == beat.orders_digest)
    return fitting == [truth]


@pytest.mark.parametrize(
    ("subject", "truth", "plant"),
    [("goal", GO, every_order_in_the_digest), ("roster", without("r3"), no_salt)],
)
def test_the_digest_of_the_orders_confirms_no_guess(subject, truth, plant, monkeypatch):
    assert not singled_out(subject, truth)
    plant(monkeypatch)
    assert singled_out(subject, truth)


def test_nothing_readable_depends_on_the_goal_or_the_yaw():
    def readable(order):
        network = running()
        give(network, order)
        network.run(1)
        return [
            fields_of(m) | {"sealed": len(m.sealed)} if is_for_orders(m) else m
            for m in network.tape
        ]

    assert readable(GO) == readable(replace(GO, goal=(-1e5, 0.0, None), yaw=1.0))


class Bugged(Network):
    """Keeps every short-lived key, which robots and operators forget."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.short_lived = []

    def _entropy(self):
        stream = super()._entropy()

        def entropy(count):
            data = stream(count)
            if count == 32:
                self.short_lived.append(X25519PrivateKey.from_private_bytes(data))
            return data

        return entropy


def opened(purpose, sealed, run, inbox, keys, robot):
    """Try each key for the exchange between the run and the inbox, and try doing without it."""
    own = exchange(robot.exchange, run) if purpose == b"report" else b""
    secrets = [exchange(key, public) for key, public in itertools.product(keys, (run, inbox))]
    for secret in (b"", *secrets):
        with suppress(DroppedError):
            return Seal(purpose, secret + own, run=run, inbox=inbox).open(sealed)
    return b""


def test_long_term_keys_open_no_order_and_no_report():
    network = Bugged(*provisioned("triangle", directions_per_step="all"))
    network.start(*network.names)
    network.run(2)
    give(network, GO)
    _call, order, *_ = (m for m in network.tape if isinstance(m, SealedOrder))
    name, run = order.receiver, order.ephemeral
    inbox, robot = network.agents[name].orders.inbox, network.identities[name]
    batch = next(m for m in network.tape if isinstance(m, SealedReports))
    (report,) = [p[2] for p in map(parts_of, parts_of(batch.sealed)) if p[1] == inbox]

    keys = [identity.exchange for identity in network.identities.values()]
    assert opened(b"order", order.sealed, run, inbox, keys, robot) == b""
    assert opened(b"report", report, run, inbox, keys, robot) == b""
    keys += network.short_lived
    assert struct.pack("<3d", *GOAL) in opened(b"order", order.sealed, run, inbox, keys, robot)
    assert Report.unpack(opened(b"report", report, run, inbox, keys, robot)).overview
