"""Heavy bases, cars, poses off the axle and busy computers: each arrives or names its fault."""

import math

import numpy as np
import pytest

from mwnppac_ros.control.reasons import HaltReason, StopReason
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from support import rough
from support.cases import thorough
from support.closed_loop import ClosedLoop, formation, ring

SLOTS = ring(3, 2)
EXACT = {"pose_noise": 0, "motor_lag": 0, "command_delay": 0, "dead_band": 0}


def faults(loop):
    return {reason for row in loop.stops[10:] for reason in row} - {None}


class Heavy(Kinematic):
    """It changes its speed by at most 0.25 m/s^2, and its turn by 0.5 rad/s^2."""

    speeds = 0.0

    def step(self, velocities, seconds):
        most = np.array([0.25, 0.25, 0.25, 0.5]) * seconds
        self.speeds = self.speeds + np.clip(velocities - self.speeds, -most, most)
        super().step(self.speeds, seconds)


def heavy(goal, **keys):
    document = formation(SLOTS, goal, max_speed=1, max_acceleration=0.25, **EXACT | keys)
    return ClosedLoop(document, physics=Heavy)


@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_a_heavy_base_brakes_in_time(drive):
    loop = heavy((5, 3), drive=drive).run(25)
    assert (loop.errors().max() < 0.04, faults(loop)) == (True, set())
    along = np.array(loop.trail)[..., :2].mean(axis=1) @ (5, 3) / math.hypot(5, 3)
    assert along.max() < math.hypot(5, 3) + 0.1


def test_it_may_roll_on_through_a_short_stop():
    loop = heavy((30, 0), drive="differential").run(8)
    loop.order(0.5, stopped=True).order(6, stopped=False)
    assert faults(loop) == {StopReason.BY_OPERATOR}


def test_it_brakes_in_time_for_a_wall():
    wall = [[[8, -30], [8, 30]]]
    loop = heavy((12, 0), drive="differential", avoid=True, walls=wall).run(14)
    assert (loop.world.collisions, loop.positions[:, 0].max() > 7) == (0, True)


class Car(Kinematic):
    def step(self, velocities, seconds):
        most = np.abs(velocities[:, 0]) / 0.75
        velocities[:, 3] = np.clip(velocities[:, 3], -most, most)
        super().step(velocities, seconds)


@pytest.mark.parametrize("keys", [EXACT, EXACT | {"dead_sensor": "stop"}, {}], ids=str)
def test_a_car_is_told_that_it_is_not_supported(keys):
    loop = ClosedLoop(formation(SLOTS, (-3, 0), **rough.WHEELS | keys), physics=Car).run(7)
    assert set(loop.reasons.values()) == {HaltReason.NOT_TURNING}
    assert "cannot turn on the spot" in loop.controllers["r0"].fault


@pytest.mark.parametrize("sign", [0, -1], ids=["frozen", "mirrored"])
def test_a_robot_with_a_bad_heading_does_not_spin_on(sign):
    loop = ClosedLoop(formation(SLOTS, (0, 3), **rough.WHEELS))
    loop.report = lambda n, now: loop.feed(n, loop.world.measure(n) * (1, 1, 1, sign), now)
    assert set(loop.run(8).reasons.values()) == {HaltReason.NOT_TURNING}
    assert loop.moves(8)[1].max() < math.tau


def test_a_base_that_turns_slowly_is_no_fault():
    class Slow(Kinematic):
        def step(self, velocities, seconds):
            super().step(velocities.clip([-9, -9, -9, -0.4], [9, 9, 9, 0.4]), seconds)

    loop = ClosedLoop(formation(SLOTS, (-2, 0.5), **rough.WHEELS), physics=Slow).run(22)
    assert (loop.errors().max() < 0.04, loop.reasons) == (True, {})


def off_the_axle(ahead, left, **keys):
    loop = ClosedLoop(formation(SLOTS, (1.5, 0.7), max_speed=0.3, **rough.WHEELS | keys))

    def report(name, now):
        pose = loop.world.measure(name)
        offset = complex(ahead, left) * np.exp(1j * pose[3])
        loop.feed(name, pose + np.array([offset.real, offset.imag, 0, 0]), now)

    loop.report = report
    return loop.run(25)


@pytest.mark.parametrize("keys", [EXACT, {}], ids=["exact", "rough"])
@pytest.mark.parametrize(("ahead", "left"), [(-0.05, 0), (-0.15, 0), (0, 0.05), (0.1, 0)])
def test_a_robot_whose_pose_is_off_its_axle_comes_to_rest(ahead, left, keys):
    loop = off_the_axle(ahead, left, **keys)
    assert (loop.moves(8)[1].max() < 0.01, loop.arrived, loop.reasons) == (True, True, {})
    assert loop.errors().max() < 0.04 + 2.5 * math.hypot(ahead, left)


def test_it_rests_if_it_is_asked_to_come_nearer_than_it_can():
    loop = off_the_axle(-0.1, 0, arrive_within=0.01).run(10)
    assert set(loop.reasons.values()) == {StopReason.NO_PROGRESS}


@pytest.mark.parametrize("what", ["robot", "poses", "drivers"])
@pytest.mark.parametrize("seconds", [0.45, 1, 2])
def test_after_a_freeze_it_goes_on_by_itself(what, seconds):
    document = formation(SLOTS, (30, 0), max_speed=1, **rough.WHEELS)
    loop = rough.Busy(document, freezes={"r0": [(3, seconds, what)]}).run(6 + seconds)
    assert (loop.reasons, loop.commands["r0"].linear[0] > 0.5) == ({}, True)


def test_a_drone_does_not_fly_back_after_a_freeze():
    document = formation(SLOTS, (30, 0), max_speed=1, command_type="PoseStamped")
    loop = rough.Busy(document, freezes={"r0": [(3, 2, "robot")]}).run(8)
    east = np.array(loop.trail)[:, 0, 0]
    assert (loop.reasons, (np.maximum.accumulate(east) - east).max() < 0.05) == ({}, True)


def test_jitter_is_not_taken_for_noise():
    poses = ClosedLoop(formation(SLOTS)).filters["r0"]
    for k, late in enumerate(np.random.default_rng(0).uniform(0, 0.15, 50)):
        poses.take_pose((0.1 * k, 0, 0), (0, 0, 0, 1), k * 200_000_000, 0.2 * k + late)
    assert poses.sense(10).noise < 1e-9


def test_jitter_does_not_hide_a_fault():
    document = formation(SLOTS, (30, 0), each={0: {"stuck": True}})
    assert rough.Busy(document, jitter=0.15).run(4).reasons == {"r0": HaltReason.NOT_MOVING}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *thorough(range(4, 12))])
def test_a_busy_computer_raises_no_alarm(seed):
    assert rough.busy(seed) == set()
