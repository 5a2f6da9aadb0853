"""Lasers as they are mounted, and as they fail."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest

from mwnppac_ros.control.reasons import Doubt, StopReason
from mwnppac_ros.control.sensing.scans import Scan
from mwnppac_ros.simulation.world import World
from support.closed_loop import ClosedLoop, formation
from support.swarms import make_swarm

SLOTS = [(0, 0), (0, 9), (0, -9)]
POST = [[[1.1, 0.02], [1.1, 0.4]]]
MOUNTS = [
    {"scan_flipped": True},
    {"scan_yaw": math.pi / 2},
    {"scan_position": [-0.3, 0.0]},
    {"scan_position": [0.1, 0.3], "scan_yaw": -2, "scan_flipped": True},
]


def past_a_post(mounted, told):
    document = formation(SLOTS, (2.5, 0), each={0: {"avoid": True}}, walls=POST)
    truth = copy.deepcopy(document)
    truth["robots"]["r0"] |= mounted
    document["robots"]["r0"] |= told
    loop = ClosedLoop(document, world=World(make_swarm(truth), seed=0))
    return loop.run(25, until=lambda: loop.errors().max() < 0.05)


@pytest.mark.parametrize("mount", MOUNTS, ids=str)
def test_the_way_past_a_post_is_the_same_however_the_laser_is_mounted(mount):
    def clearance(loop):
        return np.linalg.norm(np.array(loop.trail)[:, 0, :2] - POST[0][0], axis=1).min()

    upright, told = past_a_post({}, {}), past_a_post(mount, mount)
    assert (told.world.collisions, told.errors().max() < 0.05) == (0, True)
    assert clearance(told) == pytest.approx(clearance(upright), abs=0.03)
    assert clearance(past_a_post(mount, {})) < clearance(upright) - 0.05


def test_a_laser_that_is_upside_down_counts_its_angles_clockwise():
    document = formation(SLOTS, walls=[[[-0.01, 1], [0.01, 1]]], scan_flipped=True)
    scan = World(make_swarm(document)).scan("r0")
    angle = scan.angle_min + scan.angle_increment * np.argmin(scan.ranges)
    assert (angle, scan.ranges.min()) == pytest.approx((-math.pi / 2, 1))


def seeing(ranges, goal=(5, 0), **settings):
    loop = ClosedLoop(formation(SLOTS, goal, each={0: {"avoid": True, **settings}}))
    geometry = {"angle_min": -math.pi, "angle_increment": math.tau / len(ranges)}
    scan = Scan(range_min=0.1, range_max=12, ranges=np.array(ranges, float), **geometry)
    loop.world.scan = lambda _: scan
    return loop


def test_a_laser_that_shows_nothing_is_warned_of():
    loop = seeing([math.inf] * 360).run(1.5)
    assert loop.controllers["r0"].doubt is None
    loop.run(3)
    assert (loop.controllers["r0"].doubt, loop.reasons) == (Doubt.EMPTY_SCAN, {})


def test_or_stops_the_robot_if_the_key_says_so():
    loop = seeing([math.inf] * 360, dead_sensor="stop").run(10)
    assert loop.reasons == {"r0": StopReason.EMPTY_SCAN}
    assert loop.positions[0, 0] < 1


def test_echoes_from_its_own_body_that_block_every_direction_are_reported():
    ranges = np.full(360, 8.0)
    ranges[[60, 180, 300]] = -math.inf
    loop = seeing(ranges).run(1)
    assert loop.reasons == {"r0": StopReason.BOXED_IN}


def test_echoes_that_block_only_its_way_are_reported_too():
    ranges = np.full(360, 8.0)
    ranges[[111, 249]] = -math.inf
    loop = seeing(ranges, drive="differential").run(30)
    assert loop.reasons == {"r0": StopReason.BLOCKED}
    assert loop.moves(10)[1][0] < 0.01


def test_with_four_beams_a_robot_turns_one_to_where_it_goes():
    loop = seeing([3.0] * 4, goal=(1, 1)).run(15)
    assert loop.errors().max() < 0.03
    assert loop.world.poses[0, 3] > math.radians(30)


def test_a_drone_that_keeps_its_heading_says_that_it_cannot_see_its_way():
    loop = seeing([3.0] * 4, goal=(1, 1), command_type="PoseStamped").run(20)
    assert loop.reasons == {"r0": StopReason.UNSEEN}


@pytest.mark.parametrize("no_echo", [math.inf, 0.0, math.nan])
def test_a_robot_passes_a_post_however_its_laser_writes_no_echo(no_echo):
    walls = [*POST, [[-2, -1], [-2, 1]]]
    loop = ClosedLoop(formation(SLOTS, (2.5, 0), each={0: {"avoid": True}}, walls=walls))
    plain = loop.world.scan

    def scan(name):
        scan = plain(name)
        return replace(scan, ranges=np.where(scan.ranges == np.inf, no_echo, scan.ranges))

    loop.world.scan = scan
    loop.run(25, until=lambda: loop.errors().max() < 0.05)
    assert (loop.world.collisions, loop.errors().max() < 0.05) == (0, True)


def test_nan_stays_a_failed_beam_once_the_laser_has_written_no_echo_as_infinity():
    ranges = np.array([math.inf] * 90 + [math.nan] * 180 + [3.0] * 90)
    loop = seeing(ranges, command_type="PoseStamped").run(1)
    loop.world.scan("r0").ranges[:90] = 3.0
    assert loop.run(20).reasons == {"r0": StopReason.UNSEEN}


@pytest.mark.parametrize("reading", [math.nan, 0.0])
def test_scans_with_no_reading_are_not_called_missing(reading):
    assert seeing([reading] * 360).run(2).reasons == {"r0": StopReason.NO_READING}


@pytest.mark.parametrize(("radius", "aside"), [(0.13, 0.0), (0.24, 0.0), (0.24, 0.15)])
def test_robots_that_see_only_each_others_laser_pass_with_their_hulls_apart(radius, aside):
    slots, starts = [(-0.8, 0), (0.8, aside), (0, 2)], [(0.8, 0), (-0.8, aside), (0, 2)]
    keys = {"drive": "differential", "avoid": True, "max_speed": 0.25, "yaws": [3.14, 0, 0]}
    document = formation(slots, np.mean(slots, axis=0).tolist(), starts, radius=radius, **keys)
    housings = copy.deepcopy(document)
    housings["defaults"]["radius"] = 0.04
    loop = ClosedLoop(document, world=World(make_swarm(housings), seed=0))
    loop.run(60, until=lambda: loop.errors().max() < 0.05)
    trail = np.array(loop.trail)
    assert np.linalg.norm(trail[:, 0, :2] - trail[:, 1, :2], axis=1).min() > 2 * radius + 0.03
    assert loop.errors().max() < 0.05
