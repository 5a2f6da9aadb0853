"""Orders and reports from link to link: through one robot, under loss, and at what cost."""

import math
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.messages import Kind, Masked, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.relay import LEASE
from mwnppac_ros.protocol.orders.states import State, condition_of
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.network import Network, running
from support.protocol.orders import GO, STOP, active, give, is_for_orders
from support.protocol.traffic import GOAL, altered
from support.swarms import make_swarm, on_graph

PROTOCOL = {"directions_per_step": "all", "rate": 1}


def swarm_of(graph, **keys):
    swarm = make_swarm(on_graph(graph, protocol=PROTOCOL, **keys))
    swarm, identities = with_new_keys(swarm, KeyStream(b"keys"))
    network = Network(SharedConfig(swarm), identities)
    network.start(*network.names)
    assert network.run_until_published(network.names, within=8)
    return network


def only_through(network, *gateways):
    for name in set(network.names) - set(gateways):
        network.cuts[name, OPERATOR] = network.cuts[OPERATOR, name] = 1


def states(network):
    seen = network.operator.received.recent(network.now)
    return {name: condition_of(seen.get(name)).state for name in network.names}


def sent_for_orders(network, seconds):
    first = len(network.tape)
    network.run(seconds)
    return [message for message in network.tape[first:] if is_for_orders(message)]


def test_a_ring_takes_orders_through_one_robot_with_few_messages():
    network = swarm_of(nx.cycle_graph(12))
    only_through(network, network.names[5])
    network.connect()
    network.run(2)
    assert set(states(network).values()) == {State.RUNNING}

    sent = sent_for_orders(network, 4)
    per_link = Counter(frozenset((m.sender, m.receiver)) for m in sent if isinstance(m, Masked))
    calls = sum(isinstance(message, SealedOrder) for message in sent)
    assert len(per_link) == 12
    assert max(per_link.values()) <= 4 * calls <= 4 * 9
    assert sum(isinstance(message, SealedReports) for message in sent) <= calls + 1

    given = network.give(STOP)
    network.run(8 * network.latency)
    assert active(network).stopped
    assert network.run_until(lambda: len(given.confirmed) == 12, within=1)

    network.operator = None
    network.run(1)
    assert sent_for_orders(network, 3) == []


@pytest.mark.parametrize("seed", range(3))
def test_every_robot_confirms_through_one_under_loss(seed):
    network = running("ring", seed=seed)
    only_through(network, "r3")
    network.loss, network.jitter, network.duplication = 0.3, 0.03, 0.1
    give(network, GO, within=6)
    assert active(network).goal == GOAL


def test_an_order_spreads_after_the_operator_has_gone():
    network = running("ring")
    only_through(network, "r3")
    network.tamper = lambda m, _: () if isinstance(m, Masked) and m.kind == Kind.ORDERS else (m,)
    network.command(STOP)
    network.run(3)
    assert [name for name, a in network.agents.items() if a.active_orders.stopped] == ["r3"]
    network.operator = network.tamper = None
    network.run(1.5)
    assert active(network).stopped


@pytest.mark.parametrize("dead", ["r1", "r2", "r3"])
def test_the_states_stay_true_when_a_gateway_or_a_relay_dies(dead):
    network = running("ring")
    only_through(network, "r1", "r2")
    network.connect()
    network.run(1)
    network.kill(dead)
    network.run(4)
    assert states(network) == dict.fromkeys(network.names, State.WAITING) | {dead: State.MISSING}
    given = network.give(GO)
    assert network.run_until(lambda: set(given.confirmed) == set(network.agents), within=1)


def test_robots_that_no_link_joins_are_each_asked_directly():
    network = running("ring")
    network.split(["r1", "r2"])
    network.reported["r4"]["held"] = True
    given = give(network, GO)
    assert [name for name, s in given.confirmed.items() if s.report.held] == ["r4"]


def test_a_robot_that_is_heard_and_deaf_is_not_the_only_way_in():
    network = running("ring")
    for name in ("r1", "r2", "r3", "r4"):
        network.cuts[OPERATOR, name] = 1
    give(network, GO)
    network.connect(follow=True)
    assert network.run_until(lambda: network.operator.fresh_overview(network.now), within=8)


def test_a_stream_of_goals_costs_no_epoch():
    quiet, driven = running(rate=10), running(rate=10)
    for network in (quiet, driven):
        network.latency = 0.002
        network.connect()
        network.give(GO)
        network.run(1)
    before = len(driven.published)
    for step in range(100):
        driven.give(replace(GO, goal=(step, 0.0, 0.0)))
        driven.run(0.03)
        assert active(driven).goal == (step, 0, 0)
    assert len(driven.published) - before >= len(quiet.run(3)) - len(quiet.names) > 100


def test_the_operator_learns_each_epochs_centroid_from_a_robot_that_takes_part():
    network = running("five")
    give(network, Order(subject=Subject.ROSTER, without=frozenset({"r1"})))
    operator, learnt = network.connect(follow=True), {}
    network.run(LEASE + 1)
    first = len(network.published)
    for _ in range(100):
        network.run(0.02)
        learnt[operator.overview[0].epoch] = operator.overview[0].centroid
    truth = {p.estimate.epoch: p.estimate.centroid for p in network.published[first:]}
    for epoch in sorted(truth)[:-1]:
        assert math.dist(learnt[epoch], truth[epoch]) < 1e-3
    assert len(truth) >= 9


def test_an_altered_report_is_not_believed():
    network = running("ring")
    only_through(network, "r3")
    network.tamper = lambda m, _: () if isinstance(m, SealedReports) else (m,)
    operator = network.connect()
    network.run(1)
    batch = [message for message in network.tape if isinstance(message, SealedReports)][-1]
    for _, copy in altered(batch):
        operator.receive(copy, network.now)
    assert network.answering() == []
    flipped = batch.sealed[:-1] + bytes([batch.sealed[-1] ^ 1])
    operator.receive(replace(batch, sealed=flipped), network.now)
    assert len(network.answering()) == 4
    operator.receive(batch, network.now)
    assert len(network.answering()) == 5


@pytest.fixture
def shaped():
    return swarm_of(nx.cycle_graph(4), shapes={"ring": {"circle": 2}, "row": {"line": 1}})


def test_goal_yaw_and_shape_arrive_together_and_each_outlasts_later_goals(shaped):
    network, seen = shaped, set()
    network.loss = 0.2
    network.command(replace(GO, yaw=1.0, shape="row"))
    for _ in range(3000):
        network.run(0.001)
        seen |= {agent.active_orders for agent in network.agents.values()}
    assert seen == {ActiveOrders(None), ActiveOrders(GOAL, yaw=1.0, shape="row")}

    network.loss = 0.0
    give(network, replace(GO, goal=(1.0, 1.0, 1.0), yaw=2.0))
    give(network, replace(GO, goal=(2.0, 2.0, 2.0)))
    network.start(network.names[2])
    assert network.run_until_published(network.names, within=4)
    assert active(network) == ActiveOrders((2, 2, 2), yaw=2.0, shape="row")


def test_a_shape_is_not_lost_with_an_order_that_a_newer_goal_replaces(shaped):
    network = shaped
    network.connect()
    network.run(1)
    network.loss = 1.0
    network.give(replace(GO, yaw=1.0, shape="row"))
    network.loss = 0.0
    network.give(replace(GO, goal=(2.0, 2.0, 2.0)))
    network.run(0.1)
    assert active(network) == ActiveOrders((2, 2, 2), yaw=1.0, shape="row")


def test_a_leased_goal_and_yaw_hold_only_while_their_operator_calls(shaped):
    network = shaped
    operator = network.connect()
    given = network.give(replace(GO, yaw=1.0, shape="row", lease_holder=operator.run))
    network.run(3 * LEASE)
    assert active(network) == ActiveOrders(GOAL, yaw=1.0, shape="row")

    network.connect()  # Another operator's calls do not renew it.
    network.run(LEASE + 0.15)
    assert active(network) == ActiveOrders(None, shape="row")
    network.run(0.7)
    assert {s.report.lapsed for s in network.operator.received.answers.values()} == {True}
    network.start(network.names[0])
    assert network.run_until_published(network.names, within=4)
    assert active(network) == ActiveOrders(None, shape="row")

    network.reconnect(operator)
    network.run(1.5)
    assert (active(network).goal, given.superseded) == (GOAL, False)


def test_a_hurried_operator_also_asks_a_robot_that_its_gateway_cannot_reach():
    network = swarm_of(nx.complete_graph(3))
    network.split(["r3"])
    network.cuts["r3", OPERATOR] = 1
    operator = network.connect()

    def answering(*names):
        operator.hurry()
        return network.answering() == list(names)

    assert network.run_until(lambda: answering("r1", "r2"), within=5)
    network.run_until(lambda: answering(), within=5)
    network.cuts["r3", OPERATOR] = 0
    assert network.run_until(lambda: answering("r1", "r2", "r3"), within=3)
