"""A discovery server or a profile carries the swarm to other hosts, and never its local topics."""

import json
import sys

import networkx as nx
import pytest

from support.live.discovery import client_profile, locator, profile, start_server
from support.live.hosts import OUTSIDER, Fleet, Lan
from support.swarms import on_graph

NAMES = ["r1", "r2", "r3"]
PORT = 11811
PRY = """
import json, sys
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.qos import qos_profile_rosout_default
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray
from mwnppac_ros.msg import CentroidEstimate, StepTick
from support.live.ros import Probe, more_of
kinds = {
    "/r1/odom": Odometry, "/r1/cmd_vel": Twist, "/r1/centroid": PointStamped,
    "/r1/estimate": CentroidEstimate, "/r1/markers": MarkerArray, "/diagnostics": DiagnosticArray,
}
probes = Probe(), Probe(7)
heard = [(topic, p.record(kind, topic)) for p in probes for topic, kind in kinds.items()]
heard += [("/rosout", p.record(Log, "/rosout", qos_profile_rosout_default)) for p in probes]
stop = probes[0].do(probes[0].node.create_client, Trigger, "/r1/stop")
ticks = probes[1].record(StepTick, "/swarm/tick")
more_of(ticks, 60)
probes[0].do(stop.call_async, Trigger.Request())
more_of(ticks, 30)
print(json.dumps(sorted({topic for topic, messages in heard if messages})))
for probe in probes:
    probe.close()
"""


@pytest.fixture
def lan(tmp_path):
    hosts = Lan(NAMES, tmp_path)
    yield hosts
    hosts.close()


@pytest.fixture
def exposed(lan, bundles, processes):
    """Run a swarm with a server on r1, and no firewall. Return what an outsider reads of r1."""
    start_server(processes, "0.0.0.0", PORT, wrap=lambda words: lan.on("r1", words))
    made = []

    def run(*, robots, drivers, outsider):
        """Each argument gives variables: the first two by the name of a host."""
        document = on_graph(
            nx.cycle_graph(3), network={"swarm_domain": 7}, protocol={"roster": "fixed"}
        )
        for robot in document["robots"].values():
            robot["slot"] = [0, 0]
        swarm = Fleet(
            document,
            bundles,
            processes,
            lan,
            wrap=lambda name: ["env", *robots(name)],
            wrap_driver=lambda name: ["env", *drivers(name)],
        )
        made.append(swarm)
        swarm.start()
        swarm.wait_for_roster(NAMES, 10)
        pry = processes.start(lan.on(OUTSIDER, ["env", *outsider, sys.executable, "-c", PRY]))
        assert pry.wait(120) == 0
        assert any(swarm.hardware["r1"].commands[-1]["command"]), "the outsider has stopped r1"
        assert swarm.operator("stop", "--timeout", 60, variables=outsider).returncode == 0
        assert swarm.check_every_centroid() > 0
        return json.loads(pry.out), swarm.robots["r1"].log

    yield run
    for swarm in made:
        swarm.close()


def test_with_drivers_on_the_robots_server_only_their_own_topics_are_read(exposed, lan):
    """As on a TurtleBot 4. Nothing but the server joins the hosts."""
    lan.drop("ip daddr 224.0.0.0/4")
    afar, near = (f"ROS_DISCOVERY_SERVER={a}:{PORT}" for a in (lan.address("r1"), "127.0.0.1"))
    topics, log = exposed(
        robots=lambda name: [near if name == "r1" else afar],
        drivers=lambda name: [near] if name == "r1" else [],
        outsider=[afar, "ROS_SUPER_CLIENT=TRUE"],
    )
    assert topics == ["/r1/odom"]
    assert "ROS_DISCOVERY_SERVER names a server on this machine" in log


@pytest.mark.parametrize("way", ["variable", "profile"])
def test_with_drivers_off_the_server_nothing_is_read(exposed, lan, tmp_path, way):
    lan.drop("ip daddr 224.0.0.0/4")
    server = f"ROS_DISCOVERY_SERVER={lan.address('r1')}:{PORT}"
    if way == "profile":
        path = client_profile(tmp_path / "client.xml", lan.address("r1"), PORT)
        server = f"FASTDDS_DEFAULT_PROFILES_FILE={path}"
    topics, log = exposed(robots=lambda _: [server], drivers=lambda _: [], outsider=[server])
    assert topics == []
    assert f"only the swarm's side follows {server.partition('=')[0]}" in log


def test_neither_a_profiles_peers_nor_the_outsiders_reach_the_local_side(exposed, lan, tmp_path):
    peers = "".join(locator(lan.address(name), 0) for name in lan.names)
    builtin = f"<builtin><initialPeersList>{peers}</initialPeersList></builtin>"
    given = f"FASTRTPS_DEFAULT_PROFILES_FILE={profile(tmp_path / 'peers.xml', builtin)}"
    topics, _ = exposed(
        robots=lambda _: [given],
        drivers=lambda _: [],
        outsider=[f"ROS_STATIC_PEERS={lan.address('r1')}"],
    )
    assert topics == ["/r1/odom"]  # The driver's own, which only the firewall keeps in.
