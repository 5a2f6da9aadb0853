"""The operator's orders: who may give one, which holds, and what confirms it."""

import itertools
import math
import os
from dataclasses import replace

import pytest

from mwnppac_ros.protocol.links.channel import joined
from mwnppac_ros.protocol.messages import Heartbeat, Kind, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.outcome import caveats, is_final, is_outlived, shortfall
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.network import running
from support.protocol.orders import GO, RESUME, STOP, active, give, is_for_orders, without
from support.protocol.traffic import GOAL


def pass_on(network, sender, receiver, order, key="operator"):
    """Have a member hand an order to its neighbour."""
    parcel = b"o" + order.signed(network.config, network.identities[key])
    link = network.agents[sender].epochs.neighbours.links[receiver]
    network.send(sender, [link.seal(Kind.ORDERS, 0, 0, 0, 0, joined([b"", parcel]))])


def test_goal_stop_and_resume():
    network = running()
    for order, stopped in [(GO, False), (STOP, True), (GO, True), (RESUME, False)]:
        given = give(network, order)
        assert active(network) == ActiveOrders(GOAL, stopped)
        assert {s.report.stopped for s in given.confirmed.values()} == {stopped}
    assert network.run_until_published(network.names, within=1)


def test_an_order_is_a_reason_to_wait_only_once_it_is_overdue():
    network = running()
    network.command(GO)
    assert not network.run_until(lambda: any(a.verdict.waiting for a in network.agents.values()), 2)
    assert active(network).goal == GOAL

    network.tamper = lambda m, name: () if is_for_orders(m) and name == "r3" else (m,)
    network.command(STOP)
    network.run(2.5)
    assert network.agents["r1"].verdict.waiting == "waiting: an order has not reached everyone yet"


def test_a_stop_is_confirmed_only_once_it_is_stored():
    network = running()
    given = network.command(STOP)
    network.run(1)
    network.reported |= {"r1": {"stored": True}, "r2": {"cannot_store": True}}
    network.run(1)
    names = ("r1", "r2", "r3")
    assert [is_final(given, name) for name in names] == [True, True, False]
    stored, unwritable, slow = (shortfall(given, name, {}) for name in names)
    assert (stored, "cannot be written" in unwritable, "not stored" in slow) == ("", True, True)


def test_an_order_to_move_says_who_will_not():
    network = running()
    assert caveats(give(network, GO)) == []
    assert caveats(give(network, STOP)) == []
    (stopped,) = caveats(give(network, GO))
    assert stopped == "r1, r2, r3, r4, r5: stopped, and nothing moves until `mwnppac resume`."
    network.reported |= {"r2": {"held": True}, "r4": {"cannot_store": True, "stored": False}}
    held, kept = caveats(give(network, RESUME))
    assert held.startswith("r2: held by its own `stop` service")
    assert kept.startswith("r4: the old stop cannot be removed")


def test_all_orders_have_the_size_of_a_bare_call():
    network = running()
    for order in (GO, STOP, replace(GO, yaw=1.0), without("r2", "r3")):
        give(network, order)
    network.connect()
    network.run(1)
    assert len({len(m.sealed) for m in network.tape if isinstance(m, SealedOrder)}) == 1


@pytest.mark.parametrize("gone", ["r1", "r4"])
def test_a_fixed_swarm_goes_on_without_a_robot_only_by_order(gone):
    network = running("five")
    rest = tuple(name for name in network.names if name != gone)
    network.kill(gone)
    assert not network.run_until_published(rest, within=3)
    give(network, without(gone))
    assert network.run_until_published(rest, within=1)
    network.start(gone)
    assert {p.estimate.roster for p in network.run(2)} == {rest}
    assert network.agents[gone].verdict.waiting == "left out: the operator's order"
    give(network, without())
    assert network.run_until_published(network.names, within=1)


def test_only_the_operators_key_gives_orders_or_gets_reports():
    network = running()
    given = network.command(STOP, identity=network.identities["r1"])
    network.run(1)
    sent = sum(isinstance(message, SealedOrder) for message in network.tape)
    network.operator = None
    pass_on(network, "r1", "r2", replace(STOP, number=9), key="r1")
    network.run(0.5)
    assert network.dropped()["unauthentic"] == sent + 1 > 5
    assert not any(isinstance(message, SealedReports) for message in network.tape)
    assert (active(network), given.confirmed) == (ActiveOrders(None), {})


def test_only_a_stop_holds_for_another_version_of_the_swarm_file():
    network = running()
    swarm = network.swarm
    network.config = SharedConfig(replace(swarm, stretch=2 * swarm.stretch))
    pass_on(network, "r1", "r2", replace(GO, number=9))
    given = network.command(GO)
    network.run(1)
    seen = network.operator.received.recent(network.now)
    assert shortfall(given, "r2", seen).startswith("swarm file mismatch")
    assert active(network) == ActiveOrders(None)
    give(network, STOP)
    assert active(network).stopped


def test_a_recorded_order_does_nothing_later():
    network = running()
    give(network, RESUME)
    network.run(1)
    recorded = [m for m in network.tape if isinstance(m, SealedOrder)]
    give(network, STOP)
    receiver = recorded[0].receiver
    network.send("outsider", recorded)
    network.run(0.1)
    assert network.agents[receiver].dropped["replayed"] >= 1
    network.start(receiver)
    network.send("outsider", recorded)
    network.run(1)
    assert network.agents[receiver].dropped["unauthentic"] >= 1
    assert active(network).stopped


def test_an_order_that_was_held_back_expires():
    network = running()
    network.tamper = lambda message, name: () if isinstance(message, SealedOrder) else (message,)
    given = network.command(GO)
    network.run(0.6)
    held_back = [m for m in network.tape if isinstance(m, SealedOrder)]
    network.operator = network.tamper = None
    network.run(3.1)
    network.send("outsider", held_back)
    network.run(0.5)
    assert (given.confirmed, active(network).goal) == ({}, None)
    assert network.dropped()["replayed"] >= len(held_back) > 0


def test_recorded_heartbeats_and_reports_confirm_nothing():
    network = running()
    give(network, STOP)
    given = network.command(STOP)
    operator = network.operator
    for message in network.tape:
        if isinstance(message, SealedReports):
            operator.receive(replace(message, ephemeral=operator.run), network.now)
        elif isinstance(message, Heartbeat):
            operator.receive(message, network.now)
    assert (len(operator.received.since(0)), network.answering(), given.confirmed) == (5, [], {})


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
@pytest.mark.parametrize("name", ["r1", "r4"])
@pytest.mark.parametrize("order", [GO, STOP], ids=["goal", "stop"])
def test_a_robot_that_was_away_holds_the_orders_before_its_first_estimate(name, roster, order):
    network = running(roster=roster)
    network.kill(name)
    give(network, order)
    network.run(1.5)
    network.start(name)
    agent, first = network.agents[name], len(network.published)
    network.tamper = lambda message, to: () if is_for_orders(message) else (message,)
    network.run(2)
    assert agent.orders.active == ActiveOrders(None)
    assert not any(p.name == name for p in network.published[first:])
    network.tamper = None
    assert network.run_until_published(network.names, within=2)
    assert agent.orders.active == ActiveOrders(order.goal, order.stopped)


def test_an_operator_that_is_still_waiting_does_not_undo_a_later_order():
    network = running()
    operator = network.connect()
    waiting = network.give(RESUME)
    network.run(1)
    give(network, STOP)
    network.reconnect(operator)
    network.run(2)
    assert (active(network).stopped, is_outlived(waiting, "r1")) == (True, True)


def test_a_resume_of_a_connected_operator_lifts_a_stop_only_if_that_came_before():
    network = running()
    operator = network.connect()
    began = network.run(1) and network.now
    give(network, STOP)
    network.reconnect(operator)
    late, out = operator.give(RESUME, network.now, began=began)
    network.send("operator", out)
    network.run(2)
    assert (active(network).stopped, is_outlived(late, "r1")) == (True, True)
    network.give(RESUME)
    network.run(1)
    assert not active(network).stopped


def test_the_later_goal_wins_although_its_operator_never_saw_the_other():
    network = running(roster="elastic")
    give(network, GO)
    away = [(a, b) for a, b in itertools.permutations(["operator", *network.names], 2)]
    network.split(["r5"])
    for reached, goals in [("r5", [1.0, 2.0, 3.0]), ("r1", [4.0])]:
        network.cuts.update(
            {pair: 1 for pair in away if "operator" in pair and reached not in pair}
        )
        for x in goals:
            network.command(replace(GO, goal=(x, 0.0, 0.0)))
            network.run(1)
        network.cuts.subtract(
            {pair: 1 for pair in away if "operator" in pair and reached not in pair}
        )
    network.operator = None
    assert network.agents["r5"].active_orders.goal == (3, 0, 0)
    network.split(["r5"], by=-1)
    network.run(2)
    assert active(network).goal == (4, 0, 0)


def test_two_orders_with_one_number_do_not_split_the_swarm():
    network = running()
    for sender, receiver, x in [("r2", "r1", 1.0), ("r1", "r4", 2.0)]:
        pass_on(network, sender, receiver, Order(subject=Subject.GOAL, number=7, goal=(x, 0, 0)))
    network.run(1)
    network.start("r1", "r2")  # They passed on what they never held.
    network.run(1)
    assert active(network).goal in [(1, 0, 0), (2, 0, 0)]
    assert network.run_until_published(network.names, within=1)


def test_a_listener_keeps_the_newest_heartbeat_and_sends_nothing():
    network = running()
    network.run(1)
    listener = Operator(config=network.config, identity=None, entropy=os.urandom, now=0)
    beats = [m for m in network.tape if isinstance(m, Heartbeat) and m.sender == "r2"]
    assert not any(listener.receive(beat, 1) + listener.poll(2) for beat in [*beats, beats[0]])
    assert listener.received.since(0)["r2"].report.epoch == beats[-1].epoch != beats[0].epoch


@pytest.mark.parametrize(
    "order",
    [
        Order(subject=Subject.GOAL, goal=(math.nan, 0, 0)),
        Order(subject=Subject.GOAL, yaw=math.inf),
        Order(subject=Subject.GOAL),
        without("r9"),
    ],
)
def test_an_order_that_makes_no_sense_is_refused_at_its_source(order):
    with pytest.raises(ValueError, match=r"finite|not a robot"):
        running().command(order)
