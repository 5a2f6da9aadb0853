"""Whatever happens to one robot, the others do not go after it."""

import numpy as np
import pytest

from mwnppac_ros import ControlLaw, FormationLaw
from mwnppac_ros.control.reasons import HaltReason
from support.closed_loop import ClosedLoop, formation, ring
from support.whole_swarm import WholeSwarm

UP = np.array([0, 0, 1.5])
SLOTS = np.pad(ring(3), [(0, 0), (0, 1)])


def hovering(goal=None, *, starts=SLOTS + UP, slots=SLOTS, law=FormationLaw, **keys):
    loop = ClosedLoop(formation(slots, None, starts, **keys), law=law)
    loop.orders = loop.orders._replace(goal=goal)
    return loop.run(4)


def carry(loop, way, seconds, robots=(0,)):
    """Move robots along a way, whatever they are told."""
    poses, robots = loop.world._physics._poses, list(robots)
    starts, steps = poses[robots, :3], round(seconds / 0.05)
    for step in range(1, steps + 1):
        poses[robots, :3] = starts + np.array(way) * step / steps
        loop.step()
    return loop


def fall(loop, seconds=0.5):
    return carry(carry(loop, -UP, seconds), (0, 0, 0), 6)


def order(loop, **changes):
    loop.orders = loop.orders._replace(**changes)
    return loop


def others_heights(loop):
    return np.array(loop.trail)[:, 1:, 2]


@pytest.mark.parametrize("seconds", [0.5, 15], ids=["falls", "sinks"])
@pytest.mark.parametrize("goal", [None, (0, 0, None), (0, 0, 1.5), (9, 0, None), (9, 0, 1.5)])
def test_drones_keep_their_height_when_one_goes_down(goal, seconds):
    loop = fall(hovering(goal), seconds)
    assert np.abs(others_heights(loop) - 1.5).max() < 0.2
    assert [name for name, core in loop.cores.items() if core.report(loop.now).fault] == ["r0"]


def test_so_they_do_with_the_real_protocol():
    document = formation(SLOTS, None, SLOTS + UP) | {"protocol": {"aggregation": "tree"}}
    swarm = fall(WholeSwarm(document).run(4))
    assert np.abs(others_heights(swarm) - 1.5).max() < 0.2
    assert [name for name, core in swarm.cores.items() if core.report(swarm.now).fault] == ["r0"]


class Gentle(ControlLaw):
    def velocity(self, situation):
        return 0.5 * (situation.place - situation.position)


@pytest.mark.parametrize("law", [FormationLaw, Gentle])
@pytest.mark.parametrize("way", [(3, 1, 0), (0, 0, 3)])
def test_nobody_follows_a_robot_that_is_carried_off(way, law):
    loop = carry(hovering(law=law), way, 8)
    assert np.linalg.norm(loop.positions - SLOTS - UP, axis=1)[1:].max() < 0.15


def test_nor_one_that_is_carried_aside_on_a_journey():
    loop = carry(hovering((9, 0, None)), (0, 4, 0), 8)
    assert np.abs(loop.positions - SLOTS)[1:, 1].max() < 0.2


def test_new_orders_and_stops_take_them_no_lower():
    loop = fall(hovering((0, 0, 1.5)))
    for changes in [
        {"goal": (0.1, 0, None)},
        {"goal": None},
        {"stopped": True},
        {"stopped": False},
    ]:
        carry(order(loop, **changes), (0, 0, 0), 3)
    assert others_heights(loop).min() > 1.3


def test_one_that_lands_during_a_stop_comes_back_to_the_others():
    loop = carry(order(hovering(supervise=False), stopped=True).run(1), -UP, 2)
    order(loop, stopped=False).run(15)
    assert others_heights(loop).min() > 1.3
    assert np.ptp(loop.positions[:, 2]) < 0.05


def test_so_does_one_that_restarts_on_the_floor():
    loop = fall(hovering())
    assert isinstance(loop.reasons["r0"], HaltReason)
    loop.start("r0")
    loop.cores["r0"].hold(False)
    loop.run(12)
    assert others_heights(loop).min() > 1.3
    assert np.ptp(loop.positions[:, 2]) < 0.05


@pytest.mark.parametrize("stopped", [True, False])
def test_a_swarm_that_its_pilots_fly_up_stays_there(stopped):
    loop = order(hovering(starts=SLOTS, supervise=False), stopped=stopped).run(1)
    carry(carry(loop, (1, 0, 1.5), 2, range(3)), (0, 0, 0), 1, range(3))
    assert order(loop, stopped=False).run(6).errors((1, 0, 1.5)).max() < 0.35
    assert others_heights(fall(loop))[-1].min() > 1.0


def test_when_its_goal_lapses_it_rests_where_it_is_and_does_not_go_back():
    loop = order(hovering((9, 0, None)), goal=None).run(5)
    along = np.array(loop.trail)[:, :, 0].mean(axis=1)
    assert along[-1] > max(along.max() - 0.05, 1)
    before = loop.positions
    assert np.abs(carry(loop, (3, 0, 0), 5).positions - before)[1:].max() < 0.15


def test_a_drone_rises_to_its_place_above_robots_on_wheels():
    slots, wheels = SLOTS + np.outer([1, 0, 0], UP), {"drive": "differential"}
    loop = hovering(starts=SLOTS, slots=slots, each={1: wheels, 2: wheels}).run(12)
    assert loop.positions[0, 2] == pytest.approx(1.5, abs=0.1)
