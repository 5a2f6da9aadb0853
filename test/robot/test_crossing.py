"""Whole robots on MuJoCo. test/nodes/simulator has a shorter run over real topics."""

import numpy as np
import pytest

from mwnppac_ros import Simulation
from support.closed_loop import formation, ring


def test_late_robots_cross_on_mujoco_with_the_real_protocol():
    starts = -1.5 * ring(6) + np.random.default_rng(0).uniform(-0.25, 0.25, (6, 2))
    document = formation(ring(6), starts=starts, drive="differential", avoid=True)
    run = Simulation(document | {"protocol": {"aggregation": "tree"}}, seed=0, physics="mujoco")
    run.go_to(0, 0, timeout=90)
    ends = np.array([poses[-1, :2] for poses in run.poses.values()])
    assert ends == pytest.approx(ring(6), abs=0.05)
    assert run.collisions == 0
