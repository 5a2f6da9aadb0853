"""What a controller's behaviour depends on: its live keys, its orders and a run's seed."""

import math
import os
import time

import numpy as np
import pytest

from mwnppac_ros.control.reasons import PoseProblem, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.protocol.orders.book import ActiveOrders
from support.closed_loop import ClosedLoop, formation, ring
from support.whole_swarm import WholeSwarm, five

STOP = ActiveOrders(None, stopped=True)


@pytest.mark.parametrize(("max_speed", "jumps"), [(0.5, True), (5.0, False)])
def test_a_changed_max_speed_reaches_the_pose_filter(max_speed, jumps):
    loop = ClosedLoop(formation(ring(3))).run(1)
    loop.settings["r0"].change({"max_speed": max_speed})
    loop.feed("r0", (2, 0, 0, 0), loop.now)  # A metre from its last pose.
    assert (loop.filters["r0"].sense(loop.now) is PoseProblem.JUMPED) == jumps


@pytest.mark.parametrize(
    ("max_speed", "reason"), [(0.5, StopReason.OFF_SET_POINT), (5.0, StopReason.BY_OPERATOR)]
)
def test_a_changed_max_speed_reaches_the_set_points(max_speed, reason):
    loop = ClosedLoop(formation(ring(3), command_type="PoseStamped"))
    controller = loop.controllers["r0"]
    controller.steer(Pose(position=(0, 0, 0)), STOP, 0.0)
    loop.settings["r0"].change({"max_speed": max_speed})
    controller.steer(Pose(position=(6, 0, 0)), STOP, 0.1)
    assert controller.reason is reason


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_changed_keys_steer_as_if_the_file_had_them(drive):
    keys = {"gain": 1, "max_speed": 0.3, "max_turn_rate": 1, "max_acceleration": 0.5}
    keys |= {"arrive_within": 0.05}
    speeds = {"cruise_speed": 0.25, "turn_rate": 0.2}

    def trail(in_file, changed):
        document = formation(ring(3), (1, 1), ring(3, 1.5), drive=drive, avoid=True, **in_file)
        loop = ClosedLoop(document | speeds)
        for settings in loop.settings.values():
            settings.change(changed)
        return np.array(loop.run(5).trail)

    assert trail({}, keys) == pytest.approx(trail(keys, {}), abs=1e-9)
    assert np.abs(trail({}, keys) - trail({}, {})).max() > 0.1


def test_the_same_goal_with_no_height_is_no_new_goal_when_it_is_given_again():
    swarm = WholeSwarm(five())
    swarm.give(goal=(0.3, 0.0, None))
    swarm.settle().run(1)

    def stays_arrived(goal):
        swarm.give(goal=goal)
        return all(swarm.run(0.05).arrived for _ in range(10))

    assert stays_arrived((0.3, 0.0, None))
    assert not stays_arrived((0.3, 0.0, 0.0))


def test_a_run_follows_from_its_seed_and_reads_no_clock(monkeypatch):
    def trail(seed):
        document = formation(ring(5), starts=ring(5, 3), yaws=[math.pi] * 5, drive="differential")
        with monkeypatch.context() as patch:
            for module, name in (os, "urandom"), (time, "monotonic"), (time, "time"):
                patch.delattr(module, name)
            return np.array(ClosedLoop(document, seed=seed).run(2).trail)

    assert np.array_equal(trail(0), trail(0))
    assert not np.array_equal(trail(0), trail(1))
