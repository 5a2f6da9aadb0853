"""`roster: stand_in` on real processes. test/commanding has the same on the move."""

import math

import numpy as np

from mwnppac_ros.control.ros_values import estimate_of
from mwnppac_ros.msg import CentroidEstimate
from support.leaving import best_guesses
from support.live.ros import next_of, pose_message
from support.whole_swarm import SLOTS, five


def test_one_is_killed_and_rejoins_and_nobody_learns_its_place(processes, probe, bundles):
    folders = bundles(five() | {"goal": None})
    for name, slot in zip(folders, SLOTS, strict=True):
        probe.stream(f"/{name}/odom", pose_message((*slot, 0)))
    first, *others = folders.values()
    estimates = probe.record(CentroidEstimate, "/r2/estimate")
    leaver = processes.mwnppac("robot", first)
    processes.mwnppac("robot", *others)
    next_of(estimates, lambda estimate: len(estimate.roster) == 5)

    leaver.kill()
    estimate = next_of(estimates, lambda estimate: estimate.stand_ins)
    assert (estimate.stand_ins, estimate.roster) == (["r0"], ["r1", "r2", "r3", "r4"])
    processes.mwnppac("robot", first)
    next_of(estimates, lambda estimate: not estimate.stand_ins)

    seen = [estimate_of(estimate, 0) for estimate in list(estimates)]
    offset = np.array([*(SLOTS[0] - SLOTS.mean(axis=0)), 0])
    for errors in best_guesses(seen, "r0", offset).values():
        assert min(errors) > 0.8 * math.hypot(*offset)
