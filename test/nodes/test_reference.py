"""docs/reference.md against the ROS graph of running robots and their simulator."""

import re

import networkx as nx
from rcl_interfaces.srv import ListParameters
from rclpy.action import get_action_names_and_types

from mwnppac_ros import wait_for_centroid
from support.interface import general
from support.live.processes import wait_for
from support.reference import rows
from support.swarms import on_graph


def test_the_reference_lists_every_topic_service_and_parameter(processes, probe, bundles, tmp_path):
    averages = {"NAME": {"topic": "odom", "field": "twist.twist.linear.x"}}
    document = on_graph(nx.cycle_graph(3), defaults={"avoid": True}, averages=averages)
    for robot in document["robots"].values():
        robot["slot"] = robot["position"]
    processes.mwnppac("robot", *bundles(document).values())
    processes.mwnppac("world", tmp_path / "swarm.yaml")
    processes.mwnppac("operator")
    wait_for_centroid("r1")

    def listed(found):
        pairs = {
            (general(name), re.sub("/(msg|srv|action)/", "/", kinds[0])) for name, kinds in found
        }
        common = ("rcl_", "type_description", "tf2_")
        return {p for p in pairs if not p[1].startswith(common) and "/_action/" not in p[0]}

    for heading, graph in [
        ("Topic", probe.node.get_topic_names_and_types),
        ("Service", probe.node.get_service_names_and_types),
        ("Action", lambda: get_action_names_and_types(probe.node)),
    ]:
        documented = {(row[0], row[1]) for row in rows(heading)}
        wait_for(lambda d=documented, g=graph: listed(g()) >= d, f"each documented {heading}")
        assert listed(graph()) == documented

    names = set()
    for node in ("/r1/agent", "/r1/controller", "/simulator", "/swarm/operator"):
        reply = probe.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        names.update(reply.result.names)
    assert names - {"start_type_description_service"} == {row[0] for row in rows("Parameter")}
