"""Starting without a robot, taking it in, retiring another, and what outlasts a power cut."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from mwnppac_ros.control.formation.memory import Memory
from mwnppac_ros.protocol.orders.order import Subject
from mwnppac_ros.simulation.world import load_physics
from support.leaving import best_guesses
from support.swarms import make_swarm
from support.whole_swarm import SLOTS, WholeSwarm, five

OFFSETS = np.column_stack([SLOTS - SLOTS.mean(axis=0), np.zeros(5)])
WAYS = np.array([[0.8, 0.4], [-0.4, 0.5], [-0.4, -0.3], [0, -0.6], [0.5, -3]])
"""From each robot's place to its start. The first four add up to nothing."""
FOUR = ("r0", "r1", "r2", "r3")


def leave_out(swarm, *names):
    swarm.give(subject=Subject.ROSTER, without=frozenset(names))
    return swarm


def without_r4(roster="stand_in", starts=None, **options):
    """Only the order can make these go on, since they would wait an hour for a late robot."""
    document = five(roster, starts)
    document["protocol"]["start_wait"] = 3600
    swarm = WholeSwarm(document, **options)
    swarm.kill("r4")
    return leave_out(swarm, "r4")


def power_cut(swarm, *back):
    """Return the number of the step from which the robots `back` run again."""
    for name in list(swarm.cores):
        swarm.kill(name)
    swarm.network.connect(swarm.new_operator())
    swarm.run(1).start(*back)
    return len(swarm.trail)


def strayed(swarm, since, names):
    """Return how far any of some robots has been from where it was at a step."""
    path = np.array(swarm.trail[since:])[:, [swarm.swarm.names.index(name) for name in names], :2]
    return np.linalg.norm(path - path[0], axis=2).max()


def worst(swarm, names, *place):
    return max(swarm.off_place(*place)[name] for name in names)


def forget_mean_slots(swarm):
    """Make the robots' bundles those of private slots, or of an earlier release."""
    for name, robot in swarm.swarm.robots.items():
        swarm.swarm.robots[name] = replace(robot, mean_slots=())


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
def test_any_roster_starts_without_a_robot(roster):
    swarm = without_r4(roster).settle()
    assert {estimate.roster for estimate in swarm.seen_by("r2")} == {FOUR}
    assert swarm.positions[:4, :2].mean(axis=0) == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize("physics", ["kinematic", "mujoco"])
def test_four_start_a_spare_joins_another_retires_and_nobody_learns_their_places(physics):
    kind = load_physics(physics, make_swarm(five()))
    swarm = without_r4(starts=SLOTS + WAYS, physics=kind)
    swarm.give(goal=(1.0, 0.0, 0.0))
    assert worst(swarm.settle(), FOUR, (1, 0)) < 0.05
    assert {estimate.stand_ins for estimate in swarm.seen_by("r2")} == {("r4",)}

    since = len(swarm.trail)
    leave_out(swarm).start("r4")
    swarm.run(20, until=lambda: not swarm.seen_by("r2")[-1].stand_ins)
    assert swarm.off_place((1, 0))["r4"] < 0.15
    assert strayed(swarm.settle(), since, FOUR) < 0.05

    leave_out(swarm, "r1").run(1).kill("r1")
    rest = ("r0", "r2", "r3", "r4")
    since = power_cut(swarm, *rest)
    count = len(swarm.seen_by("r2"))
    assert strayed(swarm.run(3), since, rest) < 0.005
    assert {estimate.stand_ins for estimate in swarm.seen_by("r2")[count:]} == {("r1",)}
    swarm.give(goal=(1.0, -0.5, 0.0))
    assert worst(swarm.settle(), rest, (1, -0.5)) < 0.05

    for number, returns in (4, True), (1, False):
        guesses = best_guesses(swarm.seen_by("r2"), f"r{number}", OFFSETS[number], {returns})
        assert min(map(min, guesses.values())) > 0.8 * math.hypot(*OFFSETS[number])
    assert swarm.world.collisions == 0


def test_forming_up_with_a_stand_in_shows_no_way_even_of_a_robot_that_sets_off_late():
    swarm = without_r4(starts=SLOTS + WAYS)
    controller, results = swarm.controllers["r0"], []
    take = controller.take_estimate

    def take_late(estimate, now):
        results.append(estimate)
        take(results[max(len(results) - 2, 0)], now)

    controller.take_estimate = take_late
    centroids = np.array([estimate.centroid for estimate in swarm.settle().seen_by("r2")])
    assert worst(swarm, FOUR, (0, 0)) < 0.05
    assert np.linalg.norm(centroids, axis=1).max() < 0.03  # The way of r0 would show as 0.22 m.


def test_one_more_that_leaves_while_they_form_up_shows_its_way():
    swarm = without_r4(starts=SLOTS + WAYS).run(1.5)
    swarm.kill("r0")
    seen = swarm.run(3).seen_by("r2")
    four, three = next((a, b) for a, b in pairwise(seen) if a.roster != b.roster)
    seconds = max(estimate.formation.time_left / len(estimate.roster) for estimate in seen)
    share_left = three.formation.time_left / 3 / seconds
    way = 3 * np.subtract(four.centroid, three.centroid)[:2] / share_left
    assert way == pytest.approx(WAYS[0], abs=0.25)


def test_a_spare_that_starts_with_the_others_after_a_power_cut_is_not_averaged():
    swarm = without_r4(starts=SLOTS + WAYS * [[0], [0], [0], [0], [1]]).settle()
    swarm.give(goal=(0.0, 0.0, 0.0), yaw=0.4, reveal=True)
    leave_out(swarm.settle()).run(1)
    since = power_cut(swarm, *swarm.swarm.names)
    swarm.run(2).give(goal=(0.0, 0.0, 0.0))
    swarm.run(20, until=lambda: not swarm.seen_by("r2")[-1].stand_ins)
    assert swarm.off_place((0, 0), 0.4)["r4"] < 0.15
    assert strayed(swarm.settle(), since, FOUR) < 0.05


def test_with_private_slots_the_robots_must_have_met_once_in_any_run():
    swarm = without_r4()
    forget_mean_slots(swarm)
    swarm.start(*FOUR)
    assert leave_out(swarm, "r4").run(3).seen_by("r2") == []
    assert swarm.cores["r2"].agent.verdict.waiting.startswith(
        "waiting for r4 (left out by the operator): `stand_in` needs the mean slots; start all"
    )
    swarm.give(subject=Subject.MOTION, stopped=True)
    leave_out(swarm).start("r4")
    leave_out(swarm.run(2), "r4").run(1)
    power_cut(swarm, *FOUR)
    swarm.run(2).give(subject=Subject.MOTION)
    swarm.give(goal=(0.5, 0.0, 0.0))
    assert worst(swarm.settle(), FOUR, (0.5, 0)) < 0.05


def test_learned_mean_slots_replace_the_bundle_s_until_that_has_new_ones():
    swarm = make_swarm(five() | {"shapes": None})
    stored = {"mean_slots": (1.0, 2.0, 0.0), "provided": (1.0, 1.0, 0.0)}

    def known(provided):
        return Memory(swarm, replace(swarm.robots["r0"], mean_slots=provided), stored).mean_slots

    assert known((1.0, 1.0, 0.0)) == (1, 2, 0)
    assert known((3.0, 1.0, 0.0)) == (3, 1, 0)


def test_with_a_robot_retired_the_rest_go_on_when_too_many_of_them_restart():
    swarm = without_r4().settle()
    swarm.give(goal=(0.0, 0.0, 0.0), yaw=0.4, reveal=True)
    since = len(swarm.settle().run(1).trail)
    swarm.start("r0", "r1")
    assert strayed(swarm.run(3), since, FOUR) < 0.03
    swarm.give(goal=(0.5, 0.0, 0.0))
    assert worst(swarm.settle(), FOUR, (0.5, 0), 0.4) < 0.05


def turned_under_a_lease(swarm, yaw, **order):
    swarm.give(goal=(0.0, 0.0, 0.0), yaw=yaw, lease_holder=swarm.network.operator.run, **order)
    return swarm


@pytest.mark.parametrize("back", [FOUR, (*FOUR, "r4")], ids=len)
def test_heading_and_shape_outlast_a_power_cut_and_the_lease_of_their_order(back):
    swarm = turned_under_a_lease(WholeSwarm(five()).settle(), 0.6, shape="column").settle().run(1)
    since, count = power_cut(swarm, *back), len(swarm.seen_by("r2"))
    swarm.run(4).give(goal=(0.0, 0.0, 0.0))
    assert strayed(swarm.settle(), since, back) < 0.03
    headings = [estimate.heading for estimate in swarm.seen_by("r2")[count:]]
    assert headings == pytest.approx([0.6] * len(headings), abs=0.002)


def test_a_robot_that_was_away_during_a_turn_has_no_say_in_the_heading():
    swarm = WholeSwarm(five("fixed")).settle().run(1)
    swarm.kill("r4")
    turned_under_a_lease(leave_out(swarm, "r4").run(1), 0.6).settle().run(1)
    leave_out(swarm).run(1)
    power_cut(swarm, *swarm.swarm.names)
    assert swarm.run(2).seen_by("r2")[-1].roster == swarm.swarm.names
    assert swarm.seen_by("r2")[-1].heading == pytest.approx(0.6, abs=0.002)


def test_a_power_cut_in_mid_turn_keeps_the_heading_roughly_and_shows_a_slot_if_one_stays_off():
    swarm = turned_under_a_lease(WholeSwarm(five()).settle(), 2.0)
    before = swarm.run(10, until=lambda: swarm.seen_by("r2")[-1].heading > 0.9).seen_by("r2")[-1]
    power_cut(swarm, *FOUR)
    after = swarm.run(3).seen_by("r2")[-1]
    assert after.stand_ins == ("r4",)
    assert 0.05 < before.heading - after.heading < math.pi / 16
    jump = complex(*np.subtract(after.centroid, before.centroid)[:2])
    guess = 4 * jump / (np.exp(1j * after.heading) - np.exp(1j * before.heading))
    assert abs(guess - complex(*OFFSETS[4, :2])) < 0.5 * math.hypot(*OFFSETS[4])


def test_the_memory_changes_a_few_times_in_a_turn_and_never_on_a_straight_way():
    swarm = WholeSwarm(five()).settle()

    def changes(**order):
        controller, memories = swarm.controllers["r2"], set()
        swarm.give(**order)
        swarm.run(7, until=lambda: memories.add(tuple(controller.memory.items())))
        return len(memories) - 1

    assert changes(goal=(1.0, 0.0, 0.0)) == 0
    assert changes(goal=(1.0, 0.0, 0.0), yaw=0.9) == 3
