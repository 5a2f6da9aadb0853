"""Poses that do not share a zero, and heights that GNSS does not know."""

import math

import numpy as np
import pytest

from mwnppac_ros.control.formation.votes import Ballot
from mwnppac_ros.control.frames import fix_of
from mwnppac_ros.control.reasons import Doubt, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.zeros import ZeroCheck
from mwnppac_ros.control.settings import Settings
from support.closed_loop import ClosedLoop, formation
from support.swarms import make_swarm

LINE = np.array([(0, 0, 0), (0, 2, 0), (0, -2, 0)])
ALL_DOUBT = dict.fromkeys(("r0", "r1", "r2"), StopReason.OWN_ZEROS)
DATUM = 47.0, 8.0, 500.0


def from_own_zeros(heights=(2, 2, 2), **keys):
    starts = LINE + np.outer(heights, (0, 0, 1))
    loop = ClosedLoop(formation(LINE, (1, 0, 2), starts, radius=0.5, **keys))
    loop.zeros = {name: np.append(LINE[k], 0.0) for k, name in enumerate(loop.cores)}
    loop.report = lambda name, now: loop.feed(
        name, loop.world.measure(name) - loop.zeros[name], now
    )
    return loop, starts


@pytest.mark.parametrize("heights", [(0, 0, 0), (2, 2, 2), (4, 1, 2)])
def test_robots_that_each_count_from_their_own_start_stand_still_and_say_so(heights):
    loop, starts = from_own_zeros(heights)
    loop.run(5)
    assert (loop.reasons, loop.arrived) == (ALL_DOUBT, False)
    assert loop.positions == pytest.approx(starts)


def test_a_drone_that_drifts_off_its_zero_does_not_end_the_doubt():
    loop, _ = from_own_zeros()
    loop.run(2)
    for _ in range(100):
        loop.zeros["r1"][0] += 0.01
        loop.step()
    assert loop.reasons == ALL_DOUBT


def test_they_go_on_once_their_poses_jump_into_one_frame():
    loop, _ = from_own_zeros()
    loop.run(2).zeros = dict.fromkeys(loop.cores, (-3, 0, 0, 0))
    assert loop.order(30, goal=(4, 0, 2)).errors((1, 0, 2)).max() < 0.05


@pytest.mark.parametrize(
    ("slots", "starts"),
    [
        (LINE, LINE),
        ([(1, 0, 0), (-0.5, 1, 0), (-0.5, -1, 0)], LINE),
        (LINE, [(0, 0, 0), (0, 0.25, 0), (0, -0.25, 0)]),
        ([(0, 0, 1), (0, 0, 2), (0, 0, 3)],) * 2,
    ],
    ids=["in its place", "at the centroid", "side by side", "a column"],
)
def test_a_robot_that_starts_at_zero_raises_no_alarm(slots, starts):
    loop = ClosedLoop(formation(slots, (0.5, 0, 2), starts)).order(30)
    assert loop.errors().max() < 0.05
    assert not any(StopReason.OWN_ZEROS in reasons for reasons in loop.stops)


def vote_sums(document, positions, seed):
    swarm, entropy = make_swarm(document), np.random.default_rng(seed).bytes
    checks = [ZeroCheck(Settings(robot), swarm, entropy) for robot in swarm.robots.values()]
    voters = list(zip(checks, (Pose(position=p) for p in positions), strict=False))
    sums = [sum(c.marked(p).formation.clear_of_zero for c, p in voters) for _ in range(2000)]
    return np.array(sums), Ballot(swarm, entropy)


@pytest.mark.parametrize("first", [(0, 0, 0), (5, 0, 0)])
def test_the_vote_does_not_show_whether_a_robot_is_at_zero(first):
    """Wherever it is, the sum has a uniform fraction and the same spread."""
    sums, _ = vote_sums(formation(LINE), [first, (0, 2, 0), (0, -2, 0)], seed=1)
    assert np.histogram(sums % 1, 5, (0, 1))[0] / len(sums) == pytest.approx([0.2] * 5, abs=0.03)
    assert sums.std() == pytest.approx(20, rel=0.05)


def test_a_lone_voter_does_not_show_that_it_is_at_zero():
    document = {"robots": {"a": {"slot": [0, 0]}, "b": {}, "c": {}}}
    sums, ballot = vote_sums(document, [(0, 0, 0)], seed=1)
    assert np.mean([ballot.anyone(total) for total in sums]) > 0.98


def on_gnss(goal, errors, spread, **keys):
    keys |= {"pose_type": "NavSatFix", "command_frame": "world"}
    loop = ClosedLoop(formation(LINE, goal, np.add(LINE, (0, 0, 3)), **keys) | {"datum": DATUM})
    loop.spread = spread

    def report(name, now):
        latitude, longitude, altitude = fix_of(tuple(loop.world.measure(name)[:3]), DATUM)
        fix = latitude, longitude, altitude + errors[int(name[1])]
        stamped = {"valid": True, "stamp": int(now * 1e9), "now": now}
        loop.filters[name].take_fix(fix, height_variance=loop.spread**2, **stamped)

    loop.report = report
    return loop


@pytest.mark.parametrize(("errors", "spread"), [((4, -1, -2), 3), ((math.nan,) * 3, 0)])
def test_drones_whose_fixes_do_not_know_their_height_keep_it(errors, spread):
    loop = on_gnss((1, 0, 2), errors, spread).order(30)
    assert np.array(loop.trail)[..., 2] == pytest.approx(3, abs=0.01)
    assert loop.errors((1, 0, 3)).max() < 0.05
    assert {controller.doubt for controller in loop.controllers.values()} == {Doubt.VAGUE_HEIGHT}


def test_they_climb_once_the_fixes_are_good():
    loop = on_gnss((0, 0, 5), (0, 0, 0), 3).run(2)
    loop.spread = 0.45
    assert loop.run(2).positions[:, 2] == pytest.approx(3)
    loop.spread = 0.05
    assert loop.run(12).errors().max() < 0.05
    assert {controller.doubt for controller in loop.controllers.values()} == {None}


def test_or_if_the_key_accepts_their_error():
    assert on_gnss((0, 0, 5), (0, 0, 0), 3, max_height_error=4).order(30).errors().max() < 0.05
