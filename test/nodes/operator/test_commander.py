"""`Commander` in this process, with real robots. test/commanding has longer missions."""

import itertools
import math
import threading

import numpy as np
import pytest

from mwnppac_ros import Commander, OrderError, Waypoint
from mwnppac_ros.protocol.orders.operator import Operator
from support.live.bases import STARTS, Floor, in_line
from support.live.processes import wait_for

SHAPES = {"tight": {name: [x, 0.7 * y] for name, (x, y) in STARTS.items()}}
FAST = {"defaults": {"max_speed": 1.2, "max_acceleration": 4, "max_turn_rate": 3}}


def centre(floor):
    return np.mean([base.position[:2] for base in floor.bases.values()], axis=0)


def test_missions_and_how_they_fail(processes, probe, bundles, tmp_path):
    floor = Floor(probe)
    robots = processes.mwnppac("robot", *bundles(in_line(None, shapes=SHAPES, **FAST)).values())
    with Commander(tmp_path / "bundles", timeout=30) as swarm:
        assert swarm.status().well
        swarm.follow([(0.4, 0), Waypoint(0.4, 0.4, shape="tight")], within=0.2)
        assert math.dist(floor.bases["r2"].position[:2], (0.4, 1.8)) < 0.1
        status = swarm.status()
        assert (status.well, status.arrived) == (True, True)
        assert math.dist(status.centroid[:2], centre(floor)) < 0.05

        with pytest.raises(ValueError, match="waypoint 2: is not made of finite numbers"):
            swarm.follow([(50, 0), (math.nan, 0)])
        assert swarm.status().arrived

        swarm.stop()
        assert {robot.state for robot in swarm.status().robots.values()} == {"stopped"}
        with pytest.raises(TimeoutError, match="has not arrived"):
            swarm.go_to(90, 0.4, timeout=0.3)
        swarm.resume()
        wait_for(lambda: centre(floor)[0] > 0.6, "the formation to go on")

        def take_over():
            with Commander(tmp_path / "bundles", timeout=30) as other:
                wait_for(lambda: centre(floor)[1] > 0.6, "the first order to act")
                other.go_to(0, 0, wait=False)

        rival = threading.Thread(target=take_over)
        rival.start()
        with pytest.raises(OrderError, match="REPLACED: a newer order"):
            swarm.go_to(0.4, 90)
        rival.join()

        robots.kill()
        robots.wait()
        assert {robot.state for robot in swarm.status(timeout=0.3).robots.values()} == {"missing"}
    with pytest.raises(RuntimeError, match="closed"):
        swarm.stop()


def test_with_nobody_there_it_says_what_to_check(domain, bundles, tmp_path):
    folders = bundles(in_line(None))
    with Commander(tmp_path / "bundles", timeout=0.1) as swarm:
        for order in (swarm.stop, lambda: swarm.go_to(1, 1), lambda: swarm.go_to(1, 1, wait=False)):
            with pytest.raises(OrderError, match=f"UNCONFIRMED: Nobody was heard .* {domain}"):
                order()
    with Commander(folders["r1"]) as listener, pytest.raises(ValueError, match="a robot's bundle"):
        listener.stop()


def test_a_status_that_is_well_has_the_centroid_even_in_the_first_epoch(
    processes, probe, bundles, tmp_path, monkeypatch
):
    Floor(probe)
    processes.mwnppac("robot", *bundles(in_line(None, protocol={"wait": 20})).values())
    # Robots count as running once an epoch has begun. Here, its result is late.
    note, notes = Operator._note_overview, itertools.count()
    monkeypatch.setattr(Operator, "_note_overview", lambda *a: next(notes) < 20 or note(*a))
    with Commander(tmp_path / "bundles", timeout=60) as swarm:
        status = swarm.status()
    assert status.well
    assert status.centroid == pytest.approx((0, 0, 0), abs=0.01)
