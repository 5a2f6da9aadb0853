"""A robot that does not move as commanded stops, and stays stopped."""

import copy
import math

import numpy as np
import pytest

from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import Doubt, HaltReason, StopReason
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.world import World
from support import rough
from support.cases import thorough
from support.closed_loop import ClosedLoop, formation, grid
from support.swarms import make_swarm

SLOTS = grid(4, 2)
BOX = {"workspace": {"min": [-3, -3], "max": [3, 3]}}


def unlike_its_file(document, physics=Kinematic, **truth):
    real = copy.deepcopy(document)
    real["robots"]["r0"] |= truth
    return ClosedLoop(document, world=World(make_swarm(real), physics, seed=0))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("noise", "within"), [(0.03, 1), (0.5, 4)])
@pytest.mark.parametrize("fault", ["blind", "heading", "frame"])
def test_a_robot_that_goes_wrong_stops_soon(fault, noise, within, seed):
    distance, reason = rough.going_wrong(fault, noise, seed)
    assert reason in (HaltReason.NOT_MOVING, HaltReason.WRONG_WAY)
    assert distance < within


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *thorough(range(4, 12))])
def test_a_sound_robot_is_never_stopped(seed):
    assert rough.healthy(seed) == set()


def facing_west(**settings):
    document = formation(SLOTS, (1, 0), yaws=[math.pi, 0, 0, 0], **settings) | BOX
    return unlike_its_file(document, command_frame="world")


def test_a_halt_names_the_frame_outlasts_a_new_goal_and_ends_on_resume():
    loop = facing_west().run(5)
    assert loop.reasons == {"r0": HaltReason.WRONG_WAY}
    assert "`command_frame`" in loop.controllers["r0"].fault
    loop.orders = ActiveOrders((0, 1, 0))
    assert loop.run(20).moves(20)[0][0] < 0.001
    loop.controllers["r0"].resume()
    assert loop.run(0.3).commands["r0"] != Velocity()
    assert loop.run(5).reasons == {"r0": HaltReason.WRONG_WAY}


def test_with_the_right_frame_it_arrives():
    loop = facing_west(command_frame="world").run(10)
    assert (loop.errors().max() < 0.03, loop.reasons) == (True, {})


def test_supervision_can_be_turned_off():
    assert facing_west(supervise=False).run(15).positions[0, 0] < -6


def test_a_base_that_is_slower_than_its_max_speed_is_no_fault():
    loop = unlike_its_file(formation(SLOTS, (5, 0)), max_speed=0.21).run(30)
    assert (loop.errors().max() < 0.03, loop.reasons) == (True, {})


def test_corrections_of_the_pose_in_steps_are_no_fault():
    loop, random = (
        ClosedLoop(formation(SLOTS, (8, 0), drive="differential")),
        np.random.default_rng(0),
    )
    corrections = random.normal(0, 0.1, (60, 4)) * (1, 1, 0, 0.3)
    loop.report = lambda n, now: loop.feed(n, loop.world.measure(n) + corrections[int(now)], now)
    loop.run(20)
    assert {reason for row in loop.stops[5:] for reason in row} == {None}
    assert loop.positions[:, 0].mean() > 6


@pytest.mark.parametrize("keys", [{}, {"max_speed": 2}, {"max_speed": 0.1}, rough.WHEELS], ids=str)
def test_a_pose_that_has_never_changed_is_followed_for_a_metre(keys):
    loop = ClosedLoop(formation(SLOTS, (9, 0), **keys))
    first = loop.world.measure("r0")
    loop.report = lambda n, now: loop.feed(n, first if n == "r0" else loop.world.measure(n), now)
    assert loop.run(15).reasons == {"r0": HaltReason.NOT_MOVING}
    assert loop.moves(15)[0][0] == pytest.approx(1, abs=0.1)
    loop.controllers["r0"].resume()
    assert loop.run(15).moves(15)[0][0] == pytest.approx(1, abs=0.1)


def test_or_only_warned_of_if_the_key_says_so():
    document = formation(SLOTS, (9, 0), pose_noise=0, dead_sensor="warn")
    loop = unlike_its_file(document, stuck=True).run(30)
    assert (loop.reasons, loop.commands["r0"].linear[0]) == ({}, pytest.approx(0.5))
    assert [c.doubt for c in loop.controllers.values()] == [Doubt.STILL_POSE, None, None, None]


@pytest.mark.parametrize("settings", [{"pose_noise": 0, "dead_sensor": "stop"}, {}], ids=str)
def test_unless_the_key_says_to_stop_or_it_has_changed(settings):
    loop = unlike_its_file(formation(SLOTS, (9, 0), **settings), stuck=True).run(4)
    assert loop.reasons == {"r0": HaltReason.NOT_MOVING}


def test_a_blind_drone_on_set_points_stops_within_a_metre():
    loop = ClosedLoop(formation(SLOTS, (30, 0), command_type="PoseStamped")).run(8)
    lost, before = loop.world.measure("r0"), loop.positions[0]
    loop.report = lambda n, now: loop.feed(n, lost if n == "r0" else loop.world.measure(n), now)
    assert loop.run(20).reasons == {"r0": HaltReason.NOT_MOVING}
    assert math.dist(loop.positions[0], before) < 1


def test_a_climb_on_a_frozen_height_stops():
    loop = ClosedLoop(formation(SLOTS, (0, 0, 30))).run(4)
    height = loop.positions[0, 2]

    def report(name, now):
        measured = loop.world.measure(name)
        measured[2] = height if name == "r0" else measured[2]
        loop.feed(name, measured, now)

    loop.report = report
    assert loop.run(20).reasons == {"r0": HaltReason.NOT_MOVING}
    assert loop.positions[0, 2] - height < 1


def test_a_robot_that_is_carried_out_of_its_workspace_stops():
    class Current(Kinematic):
        def step(self, velocities, seconds):
            super().step(velocities, seconds)
            self._poses[0, 0] -= 0.3 * seconds

    # Its commands are too small for its motion to be judged.
    document = formation(SLOTS, each={0: {"max_speed": 0.05}}) | BOX
    loop = unlike_its_file(document, Current)
    loop.run(30, until=lambda: loop.reasons.get("r0") is HaltReason.OUTSIDE)
    assert loop.positions[0, 0] == pytest.approx(-3.5, abs=0.1)


def test_one_that_starts_outside_comes_back():
    starts = [(-7, -1), *SLOTS[1:]]
    loop = ClosedLoop(formation(SLOTS, starts=starts, yaws=[3] * 4, drive="differential") | BOX)
    loop.run(30)
    assert {reason for row in loop.stops for reason in row} == {None, StopReason.NO_CENTROID}
    assert loop.errors().max() < 0.03


def flickering(loop, fault):
    """Have r0's input drop out for a moment, more than once a second."""
    report, scan = loop.report, loop.world.scan

    def unsteady(name, now):
        step = round(now * 20)
        if name == "r0" and fault == "hidden" and step % 16 == 15:
            loop.filters[name].take_pose((0, 0, 0), (0, 0, 0, 0), 0, now)
        elif name == "r0" and fault == "glitch" and step % 16 == 15:
            loop.feed(name, np.array([50, 50, 0, 0]), now)
        elif name != "r0" or fault != "slow" or step % 14 == 0:
            report(name, now)

    loop.report = unsteady
    loop.world.scan = lambda n: rough.NO_READINGS if round(loop.world.time * 20) % 12 else scan(n)
    return loop


@pytest.mark.parametrize("fault", ["hidden", "glitch", "slow", "scan"])
def test_an_input_that_flickers_does_not_turn_supervision_off(fault):
    loop = flickering(facing_west(each={0: {"avoid": fault == "scan"}}), fault).run(20)
    assert loop.reasons["r0"] is HaltReason.WRONG_WAY
    assert math.dist(loop.positions[0, :2], SLOTS[0]) < 1


@pytest.mark.parametrize("fault", ["hidden", "glitch", "slow", "scan"])
def test_nor_does_it_halt_a_sound_robot(fault):
    loop = ClosedLoop(formation(SLOTS, (2, 0), each={0: {"avoid": fault == "scan"}}))
    assert flickering(loop, fault).run(25).errors().max() < 0.07


@pytest.mark.parametrize("kind", ["Twist", "PoseStamped"])
def test_a_drone_whose_pose_has_no_height_stops_climbing_and_goes_on(kind):
    loop = ClosedLoop(formation(SLOTS, (6, 0, 5), command_type=kind))
    loop.report = lambda name, now: loop.feed(name, loop.world.measure(name) * (1, 1, 0, 1), now)
    assert loop.run(10).controllers["r0"].doubt is Doubt.STUCK_HEIGHT
    assert loop.run(40).positions[:, 2].max() < 1
    assert set(loop.reasons.values()) == {StopReason.CANNOT_CLIMB}
    assert loop.positions[:, 0].mean() == pytest.approx(6, abs=0.03)


def test_a_ground_robot_is_not_below_a_workspace_for_drones():
    box = {"workspace": {"min": [-9, -9, 1], "max": [9, 9, 3]}}
    loop = ClosedLoop(formation(SLOTS, (6, 0, 1), drive="differential") | box).run(25)
    assert (loop.reasons, loop.errors((6, 0, 0)).max() < 0.03) == ({}, True)
