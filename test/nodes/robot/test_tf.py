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
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from support.live.bases import STARTS, Base, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import more_of, transform, xyz
from support.reasons import NO_TF2
from support.swarms import make_swarm, write_swarm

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


@pytest.fixture
def tf(probe):
    swarm = make_swarm(in_line(None, ON_TF))
    tf = probe.do(Transforms, probe.node, swarm.robots["r1"], swarm)
    tf.set_transform_static(transform("footprint", "base", Time(), (0, 0, 0.1)), "test")
    return tf


def drive(tf, x, seconds, late=0.0):
    """The odometry's x axis points north in the map, from (5, 0)."""
    north = 0, 0, math.sqrt(0.5), math.sqrt(0.5)
    if late is not None:
        stamp = Time(seconds=seconds - late)
        tf.set_transform(transform("map", "odom", stamp, (5, 0, 0), north), "test")
    tf.set_transform(transform("odom", "footprint", Time(seconds=seconds), (x, 0, 0)), "test")
    return tf.look_up_robot("base", "map")


@pytest.mark.parametrize("late", [-1, 0, 0.5, 6, 30])
def test_a_late_localizer_does_not_make_the_pose_late(tf, late):
    poses = [drive(tf, k / 16, 1000 + k / 4, late) for k in range(41)]
    assert poses[-1].position == pytest.approx((5, 2.5, 0.1))
    assert poses[-1].stamp == 1010 * 10**9


def test_a_late_localizer_that_dies_gives_no_more_poses(tf):
    assert drive(tf, 0, 1000, late=3)
    assert drive(tf, 1, 1001, late=None) is None


@pytest.mark.parametrize("back", [3, 600])
def test_poses_go_on_after_the_drivers_clock_is_set_back(tf, back):
    poses = [drive(tf, k / 100, 1000 + k / 20 - back * (k > 20)) for k in range(30)]
    assert poses[-1].position == pytest.approx((5, 0.29, 0.1))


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
    wait_for(lambda: StopReason.NO_SCAN_FRAME in robots.log, "the reason")
    wait_for(lambda: "its scans are in the frame 'laser'" in robots.log, "the frame's name")
    static = probe.do(tf2_ros.StaticTransformBroadcaster, probe.node)
    static.sendTransform(transform("r1/base_link", "laser", Time(), rotation=rotation))
    wait_for(lambda: side * base.commands[-1].linear.y > 0.1, "a step to the free side")


def test_the_simulator_plays_tf_too(processes, tmp_path):
    each = {name: ON_TF[name] | {"position": xy} for name, xy in STARTS.items()}
    file = write_swarm(tmp_path, in_line([1, 0], each, defaults={"avoid": True}))
    demo = processes.run("demo", file, "--json")
    assert demo.returncode == 0
    assert json.loads(demo.out)["positions"]["r2"] == pytest.approx([1, 2, 0], abs=0.03)
