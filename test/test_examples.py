"""The files in examples/. Those that need `launch` are run from test/launching."""

import json
import signal
import subprocess
import sys
from dataclasses import replace
from runpy import run_path

import networkx as nx
import numpy as np
import pytest
from geometry_msgs.msg import PointStamped

from mwnppac_ros import Simulation, wait_for_centroid
from mwnppac_ros.swarm.loader import load_swarm
from support.closed_loop import ClosedLoop, formation, ring
from support.live.processes import wait_for
from support.live.ros import next_of, pose_message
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


def test_a_sweep_of_a_law_shows_its_progress_and_draws(tmp_path):
    command = [sys.executable, EXAMPLES / "sweep_law.py", tmp_path / "sweep.png", "--seeds", "2"]
    sweep = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (sweep.stdout.startswith("2 of 2 arrived"), "2/2" in sweep.stderr) == (True, True)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_mission_runs_on_a_simulation_too(capsys):
    sim = Simulation(formation(ring(3), max_speed=1.0) | {"protocol": {"aggregation": "tree"}})
    run_path(EXAMPLES / "mission.py")["run"](sim)
    assert "back at its place" in capsys.readouterr().out
    way = sim.estimates["r0"].centroid
    assert max(np.linalg.norm(way - (1, 1, 0), axis=1).min(), np.linalg.norm(way[-1])) < 0.03


CLIMB = EXAMPLES / "climb"


class Climbing(ClosedLoop):
    """The example's swarm and law, with the arithmetic of its sensors."""

    def __init__(self):
        law = run_path(CLIMB / "law.py")["Climb"]
        super().__init__(load_swarm(CLIMB / "swarm.yaml"), law=law, delay=0.2)
        self.sensors, self.dead = run_path(CLIMB / "sensors.py"), set()
        self.random, self.heard = np.random.default_rng(0), None

    @property
    def distance(self):
        return np.linalg.norm(self.positions.mean(axis=0)[:2] - self.sensors["SOURCE"])

    def _estimate(self, poses, now):
        poses = {n: p if n in self.dead else self._with_values(p) for n, p in poses.items()}
        self.heard = super()._estimate(poses, now)
        return self.heard

    def _with_values(self, pose):
        position = np.array(pose.position[:2])
        values = {"signal": (reading := self.sensors["measure"](position, self.random),)}
        if self.heard and (mean := self.heard.averaged.values.get("signal")):
            offset = position - self.heard.centroid[:2]
            values["slope"] = tuple(self.sensors["share_of_slope"](reading, mean[0], offset))
        return replace(pose, values=values)


def test_the_formation_climbs_a_field_with_lag_and_noise_and_waits_for_a_dead_sensor():
    loop = Climbing().run(5)
    loop.dead = {"r2"}
    loop.run(4)
    assert loop.distance > 2
    assert loop.moves(1)[0].max() < 0.02
    loop.dead = set()
    loop.run(25)
    assert loop.distance < 0.05
    assert loop.errors((*loop.sensors["SOURCE"], 0)).max() < 0.1
    assert (loop.world.collisions, loop.reasons) == (0, {})
    assert {reason for row in loop.run(30).stops[-600:] for reason in row} == {None}
    assert loop.arrived


def test_the_demo_climbs_with_the_examples_sensors(processes, probe):
    law = f"{CLIMB}/law.py:Climb"
    processes.mwnppac("demo", CLIMB / "swarm.yaml", "--law", law, "--processes", 1)
    processes.start([sys.executable, CLIMB / "sensors.py"])
    centroids = probe.record(PointStamped, "/r1/centroid")
    point = next_of(centroids, lambda centroid: centroid.point.x > 0.3, "it to climb").point
    assert point.y == pytest.approx(point.x * 2 / 3, abs=0.1)
