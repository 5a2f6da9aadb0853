"""A short run in which every type of message is sent, and ways to alter those messages."""

import dataclasses

from mwnppac_ros.protocol.messages import Kind, Masked
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.network import Network, provisioned

GOAL = (12.5, -7.25, 3.0)
TYPES = (
    *("KNOCK", "HELLO", "WELCOME", "BEAT", "TICK", "UNPLANNED", "STATE", "ASK", "ANSWER", "ORDERS"),
    *("Tick", "Heartbeat", "SealedOrder", "SealedReports"),
)


def eventful(network_class=Network, seed=0, **protocol):
    """Four robots start, take an order, lose packets, and one of them restarts."""
    protocol = {"directions_per_step": "all", "rate": 5} | protocol
    network = network_class(*provisioned("four", **protocol), seed=seed)
    network.start(*network.names)
    network.run(0.7)
    network.command(Order(subject=Subject.GOAL, goal=GOAL))
    network.run(0.6)
    network.operator = None
    network.start("r3")
    network.loss = 0.15
    network.run(1.5)
    network.loss = 0.0
    assert network.run_until_published(network.names, within=3)
    assert {type_of(message) for message in network.tape} == set(TYPES)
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
