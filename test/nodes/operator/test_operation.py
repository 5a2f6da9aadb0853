"""Robots that each run from a bundle: deaths, restarts, orders and the two networks."""

import math
import os
import signal

import networkx as nx
import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist

from mwnppac_ros.msg import CentroidEstimate, Heartbeat, StepTick
from support.live.processes import wait_for
from support.live.ros import Probe, more_of, next_of, swarm_on, xyz


def assert_exact(estimates, document):
    assert estimates
    for estimate in estimates:
        truth = np.mean([document["robots"][name]["position"] for name in estimate.roster], axis=0)
        assert math.dist(xyz(estimate.centroid), truth) < 1e-4


def test_an_elastic_swarm_outlives_the_clocks_host_and_takes_it_back(processes, probe, bundles):
    document = swarm_on(nx.wheel_graph(5), probe, protocol={"roster": "elastic"})
    folders = bundles(document)
    estimates = probe.record(CentroidEstimate, "/r3/estimate")
    ticks = probe.record(StepTick, "/swarm/tick")
    processes.mwnppac("robot", folders["r5"], folders["r4"], folders["r3"])
    processes.mwnppac("robot", folders["r2"])
    host = processes.mwnppac("robot", folders["r1"])
    next_of(estimates, lambda estimate: len(estimate.roster) == 5)
    assert next_of(ticks).clock == "r1"

    host.kill()
    next_of(estimates, lambda estimate: estimate.roster == ["r2", "r3", "r4", "r5"])
    assert next_of(ticks).clock == "r2"
    processes.mwnppac("robot", folders["r1"])
    next_of(estimates, lambda estimate: len(estimate.roster) == 5)
    assert_exact(estimates, document)


def test_a_fixed_swarm_waits_until_the_operator_goes_on_without(processes, probe, bundles):
    document = swarm_on(nx.complete_graph(4), probe, goal=[50, 0])
    folders = bundles(document)
    estimates = probe.record(CentroidEstimate, "/r2/estimate")
    commands = probe.record(Twist, "/r2/cmd_vel")
    health = probe.record(DiagnosticArray, "/diagnostics")
    robots = {name: processes.mwnppac("robot", folders[name]) for name in ("r1", "r2")}
    processes.mwnppac("robot", folders["r3"], folders["r4"])
    next_of(commands, lambda command: command.linear.x > 0)

    robots["r1"].kill()
    next_of(health, lambda report: report.status[0].message == "waiting for r1 (silent)")
    wait_for(lambda: "waiting for r1" in robots["r2"].log, "the log to name r1")
    unasked = processes.mwnppac("without", "r1")
    code, told = processes.status("r2", "r3", "r4")
    assert code == 1
    states = {name: robot["state"] for name, robot in told.items()}
    assert states == {"r1": "missing", "r2": "waiting", "r3": "waiting", "r4": "waiting"}
    assert more_of(commands, 5) == [Twist()] * 5

    assert unasked.wait(60) == 2
    assert "the position and the slot of r1" in unasked.log
    assert {len(estimate.roster) for estimate in estimates} == {4}
    assert processes.run("without", "r1", "--reveal", "--timeout", 60).returncode == 0
    next_of(estimates, lambda estimate: estimate.roster == ["r2", "r3", "r4"])
    next_of(commands, lambda command: command.linear.x > 0)

    processes.mwnppac("robot", folders["r1"])
    assert processes.run("without", "--reveal", "--timeout", 60).returncode == 0
    next_of(estimates, lambda estimate: len(estimate.roster) == 4)
    assert_exact(estimates, document)


def test_status_names_a_mismatch_of_keys_and_of_swarm_files(processes, probe, bundles, tmp_path):
    document = swarm_on(nx.cycle_graph(3), probe)
    folders = bundles(document)
    changed = folders["r2"] / "swarm.yaml"
    changed.write_text(changed.read_text().replace("rate: 10.0", "rate: 5.0"))
    stranger = bundles(document, folder="other")["r3"]
    beats = probe.record(Heartbeat, "/swarm/heartbeat")
    first, *_ = (processes.mwnppac("robot", f) for f in (folders["r1"], folders["r2"], stranger))
    wait_for(lambda: len({beat.sender for beat in beats}) == 3, "three heartbeats")

    for bundle in (tmp_path / "bundles", folders["r1"]):
        robots = processes.status(*folders, bundle=bundle)[1]
        assert robots["r1"]["state"] == "waiting"
        assert robots["r2"]["why"].startswith("swarm file mismatch")
        assert robots["r3"]["why"].startswith("key mismatch")
    wait_for(lambda: "r3 (key mismatch" in first.log, "the log to name the mismatch")


def test_robots_with_old_bundles_are_stopped_after_a_new_name_and_one_robot_less(
    processes, probe, bundles
):
    document = swarm_on(nx.complete_graph(4), probe)
    beats = probe.record(Heartbeat, "/swarm/heartbeat")
    processes.mwnppac("robot", *bundles(document).values())
    wait_for(lambda: len({beat.sender for beat in beats}) == 4, "four heartbeats")
    bundles(swarm_on(nx.complete_graph(3), probe) | {"name": "renamed"})
    stop = processes.run("stop", "--timeout", 60)
    assert (stop.returncode, stop.out) == (0, "confirmed: r1, r2, r3, r4\n")
    assert "r1, r2, r3: swarm file mismatch: it runs an earlier bundle" in stop.log
    assert "r4: swarm file mismatch: it is no longer listed" in stop.log


def test_a_resume_that_is_slow_to_start_does_not_lift_a_later_stop(processes, probe, bundles):
    processes.mwnppac("robot", *bundles(swarm_on(nx.cycle_graph(3), probe)).values())
    resume = processes.mwnppac("resume", "--timeout", 60)
    resume.send_signal(signal.SIGSTOP)
    try:
        assert processes.run("stop", "--timeout", 60).returncode == 0
    finally:
        resume.send_signal(signal.SIGCONT)
    assert resume.wait(60) == 1
    assert resume.out.count("it stays stopped: a stop came after this resume was begun") == 3
    assert processes.run("resume", "--timeout", 60).returncode == 0


def test_a_closed_pipe_ends_a_command_quietly(processes, probe, bundles):
    processes.mwnppac("robot", *bundles(swarm_on(nx.cycle_graph(3), probe)).values())
    # Python's own ending is drawn out, so that heartbeats arrive during it.
    slow = "import functools as f, time; x = type('', (), {'__del__': f.partial(time.sleep, 1)})()"
    closed = f"{slow}; import os; r, w = os.pipe(); os.dup2(w, 1); os.close(r)"
    commands = [
        processes.mwnppac("status", "--timeout", 60, before=closed, env=environment)
        for environment in (os.environ | {"PYTHONUNBUFFERED": value} for value in ("1", ""))
    ]
    assert [(status.wait(90), status.log) for status in commands] == [(141, "")] * 2


def test_with_two_networks_the_swarms_domain_has_only_the_shared_topics(processes, probe, bundles):
    shared = processes.second_domain()
    document = swarm_on(nx.cycle_graph(3), probe, network={"swarm_domain": shared})
    environment = {name: value for name, value in os.environ.items() if name != "HOME"}
    del environment["ROS_LOG_DIR"]  # As under systemd.
    robots = [processes.mwnppac("robot", f, env=environment) for f in bundles(document).values()]
    outsider = Probe(shared)
    try:
        more_of(outsider.record(StepTick, "/swarm/tick"), 10)
        assert_exact(more_of(probe.record(CentroidEstimate, "/r2/estimate"), 5), document)
        topics = {topic for topic, _ in outsider.node.get_topic_names_and_types()}
        services = [name for name, _ in outsider.node.get_service_names_and_types()]
    finally:
        outsider.close()
    assert processes.run("status", "--timeout", 60).returncode == 0
    assert {t for t in topics if not t.startswith("/swarm/")} == {"/parameter_events"}
    assert all(name.endswith("/get_type_description") for name in services)
    assert not any(
        topic.startswith("/swarm/") for topic, _ in probe.node.get_topic_names_and_types()
    )
    assert (
        f"/r1/odom on ROS domain {os.environ['ROS_DOMAIN_ID']}, the swarm on {shared}"
        in robots[0].log
    )
    wait_for(lambda: "it has the centroid of 3 robots" in robots[0].log, "the first centroid")
    assert "one network" not in robots[0].log
    assert "found only through static peers" in robots[0].log
