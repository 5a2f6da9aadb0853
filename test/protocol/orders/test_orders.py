"""The operator's orders."""

import math
import os

import pytest

from mwnppac_ros.protocol.messages import Heartbeat, Kind, SealedOrder
from mwnppac_ros.protocol.orders.book import ActiveOrders, Order, Subject, order_label
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.orders.outcome import caveats, is_final, shortfall
from support.protocol.network import running
from support.protocol.traffic import GOAL

GO = Order(subject=Subject.GOAL, goal=GOAL)
STOP = Order(subject=Subject.MOTION, stopped=True)
RESUME = Order(subject=Subject.MOTION)
PING = Order(subject=Subject.PING)


def without(*names):
    return Order(subject=Subject.ROSTER, without=frozenset(names))


def give(network, order, **keywords):
    operator = network.command(order, **keywords)
    assert network.run_until(lambda: set(operator.confirmed) == set(network.agents), within=2)
    network.operator = None
    return operator


def active(network):
    (agreed,) = {agent.orders.active for agent in network.agents.values()}
    return agreed


def signed(network, order, key="operator"):
    body = order.pack(network.config)
    return body + network.identities[key].sign(order_label(network.config) + body)


def test_goal_stop_and_resume():
    network = running()
    for order, stopped in [(GO, False), (STOP, True), (PING, True), (RESUME, False)]:
        operator = give(network, order)
        assert active(network) == ActiveOrders(GOAL, stopped)
        assert {s.report.stopped for s in operator.sightings.values()} == {stopped}
    assert network.run_until_published(network.names, within=1)


def test_an_order_is_a_reason_to_wait_only_once_it_is_overdue():
    network = running()
    network.command(GO)
    assert not network.run_until(lambda: any(a.verdict.waiting for a in network.agents.values()), 2)
    assert active(network).goal == GOAL

    def withheld(message, name):
        is_order = isinstance(message, SealedOrder) or getattr(message, "kind", 0) == Kind.ORDERS
        return () if is_order and name == "r3" else (message,)

    network.tamper = withheld
    network.command(STOP)
    network.run(2.5)
    assert network.agents["r1"].verdict.waiting == "waiting: an order has not reached everyone yet"


def test_a_stop_is_confirmed_only_once_it_is_stored():
    network = running()
    agents, operator = network.agents, network.command(STOP)
    network.run(1)
    agents["r1"].stored_stop = agents["r1"].orders.stop_number
    agents["r2"].cannot_store = True
    agents["r3"].stored_stop = agents["r3"].orders.stop_number - 1
    network.run(1)
    seen = [operator.sightings[name] for name in ("r1", "r2", "r3")]
    assert [is_final(STOP, sighting) for sighting in seen] == [True, True, False]
    stored, unwritable, slow = (shortfall(STOP, sighting) for sighting in seen)
    assert (stored, "cannot be written" in unwritable, "not stored" in slow) == ("", True, True)


def test_an_order_to_move_says_who_will_not():
    network = running()
    assert caveats(GO, give(network, GO).sightings) == []
    assert caveats(STOP, give(network, STOP).sightings) == []
    (stopped,) = caveats(GO, give(network, GO).sightings)
    assert stopped == "r1, r2, r3, r4, r5: stopped, and nothing moves until `mwnppac resume`."
    network.agents["r2"].held = network.agents["r4"].cannot_store = True
    network.agents["r4"].stored_stop = network.agents["r4"].orders.stop_number
    held, kept = caveats(RESUME, give(network, RESUME).sightings)
    assert held.startswith("r2: held by its own `stop` service")
    assert kept.startswith("r4: the old stop cannot be removed")


def test_all_orders_have_one_size():
    network = running()
    for order in (GO, STOP, PING, without("r2", "r3")):
        give(network, order)
    assert len({len(m.sealed) for m in network.tape if isinstance(m, SealedOrder)}) == 1


def test_a_ping_reports_a_held_robot_and_a_dead_one_does_not_confirm():
    network = running()
    network.agents["r2"].held = True
    network.kill("r4")
    operator = give(network, PING)
    assert operator.confirmed == ["r1", "r2", "r3", "r5"]
    assert [name for name, s in operator.sightings.items() if s.report.held] == ["r2"]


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


def test_only_the_operators_key_gives_orders():
    network = running()
    impostor = network.command(STOP, identity=network.identities["r1"])
    for beat in [message for message in network.tape if isinstance(message, Heartbeat)][-5:]:
        assert impostor.receive(beat) == []  # It cannot even read the report.
        network.send("r1", [impostor._sealed(network.identities["r1"], beat)])
    link = network.agents["r1"].epochs.neighbours.links["r2"]
    passed_on = signed(network, Order(subject=Subject.MOTION, number=9, stopped=True), key="r1")
    network.send("r1", [link.seal(Kind.ORDERS, 0, 0, 0, 0, passed_on)])
    network.run(0.5)
    assert network.dropped()["unauthentic"] == 6
    assert active(network) == ActiveOrders(None)


def test_a_recorded_order_does_nothing_later():
    network = running()
    give(network, RESUME)
    recorded = [m for m in network.tape if isinstance(m, SealedOrder)]
    give(network, STOP)
    network.start("r2")
    network.send("outsider", recorded)
    network.run(1)
    assert active(network).stopped
    assert network.agents["r3"].dropped["replayed"] >= 1
    assert network.agents["r2"].dropped["unauthentic"] >= 1


def test_an_order_that_was_held_back_expires():
    network = running()
    network.tamper = lambda message, name: () if isinstance(message, SealedOrder) else (message,)
    operator = network.command(GO)
    network.run(0.3)
    held_back = [m for m in network.tape if isinstance(m, SealedOrder)]
    network.operator = network.tamper = None
    network.run(3.1)
    network.send("outsider", held_back)
    network.run(0.5)
    assert (operator.confirmed, active(network).goal) == ([], None)
    assert network.dropped()["replayed"] == len(held_back) > 0


def test_recorded_heartbeats_confirm_nothing():
    network = running()
    give(network, STOP)
    operator = network.command(STOP, unix_time=0)
    for message in network.tape:
        if isinstance(message, Heartbeat):
            operator.receive(message)
    assert (len(operator.sightings), operator.confirmed) == (5, [])


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
@pytest.mark.parametrize("name", ["r1", "r4"])
def test_a_robot_that_was_away_holds_the_orders_before_its_first_estimate(name, roster):
    network = running(roster=roster)
    network.kill(name)
    give(network, GO)
    give(network, STOP)
    network.run(1.5)
    network.start(name)
    agent, first = network.agents[name], len(network.published)
    network.tamper = lambda message, to: (
        () if getattr(message, "kind", 0) == Kind.ORDERS else (message,)
    )
    network.run(2)
    assert agent.orders.active == ActiveOrders(None)
    assert not any(p.name == name for p in network.published[first:])
    network.tamper = None
    assert network.run_until_published(network.names, within=1)
    assert agent.orders.active == ActiveOrders(GOAL, stopped=True)


@pytest.mark.parametrize("wall_clock", [0.0, -5.0, 1.7e9, 1e30])
def test_the_operators_wall_clock_does_not_matter(wall_clock):
    network = running()
    for order, unix_time in [(STOP, 1.8e9), (RESUME, wall_clock), (STOP, 1.8e9)]:
        give(network, order, unix_time=unix_time)
        assert active(network).stopped == order.stopped


def test_an_operator_that_is_still_waiting_does_not_undo_a_later_order():
    network = running()
    waiting = give(network, RESUME)
    give(network, STOP)
    network.operator = waiting
    network.run(1)
    assert active(network).stopped
    assert (waiting.superseded, waiting.confirmed) == (True, [])


def test_two_orders_with_one_number_do_not_split_the_swarm():
    network = running()
    for name, x in [("r1", 1.0), ("r4", 2.0)]:
        order = Order(subject=Subject.GOAL, number=7, goal=(x, 0.0, 0.0))
        network.agents[name].orders.merge(signed(network, order))
    network.run(1)
    assert active(network).goal in [(1, 0, 0), (2, 0, 0)]
    assert network.run_until_published(network.names, within=1)


def test_a_listener_keeps_the_newest_heartbeat_and_sends_nothing():
    network = running()
    listener = Operator(
        config=network.config, identity=None, order=PING, entropy=os.urandom, unix_time=0
    )
    beats = [m for m in network.tape if isinstance(m, Heartbeat) and m.sender == "r2"]
    assert not any(listener.receive(beat) for beat in [*beats, beats[0]])
    assert listener.sightings["r2"].beat == beats[-1] != beats[0]


@pytest.mark.parametrize(
    "order", [Order(subject=Subject.GOAL, goal=(math.nan, 0, 0)), without("r9")]
)
def test_an_order_that_makes_no_sense_is_refused_at_its_source(order):
    with pytest.raises(ValueError, match=r"finite|not a robot"):
        running().command(order)
