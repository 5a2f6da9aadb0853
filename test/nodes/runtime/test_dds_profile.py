"""Fast DDS runs without its type lookup threads, unless the user gives it a profile."""

import os
from pathlib import Path

import networkx as nx
import pytest
from geometry_msgs.msg import PointStamped

from support.live.ros import next_of, swarm_on

EMPTY = '<profiles xmlns="http://www.eprosima.com"><participant profile_name="mine"/></profiles>'


@pytest.mark.parametrize("own", [False, True])
def test_a_robot_runs_with_our_profile_or_the_users(processes, probe, bundles, tmp_path, own):
    (tmp_path / "mine.xml").write_text(EMPTY)
    given = {"FASTDDS_DEFAULT_PROFILES_FILE": str(tmp_path / "mine.xml") if own else ""}
    folders = bundles(swarm_on(nx.cycle_graph(3), probe))
    robot = processes.mwnppac("robot", *folders.values(), env=os.environ | given)
    next_of(probe.record(PointStamped, "/r1/centroid"))
    threads = {path.read_text() for path in Path(f"/proc/{robot.pid}/task").glob("*/comm")}
    has_lookup = "libfastdds.so.3" in Path(f"/proc/{robot.pid}/maps").read_text()  # Not in Jazzy.
    assert any(name.startswith("dds.tls") for name in threads) == (own and has_lookup)
