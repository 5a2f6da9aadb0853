"""A fleet's day on real processes: a spare, a retired robot and a power cut."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist

from mwnppac_ros import Commander
from mwnppac_ros.msg import CentroidEstimate
from support.live import bases
from support.live.processes import wait_for
from support.live.ros import more_of, next_of
from support.whole_swarm import SLOTS

OFFSETS = {f"r{number}": slot for number, slot in enumerate(SLOTS - SLOTS.mean(axis=0))}
GOAL, SHELF = (0.4, 0.0), (0.4, -2.0)


@pytest.mark.long
def test_four_start_take_in_a_spare_retire_another_and_stay_put_after_a_power_cut(
    processes, probe, bundles, tmp_path, monkeypatch
):
    monkeypatch.setattr(bases, "STARTS", OFFSETS | {"r4": SHELF})
    floor = bases.Floor(probe)
    document = {
        "robots": {name: {"slot": offset.tolist()} for name, offset in OFFSETS.items()},
        "defaults": bases.PROMPT,
        "goal": [0, 0],
        "protocol": {"roster": "stand_in", "aggregation": "tree", "start_wait": 3600},
    }
    folders = bundles(document)
    estimates = probe.record(CentroidEstimate, "/r2/estimate")

    def start(*names):
        return processes.mwnppac("robot", *(folders[name] for name in names))

    def leave_out(*names):
        assert processes.run("without", *names, "--timeout", 60).returncode == 0

    def off_place(*names):
        places = (np.add(GOAL, OFFSETS[name]) for name in names)
        return max(map(math.dist, (floor.bases[name].position[:2] for name in names), places))

    def travelled(*names):
        return np.array([floor.bases[name].travelled for name in names])

    four, rest = ("r0", "r1", "r2", "r3"), ("r0", "r2", "r3", "r4")
    running = [start("r0", "r2", "r3"), start("r1")]
    leave_out("r4")
    with Commander(tmp_path / "bundles", timeout=30) as swarm:
        swarm.go_to(*GOAL, timeout=45)
    assert off_place(*four) < 0.1
    assert {tuple(estimate.stand_ins) for estimate in list(estimates)} == {("r4",)}

    before = travelled(*four)
    running.append(start("r4"))
    leave_out()
    next_of(estimates, lambda estimate: not estimate.stand_ins)
    assert off_place("r4") < 0.15
    assert max(travelled(*four) - before) < 0.1

    leave_out("r1")
    next_of(estimates, lambda estimate: estimate.stand_ins == ["r1"])
    wait_for(lambda: all(b.commands[-1] == Twist() for b in floor.bases.values()), "all to rest")
    for process in running:
        process.kill()
        process.wait()

    before = travelled(*rest)
    start(*rest)
    next_of(estimates, lambda estimate: estimate.stand_ins == ["r1"])
    for estimate in more_of(estimates, 20):
        assert estimate.roster == list(rest)
        assert math.dist((estimate.centroid.x, estimate.centroid.y), GOAL) < 0.1
    assert max(travelled(*rest) - before) < 0.01
    with Commander(tmp_path / "bundles", timeout=30) as swarm:
        robots = swarm.status(timeout=1).robots
    assert all("restarted" in robots[name].why for name in rest), robots
