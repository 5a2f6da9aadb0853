"""The controllers and the robot models together, in simulated time."""

import numpy as np
import pytest
import yaml

from mwnppac_ros import ControlLaw
from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.formation.pace import GLIDE_SPEED
from mwnppac_ros.protocol.orders.book import ActiveOrders
from support import rough
from support.cases import thorough
from support.closed_loop import REAL, ClosedLoop, formation, ring
from support.swarms import DEMO, make_swarm

DRIVES = pytest.mark.parametrize("drive", ["holonomic", "differential"])
DRIVES_AND_OFFSETS = pytest.mark.parametrize(
    ("drive", "slot_offset"),
    [
        ("holonomic", (7, -3)),
        ("differential", (0, 0)),
        *thorough([("holonomic", (0, 0)), ("differential", (7, -3))]),
    ],
)


def demo(drive="holonomic", avoid=False, slot_offset=(0, 0), settings=None, **keys):
    document = yaml.safe_load(DEMO.read_text()) | keys
    del document["shapes"], document["walls"]
    document["defaults"] = {"drive": drive, "avoid": avoid, **REAL, **(settings or {})}
    for robot in document["robots"].values():
        robot["slot"] = np.add(robot["slot"], slot_offset).tolist()
    return document


@DRIVES_AND_OFFSETS
def test_each_robot_ends_at_goal_plus_slot_less_the_mean_slot(drive, slot_offset):
    loop = ClosedLoop(make_swarm(demo(drive, avoid=True, slot_offset=slot_offset)))
    loop.run(25)
    assert loop.errors([3, 1.5, 0]).max() < 0.05
    assert loop.world.collisions == 0


@DRIVES_AND_OFFSETS
def test_with_no_goal_it_gathers_where_it_stands_and_does_not_drift(drive, slot_offset):
    loop = ClosedLoop(make_swarm(demo(drive, slot_offset=slot_offset, goal=None)))
    start = loop.positions.mean(axis=0)
    loop.run(15)
    formed = loop.positions.mean(axis=0)
    assert loop.errors(formed).max() < 0.05
    assert np.linalg.norm(formed - start) < 0.3
    loop.run(60)
    assert np.linalg.norm(loop.positions.mean(axis=0) - formed) < 1e-3


@pytest.mark.parametrize(
    ("drive", "delay"),
    [
        ("holonomic", 0.9),
        ("differential", 0.1),
        *thorough([("holonomic", 0.1), ("differential", 0.9)]),
    ],
)
def test_the_rest_wait_within_two_metres_of_a_stuck_robot(drive, delay):
    document = demo(drive, goal=[500, 0])
    document["robots"]["r4"]["stuck"] = True
    loop = ClosedLoop(make_swarm(document), delay=delay)
    around = loop.positions[3] - loop.places([0, 0, 0])[3]
    loop.run(90)
    waiting = loop.positions
    assert 1 < loop.errors(around).max() < 2
    loop.run(10)
    assert np.abs(loop.positions - waiting).max() < 0.01


def test_a_slow_robot_sets_the_pace():
    document = demo(goal=[500, 0])
    document["robots"]["r2"]["max_speed"] = 0.05
    loop = ClosedLoop(make_swarm(document))
    formed = loop.run(80).positions  # Forming up keeps to its pace too.
    speeds = (loop.run(20).positions - formed)[:, 0] / 20
    assert 0.04 < speeds.min() <= speeds.max() < 0.05
    assert loop.errors(loop.positions[1] - loop.places([0, 0, 0])[1]).max() < 2


@pytest.mark.parametrize("delay", [*thorough([0.5]), 3.0])
def test_a_late_estimate_makes_it_slow_but_never_overshoot(delay):
    document = demo(goal=[2, 0], settings={"estimate_timeout": 2}) | {"stretch": 1.5}
    loop = ClosedLoop(document, delay=delay)
    loop.run(60, until=lambda: loop.positions[:, 0].mean() > 2.02)
    assert loop.errors([2, 0, 0]).max() < 0.02


def test_a_robot_with_no_slot_stays_put_and_is_left_out_of_the_mean_slot():
    robots = {
        "a": {"position": [0, 0], "slot": [5, 0]},
        "b": {"position": [1, 1], "slot": [7, 0]},
        "c": {"position": [2, 2]},
    }
    loop = ClosedLoop(make_swarm({"robots": robots, "goal": [2, 2]}))
    loop.run(20)
    assert loop.positions[:, :2] == pytest.approx(np.array([[1, 2], [3, 2], [2, 2]]), abs=0.02)


def test_a_change_of_roster_does_not_jerk_the_formation():
    loop = ClosedLoop(make_swarm(demo()))
    loop.run(25)
    before, loop.roster = loop.positions, loop.roster[1:]
    loop.run(2)
    assert np.linalg.norm(loop.positions - before, axis=1).max() < 2 * GLIDE_SPEED + 0.01
    loop.run(20)
    assert loop.positions[1:].mean(axis=0) == pytest.approx([3, 1.5, 0], abs=0.02)


def test_set_points_fly_a_formation_in_three_dimensions():
    document = demo(goal=[1, 1, 2], settings={"command_type": "PoseStamped"})
    document["robots"]["r1"]["slot"].append(0.6)
    loop = ClosedLoop(make_swarm(document))
    loop.run(20)
    assert loop.errors([1, 1, 2]).max() < 0.02

    loop.orders = ActiveOrders(goal=(-1, 0, None))  # As from `mwnppac goal -1 0`.
    loop.run(20)
    assert loop.errors([-1, 0, 2]).max() < 0.03


@DRIVES
def test_speed_and_acceleration_are_limited(drive):
    limits = {"max_speed": 0.3, "max_acceleration": 0.4, "max_turn_rate": 1.0}
    loop = ClosedLoop(make_swarm(demo(drive, settings=limits)))
    commands = []
    loop.run(
        30, until=lambda: commands.append([(*c.linear, c.turn) for c in loop.commands.values()])
    )
    linear, turn = np.array(commands)[:, :, :3], np.array(commands)[:, :, 3]
    assert np.linalg.norm(linear, axis=2).max() == pytest.approx(0.3)
    assert np.linalg.norm(np.diff(linear, axis=0), axis=2).max() == pytest.approx(0.4 * PERIOD)
    assert np.abs(turn).max() <= 1.0


class Bolt(ControlLaw):
    def velocity(self, situation):
        return 100 * situation.slot + (0, 0, -100)


@pytest.mark.parametrize(
    "settings", [{}, {"drive": "differential"}, {"command_type": "PoseStamped"}], ids=str
)
@pytest.mark.parametrize(
    ("base", "slack"), [({"motor_lag": 0, "command_delay": 0}, 1e-9), ({}, 1e-3)]
)
def test_no_law_leads_out_of_the_workspace(settings, base, slack):
    box = {"min": [-2.5, -2, -0.5], "max": [3, 2, 1]}
    document = demo(settings={"max_speed": 2, "pose_noise": 0, **base, **settings}, workspace=box)
    loop, trail = ClosedLoop(make_swarm(document), law=Bolt), []
    loop.run(20, until=lambda: trail.append(loop.positions))
    assert np.all(np.array(trail) >= np.array(box["min"]) - slack)
    assert np.all(np.array(trail) <= np.array(box["max"]) + slack)
    assert loop.positions[0, 0] > 2.9


@pytest.mark.parametrize(
    ("robots", "settings"), [(6, {}), *thorough([(20, {}), (20, {"arrive_within": 0.15})])]
)
def test_robots_with_3_cm_of_noise_come_to_rest(robots, settings):
    turns_a_minute, error = rough.at_rest(robots, 0, **settings)
    assert turns_a_minute < 0.5
    assert error < settings.get("arrive_within", 0.06)


def test_half_a_metre_of_noise_is_no_jump():
    stopped, error = rough.under_gnss(0)
    assert stopped < 0.02
    assert error < 0.6


@pytest.mark.parametrize("late", [{}, {"motor_lag": 0.5}, {"motor_lag": 0.5, "reaction_time": 0.6}])
def test_a_late_differential_drive_does_not_weave(late):
    assert rough.weaving(0, **late) < 5


def test_it_would_weave_if_it_did_not_allow_for_being_late():
    assert rough.weaving(0, reaction_time=0) > 15


def test_a_resting_robot_ignores_drift_that_its_source_reports_and_not_a_small_new_goal():
    loop, drift = ClosedLoop(formation(ring(4))), np.zeros(4)
    loop.report = lambda n, now: loop.feed(n, loop.world.measure(n) + drift, now, variance=0.25)
    loop.run(3)
    drift[0] = 0.15
    assert loop.run(5).moves(5)[0].max() < 1e-3
    loop.orders = ActiveOrders((0.15, 0.3, 0))
    assert loop.run(10).errors((0, 0.3, 0)).max() < 0.03
