"""`goal --wait` and `status`, with real robot processes on bases that move."""

import json
import re

import numpy as np
import pytest

from mwnppac_ros.control.halt import HaltReason
from support.live.bases import Base, Floor, in_line
from support.live.processes import wait_for


def running(processes, bundles, **keys):
    """Start the robots, each in a process, and wait until they take orders."""
    folders = bundles(in_line(None, **keys))
    robots = {name: processes.mwnppac("robot", folder) for name, folder in folders.items()}
    assert processes.run("status", "--timeout", 60).returncode == 0
    return robots


def test_a_wait_ends_on_arrival_and_status_says_so(processes, probe, bundles):
    floor = Floor(probe)
    running(processes, bundles)
    goal = processes.run("goal", 1.5, 0, "--wait", "--timeout", 60)
    assert (goal.returncode, goal.out) == (0, "confirmed: r1, r2, r3\narrived\n")
    assert floor.error([1.5, 0]) < 0.06
    assert max(command.linear.x for command in floor.bases["r1"].commands) > 0.42
    status = processes.run("status", "--timeout", 60).out
    centroid = re.search(r"has arrived.\nThe centroid is at \((.+)\), heading 0.00 rad", status)[1]
    assert json.loads(f"[{centroid}]") == pytest.approx([1.5, 0, 0], abs=0.06)

    assert processes.run("goal", 90, 0, "--timeout", 60).returncode == 0
    status = json.loads(processes.run("status", "--json", "--timeout", 60).out)
    assert (status["arrived"], status["heading"]) == (False, pytest.approx(0, abs=1e-3))
    assert 1.4 < status["centroid"][0] < floor.bases["r1"].position[0] + 0.1


def test_a_wait_says_who_holds_the_formation_up(processes, probe, bundles):
    class Stuck(Base):
        def velocity(self, linear):
            return np.zeros(3)

    Floor(probe, r2=Stuck)
    running(processes, bundles, defaults={"dead_sensor": "stop"})
    goal = processes.run("goal", 9, 0, "--wait", "--json", "--timeout", 60)
    result = json.loads(goal.out)
    assert (goal.returncode, result["arrived"]) == (1, False)
    assert result["held_up"] == {"r2": f"not steering: {HaltReason.NOT_MOVING}"}


def test_a_wait_ends_with_a_newer_goal_or_a_death(processes, probe, bundles):
    Floor(probe)
    robots = running(processes, bundles)
    first = processes.mwnppac("goal", 90, 0, "--wait", "--timeout", 60)
    wait_for(lambda: "confirmed" in first.out, "the confirmation")
    second = processes.mwnppac("goal", -90, 0, "--wait", "--timeout", 60)
    assert first.wait(60) == 1
    assert "a newer order has replaced this one" in first.out
    wait_for(lambda: "confirmed" in second.out, "the confirmation")
    robots["r3"].kill()
    assert second.wait(60) == 1
    assert "NOT arrived: r3 (missing: not heard)" in second.out


def test_a_wait_that_could_never_end_is_refused(mwnppac, bundles, tmp_path):
    bundles({"robots": {"a": {}, "b": {}, "c": {}}})
    code, _, errors = mwnppac("goal", 1, 1, "--wait", "--bundle", tmp_path / "bundles")
    assert (code, "no robot has a slot" in errors) == (2, True)
