"""Missions of several legs. test/nodes/operator gives short ones through `Commander`."""

import math
import runpy

import numpy as np

from mwnppac_ros import Simulation, Waypoint
from support.operated import lined_up
from support.swarms import ROOT, STARTS

SHAPES = {"tight": {name: [x, 0.7 * y] for name, (x, y) in STARTS.items()}}
FAST = {"max_speed": 1.2, "max_acceleration": 4, "max_turn_rate": 3}


def test_the_example_and_a_mission_round_a_corner(capsys):
    swarm = Simulation(lined_up(shapes=SHAPES, defaults=FAST), seed=0)
    runpy.run_path(str(ROOT / "examples" / "mission.py"))["run"](swarm)
    assert "back at its place" in capsys.readouterr().out
    assert max(math.dist(swarm.poses[name][-1, :2], xy) for name, xy in STARTS.items()) < 0.1

    began = len(swarm.times)
    swarm.follow([(2, 0), Waypoint(2, 2, shape="tight")], within=0.6)
    trail = np.mean(list(swarm.poses.values()), axis=0)[began:, :2]
    assert min(math.dist(point, (2, 0)) for point in trail) < 0.65
    assert math.dist(swarm.poses["r2"][-1, :2], (2, 3.4)) < 0.1
    status = swarm.status()
    assert (status.well, status.arrived) == (True, True)
    assert math.dist(status.centroid[:2], trail[-1]) < 0.05
