"""Drones on set-points, whose autopilot has a zero of its own."""

import numpy as np
import pytest

from mwnppac_ros import FormationLaw
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.frames import fix_of
from mwnppac_ros.control.motion import SetPoint
from mwnppac_ros.control.reasons import Doubt, Halt, HaltReason, PoseProblem, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.orders.book import ActiveOrders
from support import rough
from support.cases import thorough
from support.closed_loop import ClosedLoop, formation
from support.swarms import make_swarm

HOME = (47.397742, 8.545594, 535.3)
"""Its height is above the ellipsoid, which lies 47 m below sea level there."""
SLOTS = np.array([[2, 0, 5], [-2, 0, 5], [0, 0, 5]])
STOP = ActiveOrders(None, stopped=True)


@pytest.mark.parametrize(("offset", "wind"), [(0.3, 0), (0.6, 0), (2, 0), (50, 0), (0.6, 3)])
def test_a_stopped_crazyflie_comes_to_rest(offset, wind):
    loop = rough.drones(3, (offset, 0, 0), (wind, 0, 0), stopped=True)
    assert loop.moves(2)[0].max() < 0.002
    assert loop.errors().max() == pytest.approx(offset, abs=0.15 if wind else 0.01)


@pytest.mark.parametrize("robots", [6, *thorough([20])])
@pytest.mark.parametrize(("offset", "wind"), [((2, 0, 0), 0), ((0, 0.6, -1), 0), ((0, 0, 0), 3)])
def test_crazyflies_take_up_an_offset_and_the_wind(robots, offset, wind):
    loop = rough.drones(robots, offset, (wind, 0, 0), stopped=False)
    assert loop.moves(2)[0].max() < 0.002
    assert (loop.errors().max() < 0.03, loop.reasons) == (True, {})


def test_an_offset_beyond_the_leash_is_named_and_not_chased():
    loop = ClosedLoop(
        formation(SLOTS, (0, 0, 5), SLOTS, command_type="PoseStamped", autopilot_zero=[5, 0])
    ).run(40)
    assert len(loop.reasons) == 3
    assert loop.moves(10)[0].max() < 0.001
    assert loop.errors().max() < 5.1


def test_a_stop_in_flight_holds_about_where_the_drone_is_whatever_the_offset():
    settings = {"command_type": "PoseStamped", "autopilot_zero": [0.4, -0.3, 0.2]}
    loop = ClosedLoop(formation(SLOTS, (50, 0, 5), SLOTS, **settings)).run(15)
    assert loop.moves(1)[0].min() > 0.4
    before, loop.orders = loop.positions, STOP
    assert np.linalg.norm(loop.run(30).positions - before, axis=1).max() < 0.3


@pytest.mark.parametrize("lag", [0.3, 0.6])
def test_a_sluggish_autopilot_settles(lag):
    settings = {"command_type": "PoseStamped", "motor_lag": lag, "autopilot_zero": [0.5, 0]}
    loop = ClosedLoop(formation(SLOTS, (2, 0, 5), SLOTS, **settings)).run(50)
    assert (loop.errors().max() < 0.04, loop.reasons) == (True, {})
    assert loop.moves(5)[0].max() < 0.01


def under_gnss(datum, **settings):
    """The drones hover 5 m above HOME, which is their autopilot's zero, whatever `datum` says."""
    keys = {"pose_type": "NavSatFix", "command_type": "PoseStamped", **settings}
    each = {k: {"origin": {"position": [0, 0]}} for k in range(3)}
    loop = ClosedLoop(formation(SLOTS, None, SLOTS, each=each, **keys) | {"datum": datum})

    def report(name, now):
        position = tuple(loop.world.measure(name)[:3])
        loop.filters[name].take_fix(
            fix_of(position, HOME), valid=True, stamp=int(now * 1e9), now=now
        )
        if "autopilot_topic" in settings:
            pose = Pose(position=position, yaw=0.0, arrived=now)
            loop.controllers[name].set_points.take_autopilot_pose(pose)

    loop.report = report
    return loop


@pytest.mark.parametrize("settings", [{}, {"autopilot_topic": "local"}], ids=str)
@pytest.mark.parametrize("datum", [HOME, (*HOME[:2], 534.7), (*HOME[:2], 488.0), HOME[:2]])
def test_a_stopped_drone_stays_where_it_hovers_whatever_the_datum(datum, settings):
    loop = under_gnss(datum, **settings)
    loop.orders = STOP
    assert loop.run(10).positions == pytest.approx(SLOTS, abs=0.02)
    assert (loop.commands["r0"] is None) == (not settings)


@pytest.mark.parametrize("datum", [(*HOME[:2], 488.0), HOME[:2], (47.3982, 8.5456)])
def test_with_the_autopilots_own_pose_the_datum_does_not_matter(datum):
    loop = under_gnss(datum, autopilot_topic="local").run(0.5)
    centre = np.mean([source.sense(0.5).position for source in loop.filters.values()], axis=0)
    loop.orders = ActiveOrders((centre[0] + 2, centre[1], None))
    assert loop.run(20).positions == pytest.approx(np.add(SLOTS, (2, 0, 0)), abs=0.06)
    assert (loop.reasons, loop.controllers["r0"].doubt) == ({}, None)


@pytest.mark.parametrize("datum", [(*HOME[:2], 488.0), HOME[:2]])
def test_without_it_a_datum_at_the_wrong_height_gets_no_set_point(datum):
    loop = under_gnss(datum).run(10)
    assert set(loop.reasons.values()) == {StopReason.WRONG_HEIGHT}
    assert loop.positions == pytest.approx(SLOTS)


def test_and_a_good_datum_flies_with_a_warning():
    loop = under_gnss((*HOME[:2], 534.7))
    loop.orders = ActiveOrders((2, 0, 5.6))
    assert loop.run(25).positions == pytest.approx(np.add(SLOTS, (2, 0, 0)), abs=0.06)
    assert loop.controllers["r0"].doubt is Doubt.UNPLACED_SET_POINTS


def test_it_holds_when_the_autopilots_pose_ends():
    loop = ClosedLoop(
        formation(SLOTS, (9, 0, 5), SLOTS, command_type="PoseStamped", autopilot_topic="a")
    )
    assert set(loop.run(1).commands.values()) == {None}
    loop.controllers["r0"].set_points.take_autopilot_pose(Pose(position=(2, 0, 5), arrived=1.0))
    assert "r0" not in loop.run(0.3).reasons
    assert loop.run(5).reasons["r0"] is StopReason.NO_AUTOPILOT_POSE
    assert loop.moves(1)[0].max() < 0.001


def test_a_drone_that_a_pilot_hands_back_goes_on_from_where_it_is():
    settings = {"command_type": "PoseStamped", "silent_after": 3, "autopilot_zero": [0.5, 0]}
    loop = ClosedLoop(formation(SLOTS, (1, 0, 5), SLOTS, **settings)).run(20)
    loop.orders, take_command = STOP, loop.world.take_command
    loop.run(0.5).world.take_command = lambda *_: None
    for name, position in zip(loop.swarm.names, loop.positions, strict=True):
        take_command(name, SetPoint(tuple(position + np.array([-0.5, 0, 2.5])), 0.0))
    handed_back = loop.run(12).positions
    loop.orders, loop.world.take_command = ActiveOrders(None), take_command
    assert loop.run(10).positions == pytest.approx(handed_back, abs=0.05)
    assert loop.reasons == {}


def test_a_silence_before_the_first_move_halts_nobody():
    settings = {"command_type": "PoseStamped", "silent_after": 1, "autopilot_zero": [1.5, 0]}
    loop = ClosedLoop(formation(SLOTS, (0, 0, 5), SLOTS, **settings))
    loop.orders = STOP
    loop.run(8).orders = ActiveOrders((0, 0, 5))
    assert (loop.run(30).errors().max() < 0.04, loop.reasons) == (True, {})


def stopped_at(position, **settings):
    robots = {"a": {"slot": [0, 0], "command_type": "PoseStamped", **settings}, "b": {}, "c": {}}
    swarm, halt = make_swarm({"robots": robots}), Halt()
    controller = Controller(
        settings=Settings(swarm.robots["a"]),
        entropy=KeyStream(b"votes"),
        swarm=swarm,
        law=FormationLaw(),
        halt=halt,
    )
    if settings:
        controller.set_points.take_autopilot_pose(Pose(position=position))
    assert controller.steer(Pose(position=position), STOP, 0.0).position == position
    return controller, halt


def test_after_a_reset_of_its_pose_the_old_set_point_is_not_sent():
    controller, halt = stopped_at((8, 0, 5))
    halt.reason = HaltReason.ODOMETRY_RESET
    assert controller.steer(PoseProblem.RESET, STOP, 1.0) is None


@pytest.mark.parametrize(
    ("reset", "gap"), [((6.5, 0, 5), 0.03), ((0, 0, 0), 0.03), ((8, 0, 11), 9)]
)
def test_the_hold_moves_with_the_autopilots_frame_or_with_a_pilot_far_away(reset, gap):
    controller, _ = stopped_at((8, 0, 5), autopilot_topic="local")
    controller.set_points.take_autopilot_pose(Pose(position=reset, arrived=gap))
    pose = Pose(position=(8, 0, 5.01), arrived=gap)
    assert controller.steer(pose, STOP, gap).position == pytest.approx(reset)
