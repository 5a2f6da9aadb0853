import math

import numpy as np
import pytest
from transforms3d.euler import euler2quat, quat2euler

from mwnppac_ros.common.geometry import quaternion_of, yaw_of
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.reasons import Halt, PoseProblem
from mwnppac_ros.control.sensing.poses import PoseFilter
from mwnppac_ros.control.settings import Settings
from support.swarms import make_swarm

UNIT, ZERO, NAN = (0, 0, 0, 1), (0, 0, 0, 0), math.nan
QUARTER_TURN = (0, 0, math.sqrt(0.5), math.sqrt(0.5))


def make(datum=None, **settings):
    robots = {"a": {"slot": [0, 0], **settings}, "b": {}, "c": {}}
    swarm = make_swarm({"robots": robots, "datum": datum})
    return PoseFilter(Settings(swarm.robots["a"]), swarm), swarm.robots["a"]


def feed(source, position, now, orientation=UNIT, stamp=None):
    source.take_pose(position, orientation, int(now * 1e9) if stamp is None else stamp, now)
    return source.sense(now)


@pytest.mark.parametrize(
    ("position", "orientation", "problem"),
    [
        ((NAN, 0, 0), UNIT, PoseProblem.NOT_FINITE),
        ((0, 0, -math.inf), UNIT, PoseProblem.NOT_FINITE),
        ((0, 0, 0), ZERO, PoseProblem.HIDDEN),
        ((4e27, 0, 0), UNIT, PoseProblem.DIVERGED),
        ((1.7e308, 1.7e308, 0), UNIT, PoseProblem.DIVERGED),
        ((3e7, 0, 0), UNIT, PoseProblem.DIVERGED),
        ((5, 0, 0), UNIT, PoseProblem.JUMPED),
    ],
)
def test_a_bad_pose_is_named_and_the_next_good_one_is_taken(position, orientation, problem):
    source, _ = make()
    assert feed(source, (0.1, 0, 0), 1.0).position == (0.1, 0, 0)
    assert feed(source, position, 1.02, orientation) == problem
    assert feed(source, (0.11, 0, 0), 1.04).position == (0.11, 0, 0)


def test_the_origin_with_a_unit_quaternion_is_a_real_place():
    assert feed(make()[0], (0, 0, 0), 1.0).position == (0, 0, 0)


@pytest.mark.parametrize("orientation", [(NAN,) * 4, ZERO, (0, 0, math.inf, 1)])
def test_a_good_position_with_a_bad_quaternion_has_no_heading(orientation):
    sample = feed(make()[0], (1, 2, 3), 1.0, orientation)
    assert (sample.position, sample.yaw) == ((1, 2, 3), None)


def test_age_goes_by_arrival_whatever_the_stamp():
    source, _ = make()
    assert source.sense(0.0) == PoseProblem.NO_POSE
    feed(source, (1, 2, 3), 100.0, stamp=96 * 86400 * 10**9)
    assert source.sense(100.4).position == (1, 2, 3)
    assert source.sense(100.6) == PoseProblem.STALE


def test_a_jump_is_taken_once_it_has_stayed_steady():
    source, _ = make()
    feed(source, (0, 0, 0), 0.0)
    states = [feed(source, (9, 0, 0), k / 16) for k in range(1, 20)]
    assert states[:16] == [PoseProblem.JUMPED] * 16
    assert (states[16].position, states[16].velocity) == ((9, 0, 0), (0, 0, 0))


def test_a_pose_that_keeps_jumping_is_never_taken():
    source, _ = make()
    feed(source, (0, 0, 0), 0.0)
    assert {feed(source, (3.0 * k, 0, 0), k / 10) for k in range(1, 100)} == {PoseProblem.JUMPED}


def test_a_long_way_after_a_long_gap_is_no_jump():
    source, _ = make()
    feed(source, (0, 0, 0), 0.0)
    assert feed(source, (9, 0, 0), 20.0).position == (9, 0, 0)


def test_velocity_goes_by_stamps_when_poses_arrive_in_bursts():
    source, _ = make()
    for k in range(20):
        sample = feed(source, (0.4 * k / 50, 0, 0), 5 + k // 5 / 10, stamp=k * 20_000_000)
    assert sample.velocity == pytest.approx((0.4, 0, 0))


def test_velocity_goes_by_arrival_when_stamps_stand_still():
    source, _ = make()
    for k in range(20):
        sample = feed(source, (0, -0.3 * k / 50, 0), k / 50, stamp=7)
    assert sample.velocity == pytest.approx((0, -0.3, 0))


def test_quaternions_are_read_in_the_order_of_ros():
    assert yaw_of(QUARTER_TURN) == pytest.approx(math.pi / 2)
    assert quaternion_of(math.pi / 2) == pytest.approx(QUARTER_TURN)
    assert yaw_of(UNIT) == 0


def test_an_origin_places_odometry_in_the_shared_frame():
    source, _ = make(origin={"position": [10, 20, 1], "yaw": math.pi / 2})
    sample = feed(source, (2, 1, 0), 1.0, quaternion_of(0.25))
    assert sample.position == pytest.approx((9, 22, 1))
    assert sample.yaw == pytest.approx(math.pi / 2 + 0.25)


def test_ned_is_converted():
    facing_north = feed(make(pose_axes="ned")[0], (1, 2, -3), 1.0)
    assert (facing_north.position, facing_north.yaw) == ((2, 1, 3), pytest.approx(math.pi / 2))
    facing_east = feed(make(pose_axes="ned")[0], (1, 2, -3), 1.0, QUARTER_TURN)
    assert facing_east.yaw == pytest.approx(0)


def test_set_points_go_back_into_the_sources_frame():
    frame = SourceFrame(make(pose_axes="ned", origin={"position": [3, -4, 5], "yaw": 0.7})[1])
    position, yaw = frame.to_source(*frame.to_shared((1, 2, -3), -1.1))
    assert (*position, yaw) == pytest.approx((1, 2, -3, -1.1))


def test_gnss_becomes_east_north_up():
    source, _ = make(datum=[45, 7, 100])
    source.take_fix((45.001, 7.001, 110), valid=True, stamp=1, now=1.0)
    # At 45 degrees on WGS 84, a degree is 78,847 m of longitude and 111,132 m of latitude.
    assert source.sense(1.0).position == pytest.approx((78.847, 111.132, 10), abs=0.005)
    source.take_fix((45.001, 7.001, NAN), valid=True, stamp=2, now=60.0)
    assert source.sense(60.0).position[2] == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize(
    ("datum", "fix", "valid", "problem"),
    [
        ([45, 7], (45, 7, 0), False, PoseProblem.NO_FIX),
        ([45, 7], (0, 0, 0), True, PoseProblem.NO_FIX),
        ([45, 7], (NAN, 7, 0), True, PoseProblem.NOT_FINITE),
        ([45, 7], (450, 7, 0), True, PoseProblem.DIVERGED),
        (None, (45, 7, 0), True, PoseProblem.NO_DATUM),
    ],
)
def test_a_bad_fix_is_named(datum, fix, valid, problem):
    source, _ = make(datum=datum)
    source.take_fix(fix, valid=valid, stamp=1, now=1.0)
    assert source.sense(1.0) == problem


def test_a_source_that_freezes_is_not_fresh():
    source, _ = make()
    for k in range(10):
        feed(source, (1, 2, 3), k / 10)
    states = [feed(source, (1, 2, 3), k / 10, stamp=900_000_000) for k in range(10, 30)]
    assert (states[0].position, states[-1]) == ((1, 2, 3), PoseProblem.FROZEN)
    assert feed(source, (1, 2, 3), 3.0).position == (1, 2, 3)


@pytest.mark.parametrize("stamp", [lambda now: 5, lambda now: int(now) * 10**9])
def test_stamps_that_never_move_or_move_by_seconds_are_no_freeze(stamp):
    source, _ = make()
    states = [feed(source, (1, 2, 3), k / 10, stamp=stamp(k / 10)) for k in range(100)]
    assert {state.position for state in states} == {(1, 2, 3)}


def test_headings_agree_with_transforms3d_for_tilted_and_unnormalised_poses():
    random = np.random.default_rng(0)
    for _ in range(200):
        w, x, y, z = euler2quat(*random.uniform(-3, 3, 3)) * random.uniform(0.6, 1.9)
        yaw = quat2euler((w, x, y, z))[2]
        assert yaw_of((x, y, z, w)) == pytest.approx(yaw, abs=1e-9)
        assert np.roll(quaternion_of(yaw), 1) == pytest.approx(euler2quat(0, 0, yaw))


@pytest.mark.parametrize(
    ("variance", "lost"),
    [
        (9999, True),
        (500, True),
        (math.inf, True),
        (25, False),
        (0, False),
        (-1, False),
        (NAN, False),
    ],
)
def test_a_source_can_say_that_it_is_lost(variance, lost):
    source, _ = make(datum=[45, 7])
    source.take_pose((1, 2, 3), UNIT, 1, 1.0, variance=variance)
    assert (source.sense(1.0) is PoseProblem.LOST) == lost
    source.take_fix((45, 7, 0), valid=True, stamp=2, now=60.0, variance=variance)
    assert (source.sense(60.0) is PoseProblem.LOST) == lost


def noisy(source, noise, speed=0.5, repeats=1):
    random, states = np.random.default_rng(0), []
    for k in range(300):
        position = tuple(random.normal((speed * k / 5, 0, 0), noise))
        states += [feed(source, position, (k + part / repeats) / 5) for part in range(repeats)]
    return states[10 * repeats :]


@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("noise", [0.002, 0.03, 0.5])
def test_noise_is_measured_on_the_move_and_is_no_jump(noise, repeats):
    states = noisy(make()[0], noise, repeats=repeats)
    assert PoseProblem.JUMPED not in states
    assert states[-1].noise == pytest.approx(noise, rel=0.2)


def test_a_jump_margin_that_is_set_is_obeyed():
    assert noisy(make(jump_margin=0.5)[0], 0.5).count(PoseProblem.JUMPED) > 50


@pytest.mark.parametrize(("variance", "jumped"), [(0, True), (0.25, False)])
def test_a_step_within_the_reported_error_is_no_jump(variance, jumped):
    source, _ = make()
    source.take_pose((0, 0, 0), UNIT, 0, 0.0, variance=variance)
    source.take_pose((2, 0, 0), UNIT, 1, 0.1, variance=variance)
    assert (source.sense(0.1) is PoseProblem.JUMPED) == jumped


def test_a_source_that_flips_between_two_markers_is_not_taken_for_noise():
    source, _ = make()
    states = [feed(source, (9.0 * (k % 2), k / 1000, 0), k / 10) for k in range(200)]
    assert set(states[1::2]) == {PoseProblem.JUMPED}


@pytest.mark.parametrize("silence", [0.05, 30])
@pytest.mark.parametrize("distance", [0.5, 8])
def test_odometry_that_goes_back_to_zero_is_no_pose_until_resume(distance, silence):
    halt, robot = Halt(), make(origin={"position": [3, 4]})[1]
    source = PoseFilter(Settings(robot), make_swarm({"robots": {"a": {}, "b": {}, "c": {}}}), halt)
    feed(source, (distance, 0, 0), 0.0)
    states = [feed(source, (0, 0, 0), silence + k / 10) for k in range(50)]
    assert (set(states), states[-1]) == ({PoseProblem.JUMPED, PoseProblem.RESET}, PoseProblem.RESET)
    assert feed(source, (0, 0, 0), 40.0) is PoseProblem.RESET
    halt.reason = None
    assert feed(source, (0, 0, 0), 40.1).position == (3, 4, 0)


def test_odometry_may_drive_through_zero_and_may_glitch_to_it():
    source, _ = make(origin={"position": [3, 4]})
    states = [feed(source, (k / 40 - 1, 0, 0), k / 20) for k in range(80)]
    assert not any(isinstance(state, PoseProblem) for state in states)
    assert feed(source, (0, 0, 0), 4.0) is PoseProblem.JUMPED
    assert feed(source, (1.02, 0, 0), 4.05).position == pytest.approx((4.02, 4, 0))


def test_a_latched_pose_holds_while_its_source_lives():
    source, _ = make()
    source.latched = True
    feed(source, (0, 0, 0), 0.0)
    assert feed(source, (0.1, 0, 0), 0.2).velocity == pytest.approx((0.5, 0, 0))
    assert (source.sense(60).position, source.sense(60).velocity) == ((0.1, 0, 0), (0, 0, 0))
    source.latched = False
    assert source.sense(60) is PoseProblem.STALE


def test_a_reset_is_noticed_on_the_move_too():
    source, _ = make(origin={"position": [3, 4]})
    feed(source, (8, 0, 0), 0.0)
    states = [feed(source, (min(0.06 * k, 0.3), 0, 0), k / 10) for k in range(1, 20)]
    assert set(states) == {PoseProblem.JUMPED, PoseProblem.RESET}


def test_a_glitch_to_zero_is_over_even_if_the_robot_has_coasted_on():
    source, _ = make(origin={"position": [3, 4]})
    feed(source, (8, 0, 0), 0.0)
    assert feed(source, (0, 0, 0), 0.1) is PoseProblem.JUMPED
    assert feed(source, (8.3, 0, 0), 0.6).position == pytest.approx((11.3, 4, 0))


def test_the_variance_of_odometry_grows_and_excuses_no_jump():
    source, _ = make()
    source.take_pose((1, 0, 0), UNIT, 0, 0.0, variance=1, odometry=True)
    source.take_pose((3, 0, 0), UNIT, 1, 0.1, variance=1, odometry=True)
    assert source.sense(0.1) is PoseProblem.JUMPED
