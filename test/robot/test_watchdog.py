"""When the last command of a robot's core must not stand."""

import pytest

from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.protocol.orders.order import Subject
from support.closed_loop import formation, ring
from support.whole_swarm import WholeSwarm


@pytest.fixture
def swarm():
    return WholeSwarm(formation(ring(3), goal=(9, 0)) | {"protocol": {"aggregation": "tree"}}).run(
        1
    )


def test_a_stalled_loop_is_blamed_and_not_the_poses_that_it_holds_up(swarm):
    core, now = swarm.cores["r0"], swarm.now
    assert (core.must_stop(now + 0.4), core.must_stop(now + 0.6)) == (None, StopReason.STALLED)
    assert core.controller.stop(StopReason.STALLED) == Velocity()
    assert str(core.condition(now + 5)) == f"not steering: {StopReason.STALLED}"


def test_a_stop_that_came_during_the_law_overrules_its_command(swarm):
    core = swarm.cores["r0"]
    swarm.give(subject=Subject.MOTION, stopped=True)
    swarm.network.run_to(swarm.now + 0.01)
    assert core.must_stop(swarm.now + 0.01) is StopReason.BY_OPERATOR
    assert core.steer(swarm.now + 0.01) == Velocity()
    assert core.must_stop(swarm.now + 0.01) is None


def test_a_paused_simulator_is_no_stall_and_lets_a_stop_through(swarm):
    core, now = swarm.cores["r0"], swarm.now
    core.take_simulated_time(100.0, now)
    core.note_alive(now + 1)
    assert core.must_stop(now + 1) is None
    swarm.give(subject=Subject.MOTION, stopped=True)
    swarm.network.run_to(now + 1)
    core.controller.stop(StopReason.NO_CENTROID)
    assert core.must_stop(now + 1) is StopReason.BY_OPERATOR
    core.note_alive(now + 3)
    assert core.must_stop(now + 3) is StopReason.CLOCK_STANDS
