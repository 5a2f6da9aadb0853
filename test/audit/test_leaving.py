"""What members learn of a robot that leaves and returns, from every sum that they see."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from mwnppac_ros.audit.audit import positions_to_audit
from mwnppac_ros.audit.leaving import SUMS, attack_leaving
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.epochs import averages, runner
from mwnppac_ros.protocol.messages import Placement
from support.leaving import best_guesses
from support.swarms import make_swarm, write_swarm
from support.whole_swarm import COLUMN, SLOTS, WholeSwarm, five

OFFSET = np.array([*(SLOTS[0] - SLOTS.mean(axis=0)), 0])
STARTS = SLOTS + np.array([[2, 1], [-1, 0.5], [-1, -0.5], [0, -1], [0, 0]])
LAG = 0.35
"""Of the simulated motors and their commands together, s."""


def document(roster, aggregation="tree"):
    swarm = five(roster) | {"averages": {"charge": {"topic": "charge"}}}
    return swarm | {"protocol": {"roster": roster, "aggregation": aggregation}}


def given_away(roster, aggregation="tree", robot="r0"):
    swarm = make_swarm(document(roster, aggregation))
    losses = attack_leaving(swarm, positions_to_audit(swarm)[0], robot, KeyStream(b"leaving"))
    assert len(losses) == 2 * len(SUMS)
    return {loss.value: loss.error for loss in losses if loss.exposed}


@pytest.mark.parametrize("aggregation", ["consensus", "tree"])
def test_every_sum_gives_an_elastic_leaver_away_and_none_one_that_is_stood_in_for(aggregation):
    errors = given_away("elastic", aggregation)
    assert errors.keys() == set(SUMS.values())
    assert max(errors["position"], errors["slot"]) < 1e-6
    for robot in ("r0", "r3"):
        assert given_away("stand_in", aggregation, robot) == {}


@pytest.mark.parametrize(
    ("field", "exposed"),
    [("offset", {"position"}), ("cruise", {"velocity"}), ("mean_slots", {"slot", "further slots"})],
)
def test_a_sum_of_plain_values_that_is_planted_is_found(field, exposed, monkeypatch):
    inputs = runner.inputs

    def leaky(quantities, own):
        slots = (*own.robot.slot_in(None), *own.robot.slot_in("column"))
        plain = getattr(Placement((0, 0, 0), own.sample.velocity, slots), field)
        placement = own.sample.placement._replace(**{field: plain})
        return inputs(quantities, own._replace(sample=replace(own.sample, placement=placement)))

    monkeypatch.setattr(runner, "inputs", leaky)
    assert given_away("stand_in").keys() == exposed


def test_averages_of_the_others_that_are_planted_are_found(monkeypatch):
    monkeypatch.setattr(averages, "may_average", lambda *_: True)
    assert given_away("stand_in").keys() == {"averages"}


@pytest.mark.parametrize(("roster", "code"), [("stand_in", 0), ("elastic", 1), ("fixed", 1)])
def test_the_command_gives_its_verdict(roster, code, mwnppac, tmp_path):
    words = "audit", write_swarm(tmp_path, document(roster)), "--leaves", "r1", "--seed", 0
    result, out, _ = mwnppac(*words)
    assert (result, "given away" in out) == (code, bool(code))
    report = json.loads(mwnppac(*words, "--json")[1])
    assert report["exposed"] == ["r1"] * code
    assert {loss["moment"] for loss in report["leaving"]} == {"leaving", "returning"}


@pytest.mark.parametrize("roster", ["stand_in", "elastic"])
def test_a_whole_run_on_the_move(roster):
    swarm = WholeSwarm(five(roster)).settle()
    swarm.give(goal=(3.0, 0.0, 0.0))
    swarm.run(2).kill("r0")
    swarm.run(5).start("r0")
    errors = best_guesses(swarm.settle().seen_by("r2"), "r0", OFFSET)
    if roster == "elastic":
        assert max(errors["mean_slot"]) < 1e-6
    else:
        assert min(errors["mean_slot"] + errors["centroid"]) > 0.9 * math.hypot(*OFFSET)


def swerve(swarm, seconds):
    """Return how the centroid strays from a goal at zero meanwhile, in the formation's frame."""
    first = len(swarm.seen_by("r2"))
    seen = [e for e in swarm.run(seconds).seen_by("r2")[first:] if e.stand_ins]
    return np.mean([rotate(np.array(e.centroid), -e.heading) for e in seen], axis=0)[:2]


def angle_between(one, other):
    return math.degrees(math.acos(one @ other / math.hypot(*one) / math.hypot(*other)))


def test_a_turn_with_reveal_shows_the_direction_of_the_slot_and_one_without_nothing():
    swarm = WholeSwarm(five()).settle()
    swarm.kill("r0")
    swarm.run(3).give(goal=(0.0, 0.0, 0.0), yaw=1.5)
    assert math.hypot(*swerve(swarm.run(1), 3)) < 0.003
    swarm.give(yaw=1.5, reveal=True)
    x, y = swerve(swarm.run(1), 4)
    assert 0.01 < math.hypot(x, y) < 0.03
    assert angle_between(np.array([y, -x]), OFFSET[:2]) < 10


def test_leaving_in_mid_turn_shows_millimetres():
    swarm = WholeSwarm(five()).settle()
    swarm.give(goal=(0.0, 0.0, 0.0), yaw=2.0)
    swarm.run(3).kill("r0")
    x, y = swerve(swarm, 6)
    assert 0.001 < math.hypot(x, y) < 0.01
    assert angle_between(np.array([y, -x]), OFFSET[:2]) < 45


@pytest.mark.parametrize("order", [{"yaw": 2.0}, {"shape": "column"}], ids=str)
def test_the_velocity_shows_nothing_of_a_robot_that_leaves_in_a_manoeuvre(order):
    swarm = WholeSwarm(five(pose_noise=0)).settle()
    swarm.give(goal=(0.0, 0.0, 0.0), **order)
    swarm.run(2.5).kill("r0")
    velocities = [e.velocity for e in swarm.run(6).seen_by("r2") if e.stand_ins]
    assert len(velocities) > 20
    assert np.abs(velocities).max() < 1e-4


def test_leaving_in_mid_change_shows_the_direction_of_its_way():
    swarm = WholeSwarm(five()).settle()
    swarm.give(goal=(0.0, 0.0, 0.0), shape="column")
    swarm.run(2.5).kill("r0")
    stray = swerve(swarm, 4)
    assert 0.005 < math.hypot(*stray) < 0.03
    assert angle_between(stray, COLUMN["r0"] - OFFSET[:2]) < 15


def test_leaving_before_forming_up_shows_its_way_to_one_who_knows_the_lag():
    swarm = WholeSwarm(five(starts=STARTS)).run(2.5)
    seconds = max(estimate.formation.time_left for estimate in swarm.seen_by("r2")) / 5
    swarm.kill("r0")
    seen = swarm.run(5).seen_by("r2")
    last = [estimate.centroid for estimate in seen if not estimate.stand_ins][-1]
    stray = np.mean([estimate.centroid for estimate in seen if estimate.stand_ins][8:20], axis=0)
    assert 4 * (stray - last)[:2] * seconds / LAG == pytest.approx([-2, -1], abs=0.3)


def test_leaving_before_forming_up_shows_its_way_at_once_if_robots_are_not_in_step():
    def way_found(**keys):
        swarm = WholeSwarm(five(starts=STARTS, max_speed=0.02) | keys).run(1)
        swarm.kill("r0")
        seen = swarm.run(3).seen_by("r2")
        whole, part = next((a, b) for a, b in pairwise(seen) if b.stand_ins and not a.stand_ins)
        return 4 * np.subtract(whole.centroid, part.centroid)[:2]

    assert math.hypot(*way_found()) < 0.05
    assert way_found(cruise_speed=0) == pytest.approx([2, 1], abs=0.15)
