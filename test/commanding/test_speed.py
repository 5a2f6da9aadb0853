"""A speed for one order, on robots that lag and whose poses are noisy."""

import math

import numpy as np
import pytest

from mwnppac_ros import Simulation, Waypoint
from support.closed_loop import formation, ring
from support.operated import lined_up
from support.rough import WHEELS

TREE = {"protocol": {"aggregation": "tree"}}


def standing(keys=None, physics=None, **robots):
    swarm = Simulation(
        formation(ring(3), None, **robots) | TREE | (keys or {}), seed=1, physics=physics
    )
    swarm.status()
    return swarm


def speeds(swarm, since=0):
    """Return each robot's true speed over each second, in a row for each."""
    paths = np.array(list(swarm.poses.values()))[:, since:, :2]
    return np.linalg.norm(paths[:, 20:] - paths[:, :-20], axis=2)


@pytest.mark.parametrize(
    ("speed", "expected", "options"),
    [
        (0.2, 0.2, {}),
        (0.03, 0.03, {}),
        (0.01, 0.01, {"dead_band": 0}),
        (0.1, 0.1, {"physics": "mujoco", **WHEELS}),
        (0.4, 0.4, {"keys": {"cruise_speed": 0.2}}),
        (50, 0.425, {"keys": {"cruise_speed": 0.2}}),
        (0.1, 0.087, {"keys": {"cruise_speed": 0}}),
    ],
)
def test_the_formation_keeps_it_to_the_end_and_is_not_taken_to_be_stuck(speed, expected, options):
    swarm = standing(**options)
    swarm.go_to(14 * expected, 0, speed=speed, timeout=20)
    assert np.median(speeds(swarm)) == pytest.approx(expected, rel=0.05)
    assert speeds(swarm).max() < min(1.25 * speed, 0.5)


def test_noise_does_not_make_a_slow_formation_rest(caplog):
    swarm = standing(pose_noise=0.03)
    swarm.go_to(1, 0, speed=0.04, timeout=30)
    assert swarm.times[-1] > 20
    assert "no nearer" not in caplog.text


def test_a_slow_robot_keeps_its_limit_and_holds_the_others():
    swarm = standing(each={0: {"max_speed": 0.3}}, max_speed=1.2)
    swarm.go_to(3, 0, speed=1, timeout=20)
    assert speeds(swarm)[0].max() < 0.305
    assert np.abs(swarm.poses["r1"][:, 0] - swarm.poses["r0"][:, 0] + 1.5).max() < 1.5


def test_it_holds_for_one_order_even_if_the_goal_stays():
    swarm = standing()
    for speed, expected in [(None, 0.425), (0.05, 0.05), (None, 0.425)]:
        swarm.go_to(20, 0, speed=speed, wait=False)
        swarm.run(1.5)
        since = len(swarm.times)
        swarm.run(1.5)
        assert speeds(swarm, since) == pytest.approx(expected, abs=0.02)


def test_a_turn_keeps_its_rate():
    swarm = standing({"turn_rate": 0.4})
    swarm.go_to(9, 0, yaw=1, speed=0.05, wait=False)
    swarm.run(4)
    status = swarm.status()
    assert status.heading == pytest.approx(1, abs=0.01)
    assert 0.1 < status.centroid[0] < 0.22


def test_a_waypoints_own_speed_goes_before_that_of_the_path():
    swarm = standing()
    swarm.follow([(1.5, 0), Waypoint(2.2, 0, speed=0.1), (3.5, 0)], speed=0.3, timeout=20)
    along, seen = swarm.poses["r0"][10:-10, 0] - 1, speeds(swarm)[0]
    found = [seen[np.searchsorted(along, x)] for x in (0.7, 1.7, 2.8)]
    assert found == pytest.approx([0.3, 0.1, 0.3], abs=0.02)


@pytest.mark.parametrize("speed", [0, -1, 1e-9, math.nan, math.inf, "1"])
def test_a_bad_speed_is_refused(speed):
    swarm = Simulation(formation(ring(3)) | TREE)
    for call in (
        lambda: swarm.go_to(1, 0, speed=speed),
        lambda: swarm.follow([(1, 0)], speed=speed),
        lambda: swarm.follow([(1, 0), Waypoint(2, 0, speed=speed)], speed=0.2),
    ):
        with pytest.raises(ValueError, match=r"speed: is not a number from 0\.01 to 100"):
            call()
    assert swarm.times[-1] == 0


def test_the_command_gives_it_and_warns_of_a_high_one(operated, mwnppac):
    loop = operated(lined_up())
    assert mwnppac("goal", 0.5, 0, "--speed", 0.1, "--wait")[::2] == (0, "")
    assert max(command.linear[0] for command in loop.sent["r1"]) == pytest.approx(0.1, abs=0.02)
    assert "above the `cruise_speed` of 0.425 m/s" in mwnppac("goal", 9, 0, "--speed", 1)[2]
