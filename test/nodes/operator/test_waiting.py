"""Commands that wait, as real processes. test/commanding has what they say of each outcome."""

import networkx as nx

from support.live.processes import wait_for
from support.live.ros import pose_message
from support.swarms import on_graph


def test_status_waits_for_the_start_and_a_goal_until_it_is_replaced(processes, probe, bundles):
    document = on_graph(nx.cycle_graph(3))
    for robot in document["robots"].values():
        robot["slot"] = robot["position"]
    processes.mwnppac("robot", *bundles(document).values())
    status = processes.mwnppac("status", "--timeout", 90)
    _, robots = processes.status(*document["robots"])
    assert {robot["state"] for robot in robots.values()} == {"no pose"}
    assert status.poll() is None
    for name, robot in document["robots"].items():
        probe.stream(f"/{name}/odom", pose_message(robot["position"]))
    assert status.wait(90) == 0

    first = processes.mwnppac("goal", 90, 0, "--wait", "--timeout", 60)
    wait_for(lambda: "confirmed" in first.out, "the confirmation")
    second = processes.run("goal", -90, 0, "--timeout", 60)
    assert (second.returncode, second.out) == (0, "confirmed: r1, r2, r3\n")
    assert first.wait(60) == 1
    assert "a newer order has replaced this one" in first.out
