"""What a rehearsal relies on. test/test_tutorial.py runs the rehearsal itself."""

import networkx as nx

from support.live.processes import wait_for
from support.live.ros import pose_message
from support.swarms import on_graph


def test_status_waits_for_a_swarm_that_is_starting(processes, probe, bundles):
    processes.mwnppac("robot", *bundles(on_graph(nx.cycle_graph(3))).values())
    status = processes.mwnppac("status", "--timeout", 90)
    wait_for(lambda: processes.run("status").out.count("no pose") >= 3, "robots with no pose")
    assert status.poll() is None
    for name in ("r1", "r2", "r3"):
        probe.stream(f"/{name}/odom", pose_message((0, 0, 0)))
    assert status.wait(90) == 0
