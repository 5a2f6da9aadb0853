"""The user's own averages on live robots."""

import json
import math
import sys

import networkx as nx
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped, Vector3, Vector3Stamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64, Float64MultiArray, Int32

from mwnppac_ros.nodes.robot.drivers.average_topics import message_type
from support.live.processes import wait_for
from support.live.ros import BEST_EFFORT, more_of, next_of, pose_message
from support.swarms import on_graph

AVERAGES = {
    "charge": {"topic": "battery_state", "field": "percentage", "timeout": 1},
    "wind": {"topic": "wind", "field": "vector"},
    "payload": {"topic": "payload"},
    "height": {"topic": "odom", "field": "pose.position.z"},
    "typo": {"topic": "wind", "field": "vector.w"},
}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_values_of_any_type_and_qos_are_averaged_and_a_bad_one_is_named(processes, probe, bundles):
    for k, name in enumerate(["r1", "r2", "r3"]):
        probe.stream(f"/{name}/odom", pose_message((k, 0, 2 * k), kind=PoseStamped))
        probe.stream(f"/{name}/battery_state", BatteryState(percentage=k / 4), BEST_EFFORT)
        probe.stream(f"/{name}/wind", Vector3Stamped(vector=Vector3(x=1.0 * k, z=-3.0)))
        probe.do(probe.node.create_publisher, Int32, f"/{name}/payload", LATCHED).publish(
            Int32(data=10 * k)
        )
    charge, payload, height = (
        probe.record(Float64, f"/r1/averages/{name}") for name in ("charge", "payload", "height")
    )
    wind = probe.record(Float64MultiArray, "/r3/averages/wind")
    centroids = probe.record(PointStamped, "/r1/centroid")
    reports = probe.record(DiagnosticArray, "/diagnostics")

    def r1_is_told(why):
        def says(report):
            values = {pair.key: pair.value for pair in report.status[0].values}
            return report.status[0].hardware_id == "r1" and values.get("withheld: charge") == why

        next_of(reports, says, why)

    other = processes.second_domain()
    document = on_graph(nx.cycle_graph(3), averages=AVERAGES, network={"swarm_domain": other})
    robots = processes.mwnppac("robot", *bundles(document).values())
    assert next_of(charge).data == pytest.approx(0.25, abs=1e-4)
    assert next_of(wind).data == pytest.approx([1, 0, -3], abs=1e-4)
    assert next_of(payload).data == pytest.approx(10, abs=1e-4)
    assert next_of(height).data == pytest.approx(2, abs=1e-4)

    probe.stream("/r2/battery_state", BatteryState(percentage=math.nan))
    r1_is_told("r2 has no good value")
    before = len(charge)
    more_of(centroids, 3), more_of(wind, 3)
    status = json.loads(processes.run("status", "--json", "--timeout", 30).out)["robots"]
    assert "`charge` is withheld: /r2/battery_state: it is NaN" in status["r2"]["why"]
    assert "`charge`" not in status["r1"]["why"]
    assert len(charge) == before

    probe.stream("/r2/battery_state", BatteryState(percentage=1.0))
    assert next_of(charge).data == pytest.approx(0.5, abs=1e-4)
    probe.stream("/r3/battery_state", None)
    r1_is_told("r3 has no good value")
    listed = "`typo` is withheld: /r1/wind: `vector` has no field `w`; it has x, y, z"
    wait_for(lambda: listed in robots.log, "the fields to be listed")
    next_of(payload)  # It came once, and is long past the default timeout.


def test_only_packages_of_messages_are_imported_for_a_type():
    assert message_type("sensor_msgs/msg/BatteryState") is BatteryState
    for name in ("absent_msgs/msg/Thing", "std_msgs/msg/Thing", "this/msg/Zen", "os/path/Join"):
        assert message_type(name) is None
    assert "this" not in sys.modules
