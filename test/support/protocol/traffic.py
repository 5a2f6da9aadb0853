"""A short run in which every type of message is sent, and ways to alter those messages."""

import dataclasses

from mwnppac_ros.protocol.messages import Kind, Masked
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.network import Network, provisioned

TAG_BYTES = 16
"""What sealing adds to a message."""
GOAL = (12.5, -7.25, 3.0)
_COMMON = {
    *("KNOCK", "HELLO", "WELCOME", "BEAT", "TICK", "STATE", "ASK", "ANSWER", "ORDERS"),
    *("Tick", "Heartbeat", "SealedOrder", "SealedReports"),
}
TYPES = {"consensus": _COMMON, "tree": _COMMON | {"OPENINGS", "ASK_OPENINGS"}}


def eventful(network_class=Network, seed=0, aggregation="consensus", **protocol):
    """Four robots start, take an order, lose packets, and one of them restarts."""
    cheap = {"aggregation": "tree"} if aggregation == "tree" else {"directions_per_step": "all"}
    protocol = cheap | {"rate": 5} | protocol
    network = network_class(*provisioned("four", **protocol), seed=seed)
    network.start(*network.names)
    network.run(0.7)
    network.command(Order(subject=Subject.GOAL, goal=GOAL))
    network.run(0.6)
    network.operator = None
    network.start("r3")
    lost = set()

    def lose_the_first(message, name):
        """Luck alone might never call for the repair of a plan or of a batch."""
        kind = type_of(message)
        if name != "r3" or kind not in ("TICK", "OPENINGS") or kind in lost:
            return (message,)
        lost.add(kind)
        return ()

    network.tamper = lose_the_first
    assert network.run_until_published(network.names, within=3)
    network.tamper, network.loss = None, 0.15
    network.run(1.2)
    network.loss = 0.0
    assert network.run_until_published(network.names, within=3)
    assert {type_of(message) for message in network.tape} == TYPES[aggregation]
    return network


def type_of(message):
    return Kind(message.kind).name if isinstance(message, Masked) else type(message).__name__


def fields_of(message):
    if isinstance(message, Masked):
        return message._asdict()
    return {field.name: getattr(message, field.name) for field in dataclasses.fields(message)}


def changed(message, **changes):
    return type(message)(**fields_of(message) | changes)


def altered(message):
    """Yield the message with one field slightly changed, for each of its fields."""
    for name, value in fields_of(message).items():
        yield name, changed(message, **{name: _nudged(value)})


def _nudged(value):
    if isinstance(value, tuple):
        return (*value[:-1], _nudged(value[-1])) if value else ("r2",)
    if isinstance(value, bytes):
        return bytes([value[0] ^ 1]) + value[1:] if value else b"\0" * 8
    if isinstance(value, str):
        return "r2" if value == "r4" else "r4"
    return value * (1 + 2**-50) if isinstance(value, float) else value ^ 1
