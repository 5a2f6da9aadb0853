"""The formation forms up, turns and changes shape in step, on robots that lag."""

import math
from itertools import groupby

import numpy as np
import pytest

from mwnppac_ros import ControlLaw
from mwnppac_ros.control.formation.manoeuvre import TRANSITIONS, Event, Phase
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import StopReason
from support import missions
from support.closed_loop import ClosedLoop, formation, ring, shaped

SHAPES = {"ring": {"circle": 1.0}, "row": {"line": 1.0}}


def formed(**keys):
    return ClosedLoop(shaped(ring(4), SHAPES, **keys)).run(1.5)


def stick(loop, name):
    take_command = loop.world.take_command
    loop.world.take_command = lambda n, order: take_command(n, Velocity() if n == name else order)


def test_wheeled_robots_with_no_lasers_form_up_turn_and_change_shape_without_touching():
    loop = missions.parade(6, seed=0)
    assert loop.arrived
    assert loop.errors((2, 0, 0)).max() < 0.1
    assert loop.world.collisions == 0
    assert missions.closest(loop) > 0.4


def test_six_pass_a_door_as_a_column():
    loop = missions.door(seed=0)
    assert loop.errors((6, 0, 0)).max() < 0.1
    assert loop.world.collisions == 0


def test_a_turn_is_rigid_and_goes_the_short_way_about_the_centroid():
    slots = np.array([[5, 5], [6.5, 5], [5, 6], [4, 4.5]])
    loop = ClosedLoop(formation(slots, starts=slots - slots.mean(axis=0))).order(yaw=-1 + math.tau)
    trail = np.array(loop.trail)[..., :2]
    gaps = np.linalg.norm(trail[:, :, None] - trail[:, None], axis=3)
    assert np.abs(gaps - gaps[0]).max() < 0.1
    assert np.abs(trail.mean(axis=1)).max() < 0.03
    assert loop.errors().max() < 0.05
    assert loop.world.time < 8


def test_all_make_a_half_turn_the_same_way():
    loop = formed().order(yaw=math.pi)
    assert loop.errors().max() < 0.05
    assert missions.closest(loop) > 1.3


def test_all_cover_the_same_share_of_their_ways():
    ways = np.array([[3, 0], [-1, 0.5], [-1.5, -1], [-0.5, 0.5]])
    loop = ClosedLoop(formation(ring(4, 3), starts=ring(4, 3) - ways)).order()
    gone = np.array(loop.trail)[..., :2] - (ring(4, 3) - ways)
    share = gone[:, 0, 0] / 3
    assert np.abs(gone - share[:, None, None] * ways).max() < 0.08
    assert share[-1] == pytest.approx(1, abs=0.02)


def test_wheeled_robots_face_their_way_before_any_sets_off():
    loop = formed(drive="differential", yaws=[math.pi / 2, 0, math.pi / 2, math.pi])
    before = loop.positions
    loop.orders = loop.orders._replace(yaw=1.0)
    loop.run(9, until=lambda: np.abs(loop.positions - before).max() > 0.02)
    tangents = np.arange(1, 5) * math.pi / 2
    assert np.cos(loop.world.poses[:, 3] - tangents).min() > 0.9


def test_the_shape_changes_on_the_move():
    loop = formed(goal=(30, 0)).run(3)
    loop.orders = loop.orders._replace(shape="row")
    loop.run(20, until=lambda: loop.errors(loop.positions.mean(axis=0)).max() < 0.05)
    speeds = np.diff(np.array(loop.trail)[80:, :, 0].mean(axis=1)) / 0.05
    assert loop.world.time < 20
    assert speeds.min() > 0
    assert speeds.mean() > 0.2


@pytest.mark.parametrize("order", [{"yaw": 3.0}, {"shape": "row"}])
def test_a_stuck_robot_holds_up_a_turn_or_a_change(order):
    loop = ClosedLoop(shaped(ring(4, 3), {"ring": {"circle": 3}, "row": {"line": 9}})).run(1)
    before = loop.positions
    stick(loop, "r0")
    assert not loop.order(30, **order).arrived
    assert np.linalg.norm(loop.positions - before, axis=1).max() < 2 * loop.swarm.stretch
    assert loop.moves(5)[0].max() < 0.05


def test_stops_and_resumes_do_not_let_the_others_leave_a_stuck_robot():
    loop = formed(goal=(30, 0))
    stick(loop, "r0")
    for _ in range(4):
        loop.orders = loop.run(8).orders._replace(stopped=True)
        loop.orders = loop.run(1).orders._replace(stopped=False)
    assert loop.errors(loop.positions[0] - loop.places((0, 0, 0))[0]).max() < 1.65


@pytest.mark.parametrize("order", [{"yaw": 2.0}, {"shape": "row"}])
def test_a_robot_that_restarts_midway_falls_back_in_step(order):
    loop = formed(goal=None).order(3, **order)
    loop.start("r1")
    assert loop.order(20).arrived
    assert loop.errors(loop.positions.mean(axis=0)).max() < 0.05
    assert np.abs(loop.positions.mean(axis=0)).max() < 0.3


def test_the_heading_stays_with_no_order_for_it_and_through_a_restart():
    loop = formed().order(yaw=0.7).run(1)
    before = loop.positions
    loop.start("r0")
    assert np.abs(loop.order(yaw=None).run(3).positions - before).max() < 0.03


def test_after_a_stop_midway_they_go_on_in_step():
    loop = formed().order(3, shape="row")
    loop.orders = loop.orders._replace(stopped=True)
    assert loop.run(2).moves(0.5)[0].max() < 0.01
    assert loop.order(stopped=False).errors().max() < 0.05
    assert missions.closest(loop) > 0.6


def test_a_law_of_ones_own_gets_its_slot_in_the_ordered_shape_and_heading():
    class OwnPlace(ControlLaw):
        def velocity(self, situation):
            return situation.goal + situation.slot - situation.mean_slot - situation.position

    loop = ClosedLoop(shaped(ring(4), SHAPES, dead_band=0), law=OwnPlace)
    assert loop.order(40, shape="row", yaw=1.0).errors().max() < 0.05


def test_a_moving_goal_is_followed_closely():
    assert missions.following(6, seconds=8) < 0.5


def test_a_stream_of_goals_does_not_hide_a_blocked_robot():
    loop = formed(walls=[[[1.5, -9], [1.5, 9]]], avoid=True)
    for step in range(125):
        loop.orders = loop.run(0.2).orders._replace(goal=(5 + step / 100, 0, 0))
    assert StopReason.BLOCKED in {reason for row in loop.stops for reason in row}


def test_the_table_gives_the_phase_after_every_event():
    standing, waiting, paused, moving = Phase
    assert {e: [TRANSITIONS[e].get(phase, phase) for phase in Phase] for e in Event} == {
        Event.STOP: [standing, standing, standing, standing],
        Event.ORDER_AT_REST: [standing, waiting, waiting, waiting],
        Event.ORDER_ON_THE_MOVE: [standing, waiting, paused, paused],
        Event.OBJECTION: [standing, waiting, paused, paused],
        Event.CONSENT: [moving, moving, moving, moving],
    }


def test_orders_lead_all_robots_through_the_same_phases():
    loop = ClosedLoop(shaped(ring(4), SHAPES)).run(0.15)

    def phases(seconds, **order):
        seen, loop.orders = [], loop.orders._replace(**order)
        for _ in range(round(seconds / 0.05)):
            (phase,) = {c.pace.manoeuvre.phase for c in loop.run(0.05).controllers.values()}
            seen.append(phase)
        return [phase for phase, _ in groupby(seen)]

    assert phases(2) == [Phase.STANDING, Phase.MOVING]
    assert phases(1, yaw=2.0) == [Phase.WAITING, Phase.MOVING]
    assert phases(2, shape="row") == [Phase.PAUSED, Phase.MOVING]
    assert phases(1, stopped=True) == [Phase.STANDING]
    assert phases(2, stopped=False) == [Phase.STANDING, Phase.MOVING]
