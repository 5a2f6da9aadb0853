"""`mwnppac demo`. The first two scenarios are also the launch tests'."""

import json
import math
import os
import pty
import re
import select
import signal
import subprocess

import networkx as nx
import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped

from mwnppac_ros import wait_for_centroid
from mwnppac_ros.msg import CentroidEstimate, MaskedState, StepTick
from support.cases import thorough
from support.closed_loop import formation, ring
from support.live.processes import children_of, is_running, mwnppac_command, wait_for
from support.live.ros import more_of, xyz
from support.swarms import DEMO, PAPER, PAPER_CENTROID, on_graph, write_swarm


def result_of(demo):
    assert demo.returncode == 0
    assert "Traceback" not in demo.log
    return json.loads(demo.out)


def assert_simulated_alike(mwnppac, result, *words):
    """`simulate --duration` ends with every robot within 5 cm of where the demo left it."""
    simulated = json.loads(mwnppac("simulate", *words, "--duration", 15, "--seed", 1, "--json")[1])
    assert simulated.keys() == {*result, "seed"}
    for name, position in result["positions"].items():
        assert math.dist(simulated["positions"][name], position) < 0.05


def test_five_still_robots_publish_the_papers_centroid(processes, probe):
    centroids = [probe.record(PointStamped, f"/r{k}/centroid") for k in range(1, 6)]
    estimates = probe.record(CentroidEstimate, "/r4/estimate")
    edge = probe.record(MaskedState, "/swarm/edges/r3/r2")
    ticks = probe.record(StepTick, "/swarm/tick")
    demo = processes.mwnppac("demo", PAPER, "--duration", "inf", "--json")
    wait_for(lambda: min(map(len, [*centroids, estimates, ticks])) >= 15, "centroids")
    topics = dict(probe.node.get_topic_names_and_types())
    demo.terminate()
    demo.wait(30)

    for message in (message for robot in centroids for message in robot):
        assert xyz(message.point) == pytest.approx(PAPER_CENTROID, abs=1e-6)
    epochs = [estimate.epoch for estimate in estimates]
    assert epochs == sorted(set(epochs))
    assert estimates[-1].roster == ticks[-1].roster == ["r1", "r2", "r3", "r4", "r5"]
    assert sum(topic.startswith("/swarm/edges/") for topic in topics) == 12
    states = [message for message in edge if message.kind == MaskedState.STATE]
    assert {message.step for message in states} == set(range(21))
    assert {(len(message.y), len(message.sealed)) for message in states} == {(0, 3 * 6 * 8 + 16)}

    result = result_of(demo)
    assert result["steps"] == 21
    assert result["positions"]["r5"] == [0.33, 0.32, 0.72]
    assert list(result["centroids"].values()) == [pytest.approx(PAPER_CENTROID, abs=1e-6)] * 5


@pytest.mark.parametrize("drive", ["holonomic", *thorough(["differential"])])
@pytest.mark.long
def test_the_default_demo_ends_with_every_robot_in_its_place(processes, mwnppac, tmp_path, drive):
    document = yaml.safe_load(DEMO.read_text())
    default = document["defaults"]["drive"] == drive
    document["defaults"]["drive"] = drive
    file = [] if default else [write_swarm(tmp_path, document)]
    result = result_of(processes.run("demo", *file, "--json"))
    slots = np.array([[*robot["slot"], 0] for robot in document["robots"].values()])
    places = slots - slots.mean(axis=0) + np.array([*document["goal"], 0])
    assert np.linalg.norm(list(result["positions"].values()) - places, axis=1).max() < 0.05
    assert result["collisions"] == 0
    assert_simulated_alike(mwnppac, result, *(file or [DEMO]))


def test_late_robots_steer_on_mujoco_over_real_topics(processes, mwnppac, tmp_path):
    """test/robot/test_crossing.py has six of them cross."""
    starts, yaws = 0.5 * ring(3), np.radians([20, 140, 260])
    document = formation(ring(3), starts=starts, yaws=yaws, drive="differential", avoid=True)
    file = write_swarm(tmp_path, document)
    demo = processes.run("demo", file, "--physics", "mujoco", "--json", "--processes", 2)
    result = result_of(demo)
    assert np.array(list(result["positions"].values()))[:, :2] == pytest.approx(ring(3), abs=0.05)
    assert result["collisions"] == 0
    assert_simulated_alike(mwnppac, result, file, "--physics", "mujoco")


def test_physics_that_cannot_run_are_refused_before_anything_starts(processes):
    demo = processes.run("demo", PAPER, "--physics", "mujoco")
    assert demo.returncode == 2
    assert "all the same z" in demo.log
    assert "Starting" not in demo.log


def test_every_pose_and_command_type_steers_through_the_simulator(processes, mwnppac, tmp_path):
    origin = {"position": [5, -2], "yaw": 2}
    robots = {
        "tb-01": {"pose_type": "PoseStamped", "origin": origin, "command_type": "TwistStamped"},
        "no": {"pose_axes": "ned", "origin": origin, "command_type": "PoseStamped"},
        "7": {"pose_type": "NavSatFix", "origin": origin, "command_type": "PoseStamped"},
        "d": {"pose_type": "PoseWithCovarianceStamped", "drive": "differential"},
    }
    for k, robot in enumerate(robots.values()):
        robot |= {"position": [k + 0.3 * (-1) ** k, 0.2 * k], "slot": [k + 10, 10]}
    document = {"name": "lab 2", "robots": robots, "goal": [1.5, 1], "datum": [45, 7, 100]}
    file = write_swarm(tmp_path, document)
    result = result_of(processes.run("demo", file, "--json", "--processes", 2))
    for k, name in enumerate(robots):
        assert result["positions"][name] == pytest.approx([k, 1, 0], abs=0.05)
    assert_simulated_alike(mwnppac, result, file)


def test_tracks_are_followed_by_robots_that_share_processes(processes, tmp_path):
    document = on_graph(nx.empty_graph(10), protocol={"directions_per_step": "all"})
    del document["edges"]
    start = np.mean([robot["position"] for robot in document["robots"].values()], axis=0)
    (tmp_path / "r1.csv").write_text("t,x,y,z,yaw\n0,0,0,0,0\n3,0,0,1.5,0.5\n")
    document["robots"]["r1"] = {"track": "r1.csv"}
    file = write_swarm(tmp_path, document)
    result = result_of(processes.run("demo", file, "--json", "--processes", "2"))
    assert result["centroids_scored"] > 10
    assert result["worst_error"] < 0.02
    end = pytest.approx(np.add(start, (0, 0, 0.15)), abs=1e-4)
    assert list(result["centroids"].values()) == [end] * 10


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
@pytest.mark.parametrize("moment", ["starting", "running"])
def test_no_process_outlives_the_demo(processes, tmp_path, monkeypatch, number, moment):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    file = write_swarm(tmp_path, on_graph(nx.cycle_graph(3)))
    demo = processes.mwnppac("demo", file, "--duration", "inf")
    wait_for(lambda: len(children_of(demo.pid)) == 4, "three robots and the simulator")
    children = children_of(demo.pid)
    if moment == "running":
        wait_for_centroid("r1")
    os.killpg(demo.pid, number)  # As a terminal does.
    assert demo.wait(30) == (-number if number == signal.SIGKILL else 0)
    wait_for(lambda: not any(map(is_running, children)), "the children to end")
    assert "Traceback" not in demo.log
    assert bool(list(tmp_path.glob("mwnppac-*/r1"))) == (number == signal.SIGKILL)


@pytest.mark.long
def test_after_an_order_the_demo_goes_on_and_does_not_miss_the_files_goal(processes, tmp_path):
    robots = {f"r{k}": {"position": [k, 0], "slot": [k, 0]} for k in range(3)}
    file = write_swarm(tmp_path, {"robots": robots, "goal": [500, 0]})
    demo = processes.mwnppac("demo", file, "--json", "--processes", 1)
    operator = wait_for(lambda: re.search(r"MWNPPAC_OPERATOR=(.+)\n", demo.log))[1]
    assert processes.run("stop", "--bundle", operator, "--timeout", 60).returncode == 0
    # These lines come 2 s apart, and robots that stall end a demo after 6 s.
    wait_for(lambda: demo.log.count("off slot") >= 5, "the demo to go on")
    demo.terminate()
    demo.wait(30)
    assert max(result_of(demo)["distances"].values()) < 0.5


def test_the_demo_fails_and_cleans_up_if_a_robot_dies(processes, tmp_path):
    demo = processes.mwnppac("demo", write_swarm(tmp_path, on_graph(nx.cycle_graph(3))))
    wait_for(lambda: len(children_of(demo.pid)) == 4, "three robots and the simulator")
    children = children_of(demo.pid)
    os.kill(children[-1], signal.SIGKILL)
    assert demo.wait(30) == 1
    assert "the process r3 ended" in demo.log
    assert not any(map(is_running, children))


def test_a_second_demo_on_the_same_domain_is_refused(processes, probe, tmp_path):
    file = write_swarm(tmp_path, on_graph(nx.cycle_graph(3)))
    first = processes.mwnppac("demo", file, "--duration", "inf")
    centroids = probe.record(PointStamped, "/r1/centroid")
    more_of(centroids, 1)
    second = processes.run("demo", file)
    assert second.returncode == 2
    assert "ROS_DOMAIN_ID" in second.log
    more_of(centroids, 5)
    assert first.poll() is None


@pytest.mark.parametrize("plain", [False, True])
def test_the_table_is_redrawn_on_a_terminal_unless_no_color_is_set(domain, tmp_path, plain):
    file = write_swarm(tmp_path, on_graph(nx.cycle_graph(3)))
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "1" * plain}
    command = mwnppac_command("demo", file, "--duration", "1", "--processes", "1")
    shown = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as demo:

        def ended():
            nonlocal shown
            over = demo.poll() is not None
            while select.select([ours], [], [], 0)[0]:
                shown += os.read(ours, 65536)
            return over

        try:
            wait_for(ended, "the demo to end")
        finally:
            demo.kill()
    os.close(ours)
    os.close(theirs)
    assert all(word in shown for word in (b"epoch", b"a second", b"error (m)", b"r3"))
    assert (b"\x1b[J" in shown) != plain
    assert (b"\x1b" in shown) != plain
