"""`roster: stand_in`, with real agents and controllers in simulated time."""

import math

import numpy as np
import pytest

from mwnppac_ros.commanding.journey import EVERYONE, Code, Journey
from mwnppac_ros.control.reasons import Doubt
from mwnppac_ros.protocol.orders.order import Subject
from mwnppac_ros.protocol.orders.outcome import WITHHELD
from mwnppac_ros.protocol.orders.states import State, condition_of
from support.whole_swarm import SLOTS, WholeSwarm, five

HOME = (0.0, 0.0, 0.0)


@pytest.fixture
def swarm():
    return WholeSwarm(five()).settle()


def others(swarm, name, *place):
    return [error for robot, error in swarm.off_place(*place).items() if robot != name]


def state_of(swarm, name):
    return condition_of(swarm.network.operator.received.recent(swarm.network.now).get(name)).state


def outcome_of(swarm, **order):
    network = swarm.network
    journey = Journey(
        swarm.swarm,
        network.operator,
        first=swarm.give(**order),
        give=None,
        now=network.now,
        patience=5,
    )
    outcomes = [None]
    swarm.run(40, until=lambda: outcomes.append(journey.step(network.now)) or outcomes[-1])
    return outcomes[-1]


@pytest.mark.parametrize("name", ["r0", "r3"])
def test_the_rest_go_on_and_one_that_returns_from_behind_does_not_pull_them_back(swarm, name):
    swarm.give(goal=(6.5, 0.0, 0.0))
    swarm.run(2).kill(name)
    swarm.run(3, until=lambda: swarm.seen_by("r2")[-1].stand_ins)
    estimate = swarm.seen_by("r2")[-1]
    assert (estimate.stand_ins, len(estimate.roster)) == ((name,), 4)
    assert estimate.mean_slot == pytest.approx([*SLOTS.mean(axis=0), 0], abs=1e-4)

    swarm.run(20, until=lambda: swarm.seen_by("r2")[-1].centroid[0] > 5.9)
    assert swarm.off_place(swarm.seen_by("r2")[-1].centroid[:2])[name] > 5
    swarm.start(name)
    assert state_of(swarm.run(2), name) is State.RETURNING
    swarm.run(20, until=lambda: not swarm.seen_by("r2")[-1].stand_ins)
    assert swarm.off_place((6.5, 0))[name] < 0.15
    swarm.settle().run(1)  # Arrival is said within 4 cm, while the robot still closes in.
    assert max(swarm.off_place((6.5, 0)).values()) < 0.03
    assert state_of(swarm, name) is State.RUNNING

    ahead = np.array(swarm.trail)[:, 2, 0]
    assert (np.maximum.accumulate(ahead) - ahead).max() < 0.03
    for robot in swarm.ways.keys() - {name}:  # No place jumps.
        assert np.linalg.norm(swarm.ways[robot], axis=1).max() < 0.15


@pytest.mark.parametrize("absence", ["pause", "cut", "pose", "order"])
def test_whatever_keeps_a_robot_away_it_is_counted_only_once_it_is_back(swarm, absence):
    network = swarm.network
    swarm.give(goal=(2.5, 0.0, 0.0))
    {
        "pause": lambda: network.pause("r0", 7),
        "cut": lambda: network.cut_off.add("r0"),
        "pose": lambda: swarm.blind.add("r0"),
        "order": lambda: swarm.give(subject=Subject.ROSTER, without=frozenset(["r0"])),
    }[absence]()
    swarm.run(7)
    network.cut_off.clear()
    swarm.blind.clear()
    swarm.give(subject=Subject.ROSTER)
    assert swarm.off_place(swarm.seen_by("r2")[-1].centroid[:2])["r0"] > 1
    swarm.run(15, until=lambda: not swarm.seen_by("r2")[-1].stand_ins)
    assert not swarm.seen_by("r2")[-1].stand_ins
    assert swarm.off_place(swarm.seen_by("r2")[-1].centroid[:2])["r0"] < 0.15


def test_a_turn_and_a_shape_wait_for_the_robot_and_say_so(swarm):
    swarm.kill("r1")
    outcome = outcome_of(swarm.run(3), goal=(1.0, 0.0, 0.0), yaw=0.5, shape="column")
    assert (outcome.code, outcome.reasons) == (Code.HELD_UP, {EVERYONE: WITHHELD})
    assert max(others(swarm, "r1", (1, 0))) < 0.03
    assert swarm.controllers["r2"].doubt is Doubt.WITHHELD_ORDER
    swarm.start("r1")
    assert outcome_of(swarm, goal=(1.0, 0.0, 0.0), yaw=0.5, shape="column").code is Code.ARRIVED
    assert max(swarm.off_place((1, 0), 0.5, "column").values()) < 0.05
    assert swarm.controllers["r2"].doubt is None


def test_with_reveal_they_do_not_wait_and_the_robot_finds_its_new_place(swarm):
    swarm.kill("r1")
    outcome = outcome_of(swarm.run(3), goal=HOME, yaw=0.5, shape="column", reveal=True)
    assert outcome.code is Code.ARRIVED
    assert max(others(swarm, "r1", (0, 0), 0.5, "column")) < 0.05
    swarm.give(shape="home")
    swarm.start("r1")
    swarm.run(20, until=lambda: not swarm.seen_by("r2")[-1].stand_ins)
    assert max(swarm.off_place((0, 0), 0.5, "column").values()) < 0.15


def test_robots_that_disagree_on_the_shape_when_one_goes_all_take_the_new_one(swarm):
    swarm.kill("r1")
    swarm.run(3).give(shape="column")
    swarm.run(1).controllers["r2"].pace.manoeuvre._take_shape(swarm.seen_by("r2")[-1], "column")
    assert max(others(swarm.settle(), "r1", (0, 0), 0, "column")) < 0.05


def test_a_stopped_formation_with_a_stand_in_does_not_drift():
    swarm = WholeSwarm(five(pose_noise=0.03)).run(2)
    swarm.give(subject=Subject.MOTION, stopped=True)
    swarm.run(1).kill("r4")
    centroids = [e.centroid for e in swarm.run(20).seen_by("r2") if e.stand_ins]
    assert math.dist(np.mean(centroids[-30:], axis=0), np.mean(centroids[:30], axis=0)) < 0.02


def test_a_robot_that_does_not_start_is_stood_in_for_after_the_wait_at_the_start():
    document = five()
    document["protocol"]["start_wait"] = 3
    swarm = WholeSwarm(document)
    swarm.kill("r4")
    assert swarm.run(3).seen_by("r2") == []
    assert swarm.cores["r2"].agent.verdict.waiting == "waiting for r4 (never heard)"
    assert {estimate.stand_ins for estimate in swarm.settle().seen_by("r2")} == {("r4",)}
    assert max(others(swarm, "r4", (0, 0))) < 0.03


def test_the_quorum_counts_only_robots_that_kept_their_places(swarm):
    swarm.kill("r4")
    swarm.run(3).start("r0", "r1")
    count = len(swarm.run(1).seen_by("r2"))
    assert len(swarm.run(3).seen_by("r2")) == count
    assert "waiting for r4" in swarm.cores["r2"].agent.verdict.waiting
    swarm.start("r4")
    assert not swarm.settle().seen_by("r2")[-1].stand_ins
