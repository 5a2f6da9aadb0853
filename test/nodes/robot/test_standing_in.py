"""`roster: stand_in` on five real processes: one is killed on the move, and started again."""

import json
import math

import numpy as np

from mwnppac_ros import Commander
from mwnppac_ros.control.ros_values import estimate_of
from mwnppac_ros.msg import CentroidEstimate
from support.leaving import best_guesses
from support.live.processes import wait_for
from support.live.ros import next_of
from support.whole_swarm import SLOTS, five

GOAL = 7.0
SPEED = {"topic": "odom", "field": "twist.twist.linear.x", "size": 1}


def test_the_rest_arrive_and_it_rejoins_and_nobody_learns_its_place(
    processes, probe, bundles, tmp_path
):
    folders = bundles(five(max_speed=1.0) | {"averages": {"speed": SPEED}})
    processes.mwnppac("world", tmp_path / "swarm.yaml")
    robots = {name: processes.mwnppac("robot", folder) for name, folder in folders.items()}
    estimates = probe.record(CentroidEstimate, "/r2/estimate")
    with Commander(tmp_path / "bundles", timeout=60) as commander:
        wait_for(lambda: commander.status().arrived, "forming up")
        commander.go_to(GOAL, 0, wait=False)
        next_of(estimates, lambda estimate: estimate.centroid.x > 0.5)
        robots["r0"].kill()
        estimate = next_of(estimates, lambda estimate: estimate.stand_ins)
        assert (estimate.stand_ins, estimate.roster) == (["r0"], ["r1", "r2", "r3", "r4"])

        turn = processes.run("goal", 0, 0, "--yaw", 1, "--timeout", 60)
        assert (turn.returncode, "--reveal" in turn.log, turn.out) == (2, True, "")
        commander.go_to(GOAL, 0, yaw=0)
        assert json.loads(processes.run("status", "--json").out)["stand_ins"] == 1
        assert "`averages` are withheld" in processes.run("status").out

        assert "others MOVE NOW" in processes.run("resume", "--timeout", 3).out

        since = len(estimates)
        processes.mwnppac("robot", folders["r0"])
        wait_for(lambda: commander.status(0.5).robots["r0"].state == "returning", "its start")
        commander.go_to(GOAL, 0)
        assert next_of(estimates).stand_ins == []
        assert max(abs(estimate.centroid.x - GOAL) for estimate in estimates[since:]) < 0.06
        seen = [estimate_of(estimate, 0) for estimate in estimates]

    assert processes.run("without", "r3", "--timeout", 60).returncode == 0
    next_of(estimates, lambda estimate: estimate.stand_ins == ["r3"])
    offset = np.array([*(SLOTS[0] - SLOTS.mean(axis=0)), 0])
    for errors in best_guesses(seen, "r0", offset).values():
        assert min(errors) > 0.8 * math.hypot(*offset)
