"""What a member can work out from its own estimates, with no look at any message."""

import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.formation.anchor import LEASH
from mwnppac_ros.control.formation.votes import Ballot
from mwnppac_ros.control.law import Situation
from mwnppac_ros.simulation.in_process import InProcessSwarm
from support.closed_loop import ClosedLoop, formation, ring, shaped
from support.swarms import make_swarm, on_graph

POSITIONS = np.array([[1.0, 2.0, 0.0], [-3.0, 0.5, 1.0], [4.0, -1.0, 0.2], [0.3, 5.0, 0.7]])
SLOTS = np.array([[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [-1.5, 0.0, 0.0], [0.2, -1.0, 0.5]])


def agent(slots=4):
    """Return a function that runs an epoch and gives r1's estimate. The last robots have slots."""
    document = on_graph(nx.complete_graph(4), protocol={"directions_per_step": "all"})
    for number in range(4 - slots, 4):
        document["robots"][f"r{number + 1}"]["slot"] = SLOTS[number].tolist()
    agents = InProcessSwarm(make_swarm(document), entropy=KeyStream(b"result"))

    def estimate(positions, without=()):
        named = {f"r{number + 1}": tuple(p) for number, p in enumerate(positions.tolist())}
        return agents.run_epoch(named, without=without)["r1"]

    return estimate


def come_to_rest(estimate, steered, goal):
    """Put each steered robot where the default law wants it, until that changes nothing."""
    positions = POSITIONS.copy()
    for _ in range(60):
        result = estimate(positions)
        for robot in steered:
            situation = Situation(
                position=positions[robot],
                slot=SLOTS[robot],
                centroid=np.array(result.centroid),
                centroid_velocity=np.zeros(3),
                age=0.0,
                mean_slot=np.array(result.mean_slot),
                goal=goal,
                robots=4,
            )
            positions[robot] = situation.place
    return positions, estimate(positions)


def test_a_change_of_roster_gives_a_position_and_a_slot():
    estimate = agent()
    full, less = estimate(POSITIONS), estimate(POSITIONS, without=["r4"])
    for field, truth in (("centroid", POSITIONS), ("mean_slot", SLOTS)):
        found = 4 * np.array(getattr(full, field)) - 3 * np.array(getattr(less, field))
        assert found == pytest.approx(truth[3], abs=1e-6)


def test_a_known_slot_gives_a_position_in_formation():
    positions, result = come_to_rest(agent(), range(4), np.array([2.0, 1.0, 0.0]))
    assert np.array(result.centroid) + SLOTS - result.mean_slot == pytest.approx(positions)


def test_a_robot_that_moves_alone_shows_its_displacement():
    estimate, moved = agent(), POSITIONS.copy()
    moved[2] += (0.7, -0.2, 0.1)
    change = np.subtract(estimate(moved).centroid, estimate(POSITIONS).centroid)
    assert 4 * change == pytest.approx((0.7, -0.2, 0.1), abs=1e-6)


def test_the_centroids_path_shows_each_journey_at_a_known_speed():
    journeys = np.array([[0.62, 0.0, 0.0], [-0.5, 1.0, 0.0], [0.9, -1.3, 0.0], [-1.5, -1.6, 0.0]])
    lengths, stride, estimate = np.linalg.norm(journeys, axis=1, keepdims=True), 0.1, agent()
    path = [
        estimate(POSITIONS + journeys * np.minimum(1, epoch * stride / lengths)).centroid
        for epoch in range(26)
    ]
    # A robot that arrives takes its share out of the centroid's velocity, over two epochs.
    kinks = -4 * np.diff(path, 2, axis=0) / stride
    sizes = np.linalg.norm(kinks, axis=1)
    found = []
    for first in np.flatnonzero(sizes > 1e-4)[::2]:
        travelled = stride * (first + 1 + sizes[first + 1])
        found.append(travelled * (kinks[first] + kinks[first + 1]))
    assert np.array(found) == pytest.approx(journeys, abs=1e-4)


def test_the_mean_of_one_or_two_slots_gives_them_away():
    assert agent(slots=1)(POSITIONS).mean_slot == pytest.approx(SLOTS[3], abs=1e-6)
    mean = np.array(agent(slots=2)(POSITIONS).mean_slot)
    assert 2 * mean - SLOTS[2] == pytest.approx(SLOTS[3], abs=1e-6)


def test_a_formation_at_rest_points_at_the_robot_without_a_slot():
    _, result = come_to_rest(agent(slots=3), (1, 2, 3), goal=None)
    assert result.centroid == pytest.approx(POSITIONS[0], abs=1e-6)


def estimates(loop, seconds):
    """Run a formation, and return what one robot is told."""
    seen, controller = [], loop.controllers["r0"]
    take = controller.take_estimate
    controller.take_estimate = lambda e, now: (seen.append(e), take(e, now))
    loop.run(seconds)
    return seen


def paces(loop, seconds):
    """Return the sum of the brakes and of the robots away in each estimate."""
    return np.array([estimate.formation[:2] for estimate in estimates(loop, seconds)])


def test_the_brakes_tell_nothing_while_all_is_well_and_a_lone_brake_tells_its_distance():
    assert not paces(ClosedLoop(formation(ring(4), (9, 0))).run(1), 10)[:, 0].any()

    slow = formation(ring(8, 2), (9, 0), each={3: {"max_speed": 0.3}})
    loop = ClosedLoop(slow | {"cruise_speed": 0.45, "stretch": 1.5})
    brake = paces(loop, 20)[-1, 0]
    behind = loop.errors(loop.positions.mean(axis=0))[3]
    assert np.interp(brake, [0, 1], [0.25 * 1.5, 0.9 * 1.5 * 7 / 8]) == pytest.approx(
        behind, abs=0.03
    )
    assert 0.1 < brake < 0.9


def test_the_count_of_arrivals_tells_when_each_came():
    starts = ring(4, 3) + np.array([[0.5, 0], [0, 2], [-0.5, 0], [0, -2]])
    in_step = formation(ring(4, 3), starts=starts)
    prompt = formation(ring(4, 3), starts=starts, motor_lag=0, command_delay=0, reaction_time=0)
    # With lag, those that came further and faster take longer to settle.
    for document, gap in [(prompt, 0.0), (in_step, 1.1)]:
        away = paces(ClosedLoop(document), 10)[:, 1]
        first, last = (np.argmax(away < count) / 10 for count in (3.5, 0.5))
        assert (first > 0, last - first) == (True, pytest.approx(gap, abs=0.15))
    away = paces(ClosedLoop(in_step | {"cruise_speed": 0}), 10)[:, 1]
    near, far = (np.argmax(away < count) / 10 for count in (2.5, 0.5))
    assert far - near == pytest.approx((2 - 0.5) / 0.5, abs=0.3)


JOURNEYS = np.array([[0.62, 0.0], [-0.5, 1.0], [0.9, -1.3], [-1.5, -1.6]])
IDEAL = {"dead_band": 0, "pose_noise": 0}


def test_in_step_the_centroid_stays_put_and_so_tells_no_journey():
    def farthest(**keys):
        document = formation(ring(4, 3), None, ring(4, 3) - JOURNEYS, **IDEAL) | keys
        path = np.array([estimate.centroid for estimate in estimates(ClosedLoop(document), 9)])
        return np.linalg.norm(path - path[0], axis=1).max()

    assert farthest() < 0.02
    assert farthest(cruise_speed=0) > 0.1


def test_the_time_left_gives_the_longest_way_within_a_factor():
    def granted(longest):
        ways = longest * np.array([[1, 0], [-0.4, 0], [-0.3, 0], [-0.3, 0]])
        loop = ClosedLoop(formation(ring(4, 9), None, ring(4, 9) - ways))
        return max(estimate.formation.time_left for estimate in estimates(loop, 3)) / 4

    assert granted(2.5) == pytest.approx(granted(3.2), abs=0.15)
    assert 2.5 < 0.425 * granted(2.5) + 0.15 < 1.5 * 2.5
    assert granted(4) > 1.4 * granted(3.2)


def test_the_sum_of_the_votes_does_not_count_them():
    ballot = Ballot(make_swarm(on_graph(nx.cycle_graph(6))), KeyStream(b"votes"))
    one, five = (
        np.array([sum(ballot.vote(k < yes) for k in range(6)) for _ in range(4000)])
        for yes in (1, 5)
    )
    assert ks_2samp(one, five).statistic < 0.06
    assert ks_2samp(one % 1, five % 1).statistic < 0.06


def test_the_heading_and_its_count_are_the_same_whatever_the_slots():
    def headings(slots):
        loop = ClosedLoop(formation(slots, None, **IDEAL) | {"turn_rate": 0.2})
        loop.orders = loop.orders._replace(yaw=0.5)
        return np.array([(e.heading, e.formation.under_way) for e in estimates(loop, 4)])

    assert headings(SLOTS[:, :2]) == pytest.approx(headings(ring(4)), abs=1e-9)
    assert headings(ring(4))[-1] == pytest.approx((0.5, 4))


def test_a_robot_that_sticks_in_a_turn_shows_its_slot():
    slots = SLOTS[:, :2] - SLOTS[:, :2].mean(axis=0)
    loop = ClosedLoop(formation(slots, None, each={2: {"stuck": True}}, **IDEAL))
    loop.orders = loop.orders._replace(yaw=0.3)
    first, *_, last = estimates(loop, 12)
    # It is (1 - R) slot from its place. The other three follow it only by the anchor's leash.
    moved = np.subtract(last.centroid, first.centroid)[:2]
    moved = 4 * moved - 3 * LEASH * moved / np.linalg.norm(moved)
    turning = (np.eye(3) - rotate(np.eye(3), last.heading).T)[:2, :2]
    assert np.linalg.solve(turning, moved) == pytest.approx(slots[2], abs=0.4)


def test_one_slot_of_a_regular_shape_gives_every_position():
    loop = ClosedLoop(shaped(ring(5, 1.2), {"ring": {"circle": 1}})).order()
    centroid, own = np.array(estimates(loop, 0.5)[-1].centroid), loop.swarm.robots["r0"].slot
    guesses = np.array([centroid + rotate(own, k * 2 * np.pi / 5) for k in range(5)])
    assert guesses == pytest.approx(loop.positions, abs=0.05)
