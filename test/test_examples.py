"""The files in examples/. Those that need `launch` are run from test/launching."""

import json
import signal
import sys

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros import wait_for_centroid
from support.live.processes import wait_for
from support.live.ros import pose_message
from support.swarms import ROOT, on_graph, write_swarm

EXAMPLES = ROOT / "examples"


def test_averaging_data_that_is_no_position(processes):
    example = processes.start([sys.executable, EXAMPLES / "average_readings.py"])
    assert example.wait(60) == 0
    assert [line.split()[1:] for line in example.out.splitlines()] == [["350.000", "16.000"]] * 4


def test_a_node_and_a_script_that_use_the_centroid(processes, probe, bundles):
    for name, position in {"r1": (0, 0, 0), "r2": (3, 0, 0), "r3": (0, 6, 0)}.items():
        probe.stream(f"/{name}/odom", pose_message(position))
    processes.mwnppac("robot", *bundles(on_graph(nx.cycle_graph(3))).values())
    words = [EXAMPLES / "centroid_listener.py", "--ros-args", "-r", "__ns:=/r1"]
    listener = processes.start([sys.executable, *words])
    wait_for(lambda: "3 robots about (1.000, 2.000), moving at 0.00" in listener.log, "its report")
    listener.send_signal(signal.SIGINT)
    listener.wait(30)
    assert "Traceback" not in listener.log

    assert wait_for_centroid("r2") == pytest.approx((1, 2, 0), abs=1e-6)
    with pytest.raises(TimeoutError, match="/r9/centroid: no centroid came"):
        wait_for_centroid("r9", timeout=0.1)


def test_a_control_law_of_ones_own(processes, tmp_path):
    angles = np.radians([0, 120, 240])
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    robots = {
        f"r{k}": {"position": list(0.5 * ray), "slot": list(ray)} for k, ray in enumerate(rays)
    }
    law = f"{EXAMPLES}/orbit_law.py:Orbit"
    file = write_swarm(tmp_path, {"robots": robots})
    demo = processes.run("demo", file, "--law", law, "--duration", 4, "--processes", 1, "--json")
    positions = np.array(list(json.loads(demo.out)["positions"].values()))
    offsets = positions - positions.mean(axis=0)
    assert np.linalg.norm(offsets, axis=1) == pytest.approx([1] * 3, abs=0.1)
    assert offsets[0, 1] > 0.3  # The default law would have left it on the x axis.
