"""No resume that was begun before a stop or a halt lifts it."""

import logging
import re

import pytest

from mwnppac_ros import OrderError
from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.cli.main import main
from mwnppac_ros.control.reasons import HaltReason
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.operated import OperatedSwarm, Visitor, lined_up

STOP, RESUME = Order(subject=Subject.MOTION, stopped=True), Order(subject=Subject.MOTION)


@pytest.fixture
def swarm():
    return OperatedSwarm(lined_up([90, 0])).run(1)


def command(swarm, order, began=None):
    """Do as one run of a command does. Return why any robot has not confirmed."""
    with Visitor(swarm) as operator:
        return operator.give(order, began).unconfirmed


def moving(swarm):
    """Return the robots that tell their bases to move within the next two seconds."""
    swarm.run(2)
    return {name for name in swarm.cores if any(any(c.linear) for c in swarm.sent[name][-40:])}


def halt(swarm, name):
    swarm.cores[name]._halt.reason = HaltReason.WRONG_WAY


@pytest.mark.parametrize("stopped_before", [False, True])
@pytest.mark.parametrize("restart", [False, True])
def test_a_resume_that_connects_after_a_later_stop_says_so(swarm, stopped_before, restart):
    assert not stopped_before or command(swarm, STOP) == {}
    began = swarm.run(0.5).now
    assert command(swarm.run(0.05), STOP) == {}
    swarm.start(*swarm.cores if restart else ())
    why = command(swarm, RESUME, began)
    assert why.keys() == {"r1", "r2", "r3"}
    assert why["r2"].startswith("it stays stopped: a stop came after this resume was begun")
    assert moving(swarm) == set()
    assert command(swarm, RESUME) == {}
    assert moving(swarm) == {"r1", "r2", "r3"}


def test_the_command_then_exits_with_one(operated, mwnppac, monkeypatch, capsys):
    swarm = operated(lined_up([90, 0])).run(1)
    began = swarm.now
    assert mwnppac("stop")[0] == 0
    monkeypatch.setattr("mwnppac_ros.cli.main.process_began", lambda: began)
    monkeypatch.setattr("sys.argv", ["mwnppac", "resume"])
    assert (main(), moving(swarm)) == (1, set())
    assert "NOT confirmed: r1 (it stays stopped: a stop came" in capsys.readouterr().out
    assert mwnppac("resume")[0] == 0
    swarm.cores["r2"].hold(True)
    code, _, errors = mwnppac("resume")
    assert (code, errors.startswith("r2: held by its own `stop` service")) == (1, True)


def test_two_threads_of_one_program_do_not_reorder_a_stop_and_a_resume(swarm):
    with Visitor(swarm) as operator:
        began = swarm.run(1).now - 0.01
        stop = operator._give(STOP)
        assert operator.give(RESUME, began).given.superseded
        assert (moving(swarm.run(1)), len(stop.confirmed)) == (set(), 3)
        operator.resume()
        operator.stop()
        operator.resume()
    assert len(moving(swarm)) == 3


def test_a_resume_that_is_delayed_on_its_way_lifts_no_stop_that_overtook_it(swarm):
    command(swarm, STOP)
    network, held_back = swarm.network, []
    send = network.send
    with Visitor(swarm) as operator:
        swarm.run(1)
        network.send = lambda who, out: held_back.extend(out) if who == OPERATOR else send(who, out)
        operator._give(RESUME)
        del network.send
    command(swarm, STOP)
    network.send(OPERATOR, held_back)
    assert moving(swarm) == set()
    assert all(core.agent.orders.book.stops.resumes == 1 for core in swarm.cores.values())


def test_a_robot_that_returns_with_an_old_resume_or_an_old_stop_changes_nothing(swarm):
    command(swarm, STOP)
    command(swarm, RESUME)
    swarm.network.cut_off.add("r3")
    swarm.start("r1", "r2")
    assert command(swarm, STOP).keys() == {"r3"}
    swarm.network.cut_off.clear()
    assert moving(swarm.run(2)) == set()

    swarm.kill("r3")
    for order in (RESUME, STOP, RESUME):
        with Visitor(swarm, 0.5) as operator:
            operator.give(order)
    swarm.start("r3")
    assert len(moving(swarm)) == 3


def test_a_forgotten_stop_and_its_resume_do_not_chase_each_other_round_the_swarm(swarm):
    with Visitor(swarm) as operator:
        forgotten = [operator.give(order).given for order in (STOP, RESUME)]
        for order in [STOP, RESUME] * 8:
            operator.give(order)
    relay = swarm.cores["r1"].agent.orders
    news = [len(relay._take_orders([g.signed], None, swarm.now)) for g in forgotten * 2]
    assert news == [1, 0, 0, 0]
    assert moving(swarm.run(0.5)) == set()
    assert (command(swarm, RESUME), len(moving(swarm))) == ({}, 3)


def test_a_halt_outlasts_every_resume_that_was_begun_before_it(swarm):
    command(swarm, STOP)
    command(swarm, RESUME)
    swarm.network.cut_off.add("r2")
    swarm.start("r2")
    began = swarm.run(0.5).now
    halt(swarm.run(0.1), "r2")
    command(swarm, RESUME)  # It cannot know of the halt.
    swarm.network.cut_off.clear()
    assert swarm.run(2).reasons["r2"] is HaltReason.WRONG_WAY
    assert command(swarm, RESUME, began)["r2"].startswith("it stays stopped: it halted after")
    assert "r2" not in moving(swarm)
    assert (command(swarm, RESUME), "r2" in moving(swarm)) == ({}, True)

    halt(swarm, "r2")  # The same reason again is another halt.
    assert swarm.run(3).reasons["r2"] is HaltReason.WRONG_WAY


def test_commander_raises_if_a_robot_stays_stopped(swarm):
    with Visitor(swarm) as operator:
        swarm.network.after(0.06, halt, swarm, "r1")
        swarm.network.pause("r1", 0.3)
        with pytest.raises(OrderError, match="REPLACED: r1: it stays stopped: it halted"):
            operator.resume()


def test_many_stops_do_not_pile_up_and_one_resume_lifts_them_and_many_halts():
    robots = {f"r{k}": {"position": [0, k], "slot": [0, k]} for k in range(8)}
    swarm = OperatedSwarm(lined_up([90, 0]) | {"robots": robots}).run(1)
    for _ in range(12):
        assert command(swarm, STOP) == {}
    assert max(len(c.agent.orders.book.stops.standing) for c in swarm.cores.values()) <= 4
    for name in robots:
        halt(swarm, name)
    assert (command(swarm.run(0.2), RESUME), len(moving(swarm))) == ({}, 8)


def test_each_order_stop_and_halt_has_a_line_in_the_log_and_no_coordinate(swarm, caplog):
    caplog.set_level(logging.INFO)
    command(swarm, Order(subject=Subject.GOAL, goal=(7654.3, 0.0, None), yaw=0.7654))
    command(swarm, STOP)
    halt(swarm, "r2")
    command(swarm.run(0.2), RESUME)
    command(swarm, Order(subject=Subject.ROSTER))
    run = swarm.network.operator.run
    for x in range(15):
        swarm.give(goal=(float(x), 0.0, None), lease_holder=run)
        swarm.run(0.1)
    swarm.give(hold=True, lease_holder=run)
    swarm.run(0.5)
    lines = re.findall(r"r2: ((?:took order|halt) .*)", caplog.text)
    stop, halted = (line.partition(":")[0][-5:] for line in lines[1:3])
    assert {stop, halted} == set(re.findall(r"\w{5}(?=,|$)", lines[4].partition("ends")[2]))
    assert [re.sub(r"\b[0-9a-f]{5}\b", "N", line) for line in lines] == [
        "took order N: a goal, a heading",
        "took order N: stop",
        "halt N: WRONG_WAY",
        "took order N: resume, which ends N",  # The first report did not tell of the halt.
        "took order N: resume, which ends N, N",
        "took order N: go on without nobody",
        "took order N: a leased goal",
        "took order N: hold still, after 14 more leased goals",
    ]


def test_a_retired_robot_that_is_off_fails_only_a_stop():
    robots = {f"r{k}": {"position": [0, k], "slot": [0, k]} for k in range(4)}
    swarm = OperatedSwarm(lined_up([90, 0]) | {"robots": robots}).run(1)
    swarm.kill("r3")
    assert command(swarm, RESUME) == {"r3": "not heard"}
    assert command(swarm, Order(subject=Subject.ROSTER, without=frozenset(["r3"]))) == {}
    assert command(swarm, STOP) == {"r3": "not heard"}
    assert (command(swarm, RESUME), moving(swarm)) == ({}, {"r0", "r1", "r2"})
    assert command(swarm, Order(subject=Subject.ROSTER)) == {"r3": "not heard"}
