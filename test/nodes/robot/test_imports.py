"""What a running robot has loaded."""

import re
import sys

import networkx as nx

from mwnppac_ros import wait_for_centroid
from support.live.processes import mwnppac_command
from support.live.ros import swarm_on


def test_a_robot_loads_nothing_of_the_simulator_audit_pictures_or_paper(processes, probe, bundles):
    folders = bundles(swarm_on(nx.cycle_graph(3), probe))
    _, *command = mwnppac_command("robot", *folders.values())
    robot = processes.start([sys.executable, "-v", *command])
    wait_for_centroid("r1")
    loaded = set(re.findall(r"(?m)^import '([\w.]+)'", robot.log))
    assert "mwnppac_ros.control.controller" in loaded
    unwanted = r"matplotlib|mujoco|mwnppac_ros.*\.(simulat|audit|viewing|pictures|paper)"
    assert [name for name in loaded if re.match(unwanted, name)] == []
