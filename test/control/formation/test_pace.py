"""The formation cruises at any size, a stuck robot holds it, and it knows when it has arrived."""

import numpy as np
import pytest

from mwnppac_ros import ControlLaw
from mwnppac_ros.bundles.bundle import load_bundle
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.protocol.orders.book import ActiveOrders
from support import rough
from support.cases import thorough
from support.closed_loop import ClosedLoop, formation, grid, ring
from support.swarms import make_swarm


@pytest.mark.parametrize("robots", [6, *thorough([20])])
def test_ten_metres_take_little_longer_than_at_full_speed(robots):
    seconds, off_place = rough.journey(robots)
    assert seconds < 1.4 * 10 / 0.5
    assert off_place < 0.15


def test_noise_does_not_jam_the_brake():
    assert rough.journey(6, noise=0.2)[0] < 1.2 * rough.journey(6)[0]


@pytest.mark.parametrize(("robots", "stuck_at"), [(6, 0), (6, 6), *thorough([(20, 6)])])
def test_a_stuck_robot_holds_the_others_within_the_stretch(robots, stuck_at):
    assert 1 < rough.held_back(robots, stuck_at) < 1.65


def test_so_does_one_that_is_stopped():
    loop = ClosedLoop(formation(grid(12), (50, 0), each={0: {"avoid": True}})).run(4)
    loop.world.scan = lambda _: rough.NO_READINGS
    assert loop.run(25).errors(loop.positions[0] - loop.places((0, 0, 0))[0]).max() < 1.65


@pytest.mark.parametrize("delay", [*thorough([0.1]), 0.9])
def test_it_does_not_overshoot_its_goal(delay):
    loop = ClosedLoop(formation(grid(12), (4, 0)) | {"stretch": 1.5}, delay=delay).run(25)
    assert np.array(loop.trail)[:, :, 0].mean(axis=1).max() < 4.03
    assert loop.errors().max() < 0.03


def test_with_no_new_centroid_it_cruises_no_further_than_the_stretch():
    loop = ClosedLoop(formation(grid(6), (50, 0), estimate_timeout=20)).run(5)
    before = loop.positions
    for controller in loop.controllers.values():
        controller.take_estimate = lambda *_: None
    assert np.linalg.norm(loop.run(19).positions - before, axis=1).max() < 1.5


def test_robots_that_are_locked_out_do_not_herd_the_formation_off_its_goal():
    # Three stand behind a wall. Their pull on the centroid is beyond the law's `reach`.
    slots = grid(9)
    starts = slots + np.outer(slots[:, 0] > 0.5, (1.5, 0))
    document = formation(slots, starts=starts, walls=[[[2.2, -9], [2.2, 9]]], avoid=True)
    loop = ClosedLoop(document | {"stretch": 1.5}).run(30)
    assert loop.errors()[:6].max() < 0.4
    assert loop.moves(10)[0][:6].max() < 0.02


def test_a_law_of_ones_own_that_knows_nothing_of_this_still_arrives():
    class Gentle(ControlLaw):
        def velocity(self, situation):
            return 0.5 * (situation.place - situation.position)

    assert (
        ClosedLoop(formation(ring(4), (2, 0), dead_band=0), law=Gentle).run(30).errors().max()
        < 0.02
    )


def arrived(loop):
    return {controller.has_arrived(loop.orders) for controller in loop.controllers.values()}


def test_a_centroid_at_the_goal_is_no_arrival():
    starts = ring(4) + np.array([[0.5, 0], [0, 0], [-0.5, 0], [0, 0]])
    loop = ClosedLoop(formation(ring(4), starts=starts)).run(0.5)
    assert np.linalg.norm(loop.positions.mean(axis=0)) < 0.01
    assert arrived(loop) == {False}
    loop.run(10, until=lambda: True in arrived(loop))
    assert loop.errors().max() < 0.05
    assert arrived(loop.run(3)) == {True}

    loop.orders = ActiveOrders((0, 1, 0))
    assert arrived(loop) == {False}


def test_provisioning_shares_a_speed_that_the_slowest_can_keep(bundles):
    document = formation(ring(3), each={1: {"max_speed": 0.2}})
    assert load_bundle(bundles(document)["r0"]).swarm.cruise_speed == pytest.approx(0.17)
    assert load_bundle(bundles(document | {"cruise_speed": 0})["r0"]).swarm.cruise_speed == 0
    del document["robots"]["r2"]["slot"]
    assert load_bundle(bundles(document)["r0"]).swarm.cruise_speed is None
    with pytest.raises(InputError, match="cruise_speed: would leave robots with no slot behind"):
        make_swarm(document | {"cruise_speed": 0.1})
