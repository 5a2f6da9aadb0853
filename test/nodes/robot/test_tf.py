"""With upstream tf2_ros. test/control/sensing/test_transforms.py has the logic without it."""

import json
import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.time import Time
from sensor_msgs.msg import LaserScan

from mwnppac_ros.control.reasons import PoseProblem, StopReason
from support.live.bases import STARTS, Base, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import more_of, transform, xyz
from support.reasons import NO_TF2
from support.swarms import write_swarm

tf2_ros = pytest.importorskip("tf2_ros", reason=NO_TF2)
ON_TF = {name: {"pose_frame": f"{name}/base_link"} for name in STARTS}


class Localized(Base):
    """Its odometry is a fifth off. A localizer corrects that each 0.5 m, a second ahead."""

    localizing, correction, corrected, corrections = True, None, -1.0, 0

    def connect(self, node):
        self.clock, self.tf = node.get_clock(), tf2_ros.TransformBroadcaster(node)
        self.yaw = 1.0

    def publish(self, now):
        odometry = (self.position - (*STARTS[self.name], 0)) * 1.2
        still = self.commands[-1] == Twist()
        if self.travelled - self.corrected > 0.5 or (still and self.travelled > self.corrected):
            self.correction, self.corrected = self.position - odometry, self.travelled
            self.corrections += 1
        stamp, odom = self.clock.now(), f"{self.name}/odom"
        heading = 0, 0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        self.tf.sendTransform(transform(odom, f"{self.name}/base_link", stamp, odometry, heading))
        if self.localizing:
            self.tf.sendTransform(
                transform("map", odom, stamp + Duration(seconds=1), self.correction)
            )


def test_robots_whose_map_is_corrected_in_steps_arrive_and_rest(processes, probe, bundles):
    floor = Floor(probe, **dict.fromkeys(STARTS, Localized))
    defaults = {"drive": "differential", "dead_sensor": "stop"}
    each = ON_TF | {"r2": ON_TF["r2"] | {"centroid_frame": "centroid"}}
    robots = processes.mwnppac("robot", *bundles(in_line([3, 0], each, defaults=defaults)).values())
    buffer = tf2_ros.Buffer()
    listener = probe.do(tf2_ros.TransformListener, buffer, probe.node)
    wait_for(lambda: floor.error([3, 0]) < 0.05, "the arrival")
    for base in floor.bases.values():
        wait_for(lambda b=base: more_of(b.commands, 40) == [Twist()] * 40, "the rest")
        assert base.corrections >= 6
    assert floor.error([3, 0]) < 0.05
    assert processes.run("status", "--timeout", 60).returncode == 0
    centroid = listener.buffer.lookup_transform("map", "centroid", Time()).transform.translation
    assert xyz(centroid) == pytest.approx((3, 0, 0), abs=0.05)

    floor.bases["r1"].localizing = False
    wait_for(lambda: f"r1/base_link in map): {PoseProblem.STALE}" in robots.log, "the reason")


def test_a_frame_that_tf_lacks_is_named(processes, probe, bundles):
    Floor(probe, r1=Localized)
    robots = processes.mwnppac(
        "robot", *bundles(in_line(None, {"r1": {"pose_frame": "bse"}})).values()
    )
    wait_for(lambda: "Check `pose_frame` and `frame`" in robots.log, "the warning")
    assert '"bse"' in robots.log


@pytest.mark.parametrize(("rotation", "side"), [((0, 0, 0, 1), -1), ((1, 0, 0, 0), 1)])
def test_the_lasers_mounting_comes_from_tf(processes, probe, bundles, rotation, side):
    class Standing(Localized):
        def velocity(self, linear):
            return np.zeros(3)

        def connect(self, node):
            super().connect(node)
            self.yaw = 0.0

    base = Floor(probe, r1=Standing).bases["r1"]
    ranges = [0.5 if 178 <= beam < 260 else 5.0 for beam in range(360)]  # Ahead and to its left.
    geometry = {"angle_min": -math.pi, "angle_increment": math.tau / 360, "range_max": 9.0}
    scan = LaserScan(ranges=ranges, **geometry)
    scan.header.frame_id = "laser"
    probe.stream("/r1/scan", scan)
    each = {"r1": ON_TF["r1"] | {"avoid": True}}
    robots = processes.mwnppac("robot", *bundles(in_line([9, 0], each)).values())
    wait_for(lambda: StopReason.NO_MOUNT in robots.log, "the reason")
    static = probe.do(tf2_ros.StaticTransformBroadcaster, probe.node)
    static.sendTransform(transform("r1/base_link", "laser", Time(), rotation=rotation))
    wait_for(lambda: side * base.commands[-1].linear.y > 0.1, "a step to the free side")


def test_the_simulator_plays_tf_too(processes, tmp_path):
    each = {name: ON_TF[name] | {"position": xy} for name, xy in STARTS.items()}
    file = write_swarm(tmp_path, in_line([1, 0], each, defaults={"avoid": True}))
    demo = processes.run("demo", file, "--json")
    assert demo.returncode == 0
    assert json.loads(demo.out)["positions"]["r2"] == pytest.approx([1, 2, 0], abs=0.03)
