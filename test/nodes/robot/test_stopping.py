"""A robot that is told to stop does so and stays so, whatever else goes wrong."""

import json
import os
import re
import signal

import networkx as nx
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Twist
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.msg import CentroidEstimate
from support.live.processes import wait_for
from support.live.ros import more_of, next_of, swarm_on
from support.operated import lined_up
from support.swarms import write_swarm

HANGS = {
    "nothing": "",
    "teardown": "rclpy.node.Node.destroy_node = lambda _: threading.Event().wait()",
    "teardown, holding the lock": (
        "rclpy.node.Node.destroy_node = lambda _: [ctypes.PyDLL(None).pause() for _ in range(99)]"
    ),
}


@pytest.mark.parametrize(
    ("number", "hang", "code"),
    [
        (signal.SIGINT, "nothing", 0),
        (signal.SIGTERM, "nothing", 0),
        (signal.SIGTERM, "teardown", 0),
        (signal.SIGTERM, "teardown, holding the lock", -signal.SIGALRM),
    ],
)
def test_a_shutdown_sends_a_stop_and_ends_whatever_hangs(
    processes, probe, bundles, number, hang, code
):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe, goal=[50, 0]))
    commands = probe.record(Twist, "/r1/cmd_vel")
    patch = f"import ctypes, threading, rclpy.node\n{HANGS[hang]}"
    robot = processes.mwnppac("robot", *folders.values(), before=patch)
    next_of(commands, lambda command: command.linear.x > 0.4)
    robot.send_signal(number)
    assert robot.wait(30) == code
    wait_for(lambda: commands[-1] == Twist(), "a zero command")
    assert "Traceback" not in robot.log


def moving(command):
    return command.linear.x > 0.1


def law_file(tmp_path, line):
    (tmp_path / "law.py").write_text(
        "import os, sys, time\nfrom mwnppac_ros import ControlLaw\n"
        "class Law(ControlLaw):\n    def velocity(self, situation):\n"
        f"        {line}\n        return [0.3, 0, 0]\n"
    )
    return f"--law={tmp_path}/law.py:Law"


def test_a_broken_output_pipe_does_not_prevent_the_stop(processes, probe, bundles, tmp_path):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe))
    commands = probe.record(Twist, "/r1/cmd_vel")
    words = "robot", *folders.values(), law_file(tmp_path, "print(end='.')")
    broken = "import os; r, w = os.pipe(); os.dup2(w, 1); os.close(r)"
    robot = processes.mwnppac(*words, before=broken, env=os.environ | {"PYTHONUNBUFFERED": ""})
    next_of(commands, moving)
    robot.terminate()
    assert robot.wait(30) == 0
    wait_for(lambda: commands[-1] == Twist(), "a zero command")


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("while os.path.exists(FLAG): time.sleep(0.01)", "its control loop has stalled"),
        ("os.path.exists(FLAG) and sys.exit(1)", "the control law raised SystemExit at law.py:5"),
    ],
    ids=["blocks", "exits"],
)
def test_a_law_that_fails_stops_the_robot(processes, probe, bundles, tmp_path, line, fault):
    folders, flag = bundles(swarm_on(nx.cycle_graph(3), probe)), tmp_path / "flag"
    commands = probe.record(Twist, "/r1/cmd_vel")
    law = law_file(tmp_path, line.replace("FLAG", repr(str(flag))))
    robot = processes.mwnppac("robot", *folders.values(), law)
    next_of(commands, moving)
    flag.touch()
    next_of(commands, lambda command: command == Twist())
    assert more_of(commands, 5) == [Twist()] * 5
    assert fault in robot.log
    flag.unlink()
    next_of(commands, moving)


def test_status_and_diagnostics_name_a_robot_that_cannot_steer(processes, probe, bundles):
    document = swarm_on(nx.cycle_graph(3), probe, datum=[45, 7])
    document["robots"]["r1"]["avoid"] = True
    document["robots"]["r2"] |= {"pose_topic": "fix", "command_type": "PoseStamped"}
    fix = NavSatFix(latitude=45.0, longitude=7.0)
    fix.status.status = 0
    probe.stream("/r2/fix", fix)
    points = probe.record(PoseStamped, "/r2/cmd_vel")
    health = probe.record(DiagnosticArray, "/diagnostics")
    processes.mwnppac("robot", *bundles(document).values())
    next_of(
        health, lambda report: report.status[0].message == f"not steering: {StopReason.NO_SCAN}"
    )
    status = processes.run("status", "--json", "--timeout", 60)
    robots = json.loads(status.out)["robots"]
    assert [robot["state"] for robot in robots.values()] == ["not steering"] * 2 + ["running"]
    assert "need an `origin`" in robots["r2"]["why"]
    assert (status.returncode, points) == (1, [])


def test_stops_outlast_a_new_swarm_file_and_a_restart_of_everyone(processes, probe, bundles):
    document = swarm_on(nx.cycle_graph(3), probe, goal=[50, 0])
    folders = bundles(document)
    commands = {name: probe.record(Twist, f"/{name}/cmd_vel") for name in ("r1", "r2")}
    estimates = probe.record(CentroidEstimate, "/r1/estimate")
    health = probe.record(DiagnosticArray, "/diagnostics")
    robots = processes.mwnppac("robot", *folders.values())
    next_of(commands["r1"], moving)
    twice = processes.run("robot", folders["r1"])
    assert twice.returncode == 2
    assert "another process is running this robot" in twice.log
    assert probe.call(Trigger, "/r2/stop", Trigger.Request()).success

    bundles(document | {"goal": [60, 0]})  # The robots still run from the old file.
    assert processes.run("stop", "--timeout", 60).returncode == 0
    next_of(commands["r1"], lambda command: command == Twist())
    wait_for(lambda: all((folder / "stopped.yaml").exists() for folder in folders.values()))
    report = next_of(health, lambda report: report.status[0].message == "stopped: by the operator")
    assert report.status[0].level == DiagnosticStatus.OK
    assert KeyValue(key="state", value="stopped") in report.status[0].values
    wait_for(lambda: "[r1.agent]: stopped: by the operator" in robots.log, "the log to say so")
    robots.kill()
    robots.wait()

    stopped = {name: len(sent) for name, sent in commands.items()}
    processes.mwnppac("robot", *folders.values())
    more_of(estimates, 10)
    more_of(commands["r1"], 5)
    assert not any(map(moving, commands["r1"][stopped["r1"] :]))
    resume = processes.run("resume", "--timeout", 60)
    assert (resume.returncode, "r2: held by its own `stop` service" in resume.log) == (1, True)
    next_of(commands["r1"], moving)
    more_of(commands["r2"], 5)
    assert not any(map(moving, commands["r2"][stopped["r2"] :]))
    assert probe.call(Trigger, "/r2/resume", Trigger.Request()).success
    next_of(commands["r2"], moving)
    wait_for(lambda: not any((folder / "stopped.yaml").exists() for folder in folders.values()))


def test_a_demo_that_ends_short_of_its_goal_fails(processes, tmp_path):
    result = processes.run("demo", law_file(tmp_path, "situation.typo"), "--processes", 1)
    assert result.returncode == 1
    assert "AttributeError at law.py:5" in result.log
    assert re.search(r"came to rest.*; r\d was not steering: .*for `typo`\n$", result.log)


def test_a_timed_demo_fails_too_if_the_law_does(processes, tmp_path):
    file, law = write_swarm(tmp_path, lined_up([3, 0])), law_file(tmp_path, "return [0, 0]")
    demo = processes.mwnppac("demo", file, law, "--duration", "inf", "--processes", 1)
    wait_for(lambda: demo.out.count("to go") >= 3, "a few seconds of the run")
    demo.terminate()
    assert demo.wait(30) == 1
    assert "did not return three finite numbers" in demo.log.splitlines()[-1]
