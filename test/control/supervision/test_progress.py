"""A robot that gets nowhere rests, says why, and goes on when something changes."""

import math

import numpy as np
import pytest

from mwnppac_ros import ControlLaw
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.robots.wheeled import Wheeled
from mwnppac_ros.simulation.world import World
from support.closed_loop import ClosedLoop, formation, grid, ring
from support.swarms import make_swarm

DOOR = [[[3.5, 0.5], [3.5, 6.5]], [[3.5, -0.5], [3.5, -6.5]]]
SLOTS = grid(4, 2)


def test_robots_at_a_door_that_is_too_narrow_rest_and_say_so():
    document = formation(ring(6), (7, 0), walls=DOOR, drive="differential", avoid=True)
    loop = ClosedLoop(document, physics=Wheeled).run(70)
    assert set(loop.reasons.values()) == {StopReason.BLOCKED}
    assert 3 * loop.moves(20)[1].max() / math.tau < 0.5
    assert loop.world.collisions == 0

    loop.orders = ActiveOrders((0, 0, 0))
    assert loop.run(1).reasons == {}


def test_a_blocked_robot_goes_on_when_the_way_opens():
    document = formation(SLOTS, (4, 0), walls=[[[2, -9], [2, 9]]], avoid=True)
    loop = ClosedLoop(document).run(40)
    assert loop.reasons == dict.fromkeys(["r2", "r3"], StopReason.BLOCKED)
    for robot, position in zip(document["robots"].values(), loop.positions, strict=True):
        robot["position"] = position.tolist()
    time, loop.world = loop.world.time, World(make_swarm(document | {"walls": []}), seed=1)
    loop.world.time = time
    assert (loop.run(15).errors().max() < 0.03, loop.reasons) == (True, {})


def test_a_place_outside_the_workspace_is_named():
    box = {"workspace": {"min": [-3, -3], "max": [3, 3]}}
    loop = ClosedLoop(formation(SLOTS, (2.5, 0)) | box).run(30)
    assert loop.reasons == dict.fromkeys(["r2", "r3"], StopReason.AT_BOUND)


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_a_wide_dead_band_is_named_with_its_cure(drive):
    def settled(**settings):
        return ClosedLoop(
            formation(SLOTS, (0.15, 0), drive=drive, dead_band=0.09, gain=0.5, **settings)
        ).run(25)

    assert set(settled().reasons.values()) == {StopReason.NO_PROGRESS}
    assert settled(arrive_within=0.2).reasons == {}


def test_a_narrower_one_only_makes_the_arrival_coarser():
    loop = ClosedLoop(formation(SLOTS, (0.05, 0), dead_band=0.12)).run(25)
    assert (loop.reasons, set(loop.commands.values())) == ({}, {Velocity()})


def test_a_released_bundles_arrival_is_obeyed_and_the_robot_still_comes_to_rest():
    settings = {"drive": "differential", "pose_noise": 0.03, "arrive_within": 0.01}
    loop = ClosedLoop(formation(SLOTS, (1, 0), **settings), pose_every=2).run(70)
    assert set(loop.reasons.values()) == {StopReason.NO_PROGRESS}
    assert 2 * loop.moves(30)[1].mean() / math.tau < 0.5


def test_a_ground_robot_that_is_told_to_sink_arrives_and_names_the_key():
    starts = np.pad(SLOTS, [(0, 0), (0, 1)], constant_values=0.3)

    def settled(**settings):
        return ClosedLoop(formation(SLOTS, (2, 0), starts, **settings), physics=Wheeled).run(35)

    loop = settled()
    assert set(loop.reasons.values()) == {StopReason.CANNOT_CLIMB}
    assert loop.errors((2, 0, 0.3)).max() < 0.03
    assert settled(command_vertical=False).reasons == {}


def test_a_law_that_goes_round_in_circles_is_making_progress():
    class Orbit(ControlLaw):
        def velocity(self, situation):
            outward = situation.position - situation.centroid
            return (
                np.cross([0, 0, math.tau / 8], outward) + (0.4 - np.linalg.norm(outward)) * outward
            )

    loop = ClosedLoop(formation(ring(4, 0.4), None), law=Orbit).run(40)
    assert {reason for row in loop.stops[5:] for reason in row} == {None}


def test_a_formation_that_creeps_is_making_progress():
    loop = ClosedLoop(
        formation(SLOTS, (5, 0), dead_band=0) | {"stretch": 0.06, "cruise_speed": 0}
    ).run(40)
    assert {reason for row in loop.stops[5:] for reason in row} == {None}
    assert 0.5 < loop.positions[:, 0].mean() < 1.5
