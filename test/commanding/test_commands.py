"""What `goal`, `status`, `stop`, `resume` and `without` print and do, on a simulated swarm."""

import json
import math
import re

import numpy as np
import pytest

from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import HaltReason
from support.leaving import best_guesses
from support.operated import lined_up
from support.whole_swarm import SLOTS, five


def states(status):
    return {name: robot["state"] for name, robot in json.loads(status)["robots"].items()}


def test_a_wait_ends_on_arrival_and_status_says_so(operated, mwnppac):
    loop = operated(lined_up())
    assert mwnppac("status")[0] == 0
    assert mwnppac("goal", 1.5, 0, "--wait")[:2] == (0, "confirmed: r1, r2, r3\narrived\n")
    assert loop.error([1.5, 0]) < 0.06
    assert max(command.linear[0] for command in loop.sent["r1"]) > 0.42
    status = mwnppac("status")[1]
    centroid = re.search(r"has arrived.\nThe centroid is at \((.+)\), heading 0.00 rad", status)[1]
    assert json.loads(f"[{centroid}]") == pytest.approx([1.5, 0, 0], abs=0.06)

    assert mwnppac("goal", 90, 0)[0] == 0
    loop.run(1)
    status = json.loads(mwnppac("status", "--json")[1])
    assert (status["arrived"], status["heading"]) == (False, pytest.approx(0, abs=1e-3))
    assert 1.4 < status["centroid"][0] < loop.positions[0, 0] + 0.1


def test_a_wait_says_who_holds_the_formation_up(operated, mwnppac):
    operated(lined_up(each={"r2": {"stuck": True}}, defaults={"dead_sensor": "stop"}))
    assert mwnppac("status")[0] == 0
    code, out, _ = mwnppac("goal", 9, 0, "--wait", "--json")
    result = json.loads(out)
    assert (code, result["arrived"]) == (1, False)
    assert result["held_up"] == {"r2": f"not steering: {HaltReason.NOT_MOVING}"}


def test_a_wait_ends_with_a_newer_goal_or_a_death(operated, mwnppac):
    loop = operated(lined_up())
    assert mwnppac("status")[0] == 0
    loop.network.after(2, lambda: loop.give(goal=(0, 90, None)))
    code, out, _ = mwnppac("goal", 90, 0, "--wait")
    assert (code, out.startswith("confirmed: r1, r2, r3\n")) == (1, True)
    assert "a newer order has replaced this one" in out

    loop.network.after(2, loop.kill, "r3")
    code, out, _ = mwnppac("goal", -90, 0, "--wait")
    assert (code, out.startswith("confirmed: r1, r2, r3\n")) == (1, True)
    assert "NOT arrived: r3 (missing: not heard)" in out


def test_a_wait_that_could_never_end_is_refused(mwnppac, bundles, tmp_path):
    bundles({"robots": {"a": {}, "b": {}, "c": {}}})
    code, _, errors = mwnppac("goal", 1, 1, "--wait", "--bundle", tmp_path / "bundles")
    assert (code, "no robot has a slot" in errors) == (2, True)


def test_status_waits_for_a_swarm_that_is_starting(operated, mwnppac):
    loop = operated(lined_up())
    loop.blind.update(loop.cores)
    assert mwnppac("status")[1].count("no pose") >= 3
    loop.network.after(12, loop.blind.clear)
    assert mwnppac("status", "--timeout", 90)[0] == 0


def test_orders_act_on_every_robot_and_outlast_a_restart(operated, mwnppac, tmp_path):
    loop = operated(lined_up(each={"r1": {"position": [0, 0, 0.3], "slot": [0, 0, 0.3]}}))
    assert mwnppac("goal", 1, -40)[:2] == (0, "confirmed: r1, r2, r3\n")
    loop.until(lambda: all(command.linear[1] < -0.3 for command in loop.commands.values()))
    for command in loop.commands.values():
        assert command.linear[2] == pytest.approx(0, abs=1e-6)  # With no Z it keeps its height.
    assert mwnppac("stop")[0] == 0
    loop.until(lambda: set(loop.commands.values()) == {Velocity()})

    loop.kill("r2")
    code, out, _ = mwnppac("stop", "--json")
    assert (code, json.loads(out)["unconfirmed"]) == (1, {"r2": "not heard"})
    assert "MOVES" in mwnppac("resume")[1]
    assert mwnppac("stop")[1].startswith("confirmed: r1, r3\n")
    stopped, estimates = len(loop.sent["r2"]), len(loop.seen_by("r2"))
    loop.start("r2")
    loop.until(lambda: len(loop.seen_by("r2")) >= estimates + 10)
    assert set(states(mwnppac("status", "--json")[1]).values()) == {"stopped"}
    assert set(loop.sent["r2"][stopped:]) == {Velocity()}

    assert mwnppac("resume")[0] == 0
    loop.until(lambda: loop.commands["r2"].linear[1] < -0.3)
    code, _, errors = mwnppac("stop", "--bundle", tmp_path / "bundles" / "r1")
    assert (code, "only the operator's key" in errors) == (2, True)


def test_the_rest_arrive_and_it_rejoins_and_nobody_learns_its_place(operated, mwnppac):
    speed, goal = {"topic": "odom", "field": "twist.twist.linear.x", "size": 1}, 7.0
    loop = operated(five(max_speed=1.0) | {"averages": {"speed": speed}}).settle()

    def latest():
        return loop.seen_by("r2")[-1]

    assert mwnppac("goal", goal, 0)[0] == 0
    loop.until(lambda: latest().centroid[0] > 0.5)
    loop.kill("r0")
    loop.until(lambda: latest().stand_ins)
    assert (latest().stand_ins, latest().roster) == (("r0",), ("r1", "r2", "r3", "r4"))

    code, out, errors = mwnppac("goal", 0, 0, "--yaw", 1)
    assert (code, "--reveal" in errors, out) == (2, True, "")
    assert mwnppac("goal", goal, 0, "--yaw", 0, "--wait")[0] == 0
    assert json.loads(mwnppac("status", "--json")[1])["stand_ins"] == 1
    assert "`averages` are withheld" in mwnppac("status", "--timeout", 1)[1]
    assert "others MOVE NOW" in mwnppac("resume", "--timeout", 1)[1]

    since = len(loop.seen_by("r2"))
    loop.start("r0")
    assert states(mwnppac("status", "--json", "--timeout", 1.5)[1])["r0"] == "returning"
    assert mwnppac("goal", goal, 0, "--wait")[0] == 0
    assert latest().stand_ins == ()
    seen = loop.seen_by("r2")
    assert max(abs(estimate.centroid[0] - goal) for estimate in seen[since:]) < 0.06

    assert mwnppac("without", "r3")[0] == 0
    loop.until(lambda: latest().stand_ins == ("r3",))
    offset = np.array([*(SLOTS[0] - SLOTS.mean(axis=0)), 0])
    for errors in best_guesses(seen, "r0", offset).values():
        assert min(errors) > 0.8 * math.hypot(*offset)
