"""Another swarm on the same topics, perhaps with the same robot names, is no fault of this one."""

import pytest

from mwnppac_ros.protocol.messages import Heartbeat, Masked, SealedOrder, SealedReports, Tick
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.network import Network, provisioned, running

SETTINGS = {"directions_per_step": "all", "rate": 5}
STOP = Order(subject=Subject.MOTION, stopped=True)


def overhear(network, graph):
    """Let `network` hear all that another swarm says as it starts, runs and is stopped."""
    other = Network(*provisioned(graph, keys="others", **SETTINGS), seed=7)
    other.start(*other.names)
    other.run(2)
    other.command(STOP)
    other.run(2)
    assert {type(message) for message in other.tape} == {
        Heartbeat,
        Masked,
        SealedOrder,
        SealedReports,
        Tick,
    }
    for number, message in enumerate(other.tape):
        if isinstance(message, Masked):  # Only an edge of ours has a subscriber.
            ours = message.sender in network.swarm.neighbours.get(message.receiver, ())
            names = [message.receiver] * ours
        else:
            names = network.names if isinstance(message, SealedOrder) else ()
        at = 4 * number / len(other.tape)
        for name in names:
            network.after(at, network.deliver, message, name)
        if network.operator and isinstance(message, Heartbeat | SealedReports):
            network.after(at, network.deliver, message, "operator")


@pytest.mark.parametrize("graph", ["triangle", "four", "six"])
def test_it_costs_no_centroid_and_is_counted_apart(graph):
    alone, beside = running("four"), running("four")
    for network in (alone, beside):
        network.connect()
    overhear(beside, graph)
    assert len(beside.run(4)) >= len(alone.run(4)) - len(alone.names)
    counts = beside.dropped()
    assert counts.pop("foreign") > 100
    assert counts.keys() <= alone.dropped().keys()
    assert {agent.orders.active for agent in beside.agents.values()} == {ActiveOrders(None)}
    assert beside.answering() == sorted(beside.operator.received.since(0)) == list(beside.names)
    assert beside.operator.received.strangers == set(provisioned(graph)[0].keys)


def test_it_does_not_keep_a_swarm_from_starting():
    network = Network(*provisioned("four", **SETTINGS))
    network.start(*network.names)
    overhear(network, "four")
    assert network.run_until_published(network.names, within=1)


def test_a_namesake_is_not_taken_for_a_missing_robot_with_a_wrong_key():
    network = Network(*provisioned("four", **SETTINGS))
    network.start("r1", "r2", "r3")
    operator = network.connect()
    overhear(network, "four")
    network.run(3.5)
    assert network.agents["r1"].verdict.waiting == "waiting for r4 (never heard)"
    assert sorted(operator.received.since(0)) == ["r1", "r2", "r3"]
