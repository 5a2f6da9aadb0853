"""Bases and sensors that go wrong: what a robot does, and what its log and `status` say."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import Doubt, HaltReason, StopReason
from mwnppac_ros.simulation.world import World
from support.operated import OperatedSwarm, lined_up
from support.swarms import STARTS, make_swarm


@pytest.fixture
def status_of(mwnppac):
    def ask(name):
        code, out, _ = mwnppac("status", "--json")
        robot = json.loads(out)["robots"][name]
        return code, robot["state"], robot["why"]

    return ask


def test_a_halt_is_told_outlasts_a_restart_and_ends_on_resume(operated, status_of, mwnppac, caplog):
    # Its base faces west, and reads a velocity as east, north and up, as mavros does.
    truth = make_swarm(lined_up([3, 0], {"r1": {"yaw": math.pi, "command_frame": "world"}}))
    loop = operated(lined_up([3, 0]), world=World(truth, seed=0))
    loop.until(lambda: f"r1: not steering: {HaltReason.WRONG_WAY}" in caplog.text)
    assert status_of("r1") == (1, "not steering", HaltReason.WRONG_WAY)
    assert (travelled := loop.travelled("r1")) < 1

    loop.swarm.robots["r1"] = replace(loop.swarm.robots["r1"], command_frame="world")
    estimates = len(loop.seen_by("r1"))
    loop.start(*STARTS)
    loop.until(lambda: len(loop.seen_by("r1")) >= estimates + 10)
    assert status_of("r1") == (1, "not steering", HaltReason.WRONG_WAY)
    assert loop.travelled("r1") == travelled

    assert mwnppac("resume")[0] == 0
    loop.until(lambda: loop.error([3, 0]) < 0.05)
    assert status_of("r1") == (0, "running", "")


class OnWheels(OperatedSwarm):
    """r1 counts its way from `zero`."""

    zero = np.zeros(4)

    def report(self, name, now):
        if name == "r1":
            self.feed(name, self.world.measure(name) - self.zero, now, odometry=True)
        else:
            super().report(name, now)


def test_a_robot_whose_odometry_restarts_waits_for_resume(operated, status_of, caplog):
    loop = operated(lined_up([1, 0], {"r1": {"origin": {"position": STARTS["r1"]}}}), OnWheels)
    loop.until(lambda: loop.error([1, 0]) < 0.03)
    loop.zero = loop.world.poses[0].copy()
    loop.until(lambda: HaltReason.ODOMETRY_RESET in caplog.text)
    assert status_of("r1") == (1, "no pose", HaltReason.ODOMETRY_RESET)
    assert loop.error([1, 0]) < 0.05

    # Someone carries r1 back to its origin.
    starts = {name: {"position": list(at)} for name, at in zip(STARTS, loop.positions, strict=True)}
    loop.world = World(make_swarm(lined_up(each=starts | {"r1": {}})), seed=0)
    loop.zero = np.zeros(4)
    assert loop.run(1).error([1, 0]) > 0.9
    loop.cores["r1"].hold(False)
    loop.until(lambda: loop.error([1, 0]) < 0.05)


def with_a_stuck_base(**keys):
    """r1 is 3 m west of its place, and the others are not steered."""
    others = {"r2": {"position": [4, -1]}, "r3": {"position": [5, 1]}}
    document = lined_up(each={"r1": {"stuck": True, **keys}})
    return document | {"robots": document["robots"] | others}


def test_a_still_pose_may_be_only_warned_of(operated, status_of, caplog):
    loop = operated(with_a_stuck_base(dead_sensor="warn"))
    loop.until(lambda: Doubt.STILL_POSE in caplog.text)
    assert status_of("r1") == (0, "running", f"warning: {Doubt.STILL_POSE}")
    assert loop.run(1).commands["r1"].linear[0] == pytest.approx(0.5)


@pytest.mark.parametrize("keys", [{}, {"dead_sensor": "stop"}], ids=str)
def test_otherwise_it_halts_the_robot(keys, operated, status_of, caplog):
    loop = operated(with_a_stuck_base(**keys))
    loop.until(lambda: HaltReason.NOT_MOVING in caplog.text)
    assert status_of("r1") == (1, "not steering", HaltReason.NOT_MOVING)


class PosesOnly(OperatedSwarm):
    def sense(self, now):
        for name in self.cores:
            self.report(name, now)


GNSS_DRONE = {"pose_type": "NavSatFix", "command_type": "PoseStamped", "autopilot_topic": "local"}


@pytest.mark.parametrize(
    ("keys", "logged", "command"),
    [
        ({"avoid": True}, "no fresh scan", Velocity()),
        (GNSS_DRONE, "no pose came on `autopilot_topic`", None),
    ],
    ids=["laser", "autopilot"],
)
def test_a_driver_that_never_starts_is_logged(caplog, keys, logged, command):
    loop = PosesOnly(lined_up([3, 0], {"r1": keys}, datum=[45, 7]))
    loop.until(lambda: logged in caplog.text)
    assert set(loop.sent["r1"]) == {command}


class OnAmcl(OperatedSwarm):
    """Each pose is latched, and renewed only after 25 cm, or once it is taken out of `latched`."""

    def __init__(self, document):
        super().__init__(document)
        self.latched = {}

    def report(self, name, now):
        pose, self.cores[name].poses.latched = self.world.measure(name), True
        if name not in self.latched or math.dist(self.latched[name], pose) >= 0.25:
            self.latched[name] = pose.copy()
            self.feed(name, pose, now, undated=self.steps == 0)


@pytest.mark.parametrize("defaults", [{}, {"pose_timeout": 60}], ids=str)
def test_a_latched_pose_gives_a_centroid_and_is_not_steered_on(caplog, defaults):
    loop = OnAmcl(lined_up([1.1, 0], defaults=defaults))
    loop.until(lambda: len(loop.seen_by("r1")) >= 20)
    assert loop.seen_by("r1")[-1].centroid == pytest.approx((0, 0, 0), abs=1e-4)
    assert f"not steering: {StopReason.OLD_POSE}" in caplog.text
    assert loop.travelled("r1") == 0

    # A renewed pose is steered on for a while, and no longer.
    loop.latched.clear()
    loop.until(lambda: loop.travelled("r1") > 0)
    loop.until(lambda: loop.sent["r1"][-50:] == [Velocity()] * 50)
    assert loop.travelled("r1") < 1.4
