import math

import numpy as np
import pytest

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.control.avoidance import MARGIN, Obstacles
from mwnppac_ros.control.sensing.scans import Scan
from support import rough
from support.cases import thorough
from support.closed_loop import REAL, ClosedLoop
from support.swarms import make_swarm

EAST, WEST, HERE = Vec(1, 0, 0), Vec(-1, 0, 0), Vec(0, 0, 0)


def crossing(seed, drive, avoid):
    """Six robots on a ring, each with its slot on the far side. A collision ends the run."""
    rng = np.random.default_rng(seed)
    robots = {}
    for k in range(6):
        angle = math.tau * k / 6
        ray = np.array([math.cos(angle), math.sin(angle)])
        robots[f"r{k}"] = {
            "position": (1.5 * ray + rng.uniform(-0.25, 0.25, 2)).tolist(),
            "slot": (-ray).tolist(),
            "yaw": rng.uniform(-3, 3),
        }
    defaults = {"drive": drive, "avoid": avoid, **REAL}
    loop = ClosedLoop(make_swarm({"robots": robots, "goal": [0, 0], "defaults": defaults}))
    return loop.run(60, until=lambda: loop.world.collisions or loop.errors().max() < 0.03)


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize("seed", [0, 1, 2, *thorough(range(3, 20))])
def test_crossing_robots_reach_their_slots_and_collide_only_without_avoidance(seed, drive):
    careful = crossing(seed, drive, avoid=True)
    assert careful.world.collisions == 0
    assert careful.errors([0, 0, 0]).max() < 0.03
    assert crossing(seed, drive, avoid=False).world.collisions > 0


@pytest.mark.parametrize("seed", [0, *thorough([1, 2, 5])])
@pytest.mark.parametrize(
    "late", [{"motor_lag": 0.3}, {"motor_lag": 0.5, "reaction_time": 0.6}], ids=str
)
def test_late_robots_on_mujoco_cross_without_touching(seed, late):
    collisions, seconds = rough.crossing(seed, **late)
    assert collisions == 0
    assert seconds < 40


def test_they_would_touch_if_they_did_not_allow_for_being_late():
    runs = (rough.crossing(seed, motor_lag=0.5, reaction_time=0) for seed in range(5))
    assert any(collisions for collisions, _ in runs)


def obstacles(ahead, half_view=math.pi):
    ranges = np.full(91, np.inf)
    ranges[45] = ahead
    scan = Scan(
        angle_min=-half_view,
        angle_increment=half_view / 45,
        range_min=0.1,
        range_max=5.0,
        ranges=ranges,
    )
    return Obstacles(scan, HERE, 0.0)


@pytest.mark.parametrize("reading", [math.inf, math.nan, 0.0, 5.0, 0.007, 0.05])
def test_a_reading_that_is_no_echo_blocks_nothing(reading):
    assert obstacles(reading).allowed_speed(EAST, HERE, 0.12) == math.inf


@pytest.mark.parametrize("reading", [-math.inf, 0.1, 0.12 + MARGIN / 2])
def test_something_at_the_bumper_blocks_only_the_way_towards_it(reading):
    assert obstacles(reading).allowed_speed(EAST, HERE, 0.12) == pytest.approx(0)
    assert obstacles(reading).allowed_speed(WEST, HERE, 0.12) == math.inf


def test_it_does_not_move_where_the_laser_does_not_look():
    narrow = obstacles(math.inf, half_view=1.0)
    assert narrow.allowed_speed(WEST, HERE, 0.12) == 0
    assert narrow.allowed_speed(EAST, HERE, 0.12) == math.inf


def test_it_passes_on_the_right():
    assert obstacles(0.8).steer(EAST, HERE, 0.12, 1.5).y < 0


def full_circle(ranges, range_max=5.0):
    geometry = {"angle_min": -math.pi, "angle_increment": math.tau / 360, "range_min": 0.1}
    return Obstacles(Scan(range_max=range_max, ranges=np.array(ranges), **geometry), HERE, 0.0)


@pytest.mark.parametrize(
    ("reading", "range_max"),
    [(math.nan, 5.0), (0.0, 5.0), (0.007, 5.0), (1.0, 0.0), (1.0, math.nan)],
)
def test_a_blind_laser_gives_no_scan(reading, range_max):
    with pytest.raises(ValueError, match="no readings"):
        full_circle([reading] * 360, range_max)


def test_a_sector_of_failed_beams_is_not_free():
    patchy = full_circle([math.inf] * 150 + [math.nan] * 60 + [math.inf] * 150)
    assert patchy.allowed_speed(EAST, HERE, 0.12) == 0
    assert patchy.allowed_speed(WEST, HERE, 0.12) == math.inf


def test_a_sector_of_error_codes_is_not_free():
    patchy = full_circle([3.0] * 150 + [0.007] * 60 + [3.0] * 150)
    assert patchy.allowed_speed(EAST, HERE, 0.12) == 0
    assert patchy.allowed_speed(WEST, HERE, 0.12) > 4


def test_four_beams_do_not_cover_the_diagonals():
    geometry = {"angle_min": -math.pi, "angle_increment": math.pi / 2}
    scan = Scan(range_min=0.01, range_max=3.49, ranges=np.full(4, np.inf), **geometry)
    deck = Obstacles(scan, HERE, 0.0)
    assert deck.allowed_speed(EAST.rotated(math.pi / 4), HERE, 0.12) == 0
    assert deck.allowed_speed(EAST, HERE, 0.12) == math.inf


def test_it_keeps_obstacles_where_the_laser_can_still_measure_them():
    ranges = np.full(360, 0.4)
    scan = Scan(
        angle_min=0, angle_increment=math.tau / 360, range_min=0.35, range_max=5, ranges=ranges
    )
    assert Obstacles(scan, HERE, 0.0).allowed_speed(EAST, HERE, 0.12) == 0


@pytest.mark.parametrize("towards", [0, 90, 180])
@pytest.mark.parametrize("background", [math.inf, 3.0])
@pytest.mark.parametrize(("beams", "hull"), [(5, 0.2 - 0.035), (31, 0.0)])
def test_only_a_narrow_object_is_given_a_hull(towards, background, beams, hull):
    ranges = np.full(360, background)
    ranges[np.arange(beams) - beams // 2 + towards] = 1.0
    scan = Scan(
        angle_min=0, angle_increment=math.tau / 360, range_min=0.1, range_max=5, ranges=ranges
    )
    way = EAST.rotated(math.radians(towards))
    free = Obstacles(scan, HERE, 0.0, hull=0.2).free_way(way, HERE, 0.2)
    assert free == pytest.approx(1 - 0.2 - MARGIN - hull, abs=0.001)
