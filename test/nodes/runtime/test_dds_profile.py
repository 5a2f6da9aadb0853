"""Fast DDS runs without its type lookup threads, unless the user gives it a profile."""

import os
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from geometry_msgs.msg import PointStamped

from mwnppac_ros.bringup.discovery import PROFILES, RANGE, REDIRECTING, SERVER, use_own_profile
from mwnppac_ros.common.files import installed_file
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


@pytest.mark.parametrize(
    ("variables", "file"),
    [
        ({}, "localhost.xml"),
        ({RANGE: "SUBNET"}, "fastdds.xml"),
        ({"ROS_STATIC_PEERS": "127.0.0.2"}, "fastdds.xml"),
        ({SERVER: "127.0.0.2"}, "fastdds.xml"),
    ],
)
def test_frequent_announcements_stay_on_this_machine(monkeypatch, variables, file):
    inherited = dict.fromkeys(PROFILES, str(installed_file("localhost.xml")))
    for name, value in (dict.fromkeys(REDIRECTING, "") | inherited | variables).items():
        monkeypatch.setenv(name, value)  # No context starts here.
    use_own_profile()
    names = {Path(os.environ[name]).name for name in PROFILES}
    assert names == {file, "localhost.xml"}  # It sets the variable that this Fast DDS reads.


def test_the_two_profiles_differ_only_in_their_announcements():
    def settings(file):
        rtps = ElementTree.parse(installed_file(file)).find(".//{*}rtps")
        return [ElementTree.tostring(setting).strip() for setting in rtps]

    locators, announcements, properties = settings("localhost.xml")
    assert [locators, properties] == settings("fastdds.xml")
    assert b"leaseAnnouncement" in announcements
