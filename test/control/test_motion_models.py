"""What every kind of base must do, and that a further kind needs only its class."""

import math

import numpy as np
import pytest

from mwnppac_ros.common.geometry import ZERO, Vec
from mwnppac_ros.common.motion_models import MOTION_MODELS, Differential
from support.closed_loop import ClosedLoop, formation, ring


@pytest.mark.parametrize("model", MOTION_MODELS.values(), ids=MOTION_MODELS)
def test_a_command_is_one_that_the_base_can_follow_within_its_limits(model):
    random, lowest, highest = np.random.default_rng(0), Vec(-0.1, -0.2, 0), Vec(0.3, 0, 0.1)
    last, yaw = ZERO, 1.0
    for aim, turn in zip(random.normal(size=(200, 3)), random.normal(0, 0.5, 200), strict=True):
        last, yaw = model.after_turn(last, turn), yaw + turn
        velocity = model.accelerate(last, Vec(*aim), 0.05, yaw, yaw)
        assert (velocity - last).length() < 0.05 + 1e-9
        confined, last = model.confine(velocity, lowest, highest), velocity
        assert confined.xyz() == pytest.approx(confined.clipped(lowest, highest).xyz())
        for body in velocity.rotated(-yaw), confined.rotated(-yaw):
            assert model.feasible(body).xyz() == pytest.approx(body.xyz())


def test_the_controller_and_the_simulated_base_ask_the_model(monkeypatch):
    class Reversing(Differential):
        def heading_for(self, way):
            return way.bearing() + math.pi

        def accelerate(self, last, aim, step, yaw, coast_yaw):
            return super().accelerate(last, aim, step, yaw + math.pi, coast_yaw + math.pi)

    monkeypatch.setitem(MOTION_MODELS, "differential", Reversing())
    loop = ClosedLoop(formation(ring(3), (2, 0), yaws=[1, 2, 3], drive="differential")).order(20)
    assert (loop.errors().max() < 0.05, loop.reasons) == (True, {})
    assert np.cos(loop.world.poses[:, 3]).max() < -0.9
