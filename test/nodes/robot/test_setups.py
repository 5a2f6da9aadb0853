"""Latched poses, simulated time, namespaces and a second swarm, with real robot processes."""

import math

import pytest
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped, Twist
from rclpy.qos import DurabilityPolicy, QoSProfile

from mwnppac_ros.control.reasons import PoseProblem, StopReason
from mwnppac_ros.msg import CentroidEstimate
from support.live.bases import PROMPT, STARTS, Base, Floor, SimulatedFloor, in_line
from support.live.processes import wait_for
from support.live.ros import HERE, more_of, next_of, pose_message, xyz

SIM_TIME = "--ros-args", "-p", "use_sim_time:=true"
EXACT = {"defaults": {"arrive_within": 0.01}}
"""By default a robot takes uneven arrivals of its poses for noise, and rests further away."""


class Amcl(Base):
    """Latches its pose, and renews it only after 25 cm."""

    sent = None

    def connect(self, node):
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.poses = node.create_publisher(PoseWithCovarianceStamped, f"/{self.name}/odom", latched)

    def publish(self, now):
        if self.sent is None or math.dist(self.sent, self.position) >= 0.25:
            self.sent = self.position
            self.poses.publish(self.message(self.position, kind=PoseWithCovarianceStamped))


def test_a_latched_pose_is_steered_on_only_once_it_is_renewed(processes, probe, bundles):
    """test/robot shows that it is then steered on only for a while."""
    floor = Floor(probe, **dict.fromkeys(STARTS, Amcl))
    wait_for(lambda: all(base.sent is not None for base in floor.bases.values()), "the poses")
    centroids = probe.record(PointStamped, "/r1/centroid")
    robots = processes.mwnppac("robot", *bundles(in_line([1.1, 0])).values())
    assert xyz(more_of(centroids, 20)[-1].point) == pytest.approx((0, 0, 0), abs=1e-4)
    assert f"not steering: {StopReason.OLD_POSE}" in robots.log
    assert floor.bases["r1"].travelled == 0

    def moves_on_new_poses():
        for base in floor.bases.values():
            base.sent = None
        return floor.bases["r1"].travelled > 0

    wait_for(moves_on_new_poses, "a move")


def test_a_latched_pose_ends_with_its_publisher(processes, probe, bundles):
    floor = Floor(probe, r1=Amcl)
    robots = processes.mwnppac("robot", *bundles(in_line(None)).values())
    more_of(probe.record(PointStamped, "/r1/centroid"), 10)
    probe.do(probe.node.destroy_publisher, floor.bases["r1"].poses)
    wait_for(lambda: f"(/r1/odom): {PoseProblem.STALE}" in robots.log, "the reason")


@pytest.mark.parametrize(
    ("speed", "goal", "keys"), [(0.13, 0.3, PROMPT), (3, 3, {})], ids=["slow", "fast"]
)
@pytest.mark.long
def test_ages_and_rates_follow_a_simulators_clock(processes, probe, bundles, speed, goal, keys):
    floor = SimulatedFloor(probe, speed)
    commands = floor.bases["r1"].commands
    document = in_line([goal, 0], dict.fromkeys(STARTS, keys), **EXACT)
    processes.mwnppac("robot", *bundles(document).values(), *SIM_TIME)
    next_of(commands, lambda command: command.linear.x > 0)
    began, first = floor.time, len(commands)
    wait_for(lambda: floor.bases["r1"].travelled > 0.6 * goal, "the approach")
    assert Twist() not in commands[first:]
    assert len(commands) - first < 22 * (floor.time - began) + 5
    wait_for(lambda: floor.error([goal, 0]) < 0.03, "the arrival")


def test_a_paused_or_restarted_simulator_does_no_harm(processes, probe, bundles):
    floor = SimulatedFloor(probe, 1)
    base, centroids = floor.bases["r1"], probe.record(PointStamped, "/r1/centroid")
    robots = processes.mwnppac("robot", *bundles(in_line([1, 0], **EXACT)).values(), *SIM_TIME)
    wait_for(lambda: base.travelled > 0.3, "the start")
    floor.speed = 0
    wait_for(lambda: StopReason.CLOCK_STANDS in robots.log, "the stop")
    more_of(centroids, 5)
    assert base.commands[-1] == Twist()
    probe.do(floor.restart)
    wait_for(lambda: floor.error([1, 0]) < 0.03, "the arrival")
    assert base.travelled < 1.1


def test_remapped_topics_are_used_and_named(start, probe):
    commands = probe.record(Twist, "/base/cmd")
    probe.stream("/base/odom", pose_message(HERE))
    rules = "-r", "/a/odom:=/base/odom", "-r", "cmd_vel:=/base/cmd"
    robot = start("--ros-args", *rules, pose=False)
    next_of(commands, lambda command: command.linear.x > 0)
    assert "started: /base/odom on" in robot.log


def test_a_controller_steers_only_on_its_own_agents_estimate(start, probe):
    other = CentroidEstimate(epoch=10**9, roster=["a", "b", "c"])
    other.centroid.x = -9.0
    probe.stream("/a/estimate", other)
    commands = probe.record(Twist, "/a/cmd_vel")
    start()
    more_of(commands, 30)
    # On a busy machine a late pose rightly stops it for a moment.
    wait_for(lambda: all(c.linear.x > 0.49 for c in commands[-30:]), "30 commands at full speed")
    assert min(command.linear.x for command in commands) >= 0


@pytest.mark.parametrize("key", ["pose_frame", "centroid_frame"])
def test_a_missing_tf2_is_named(processes, bundles, key):
    folder = bundles(in_line(None, {"r1": {key: "frame"}}))["r1"]
    robot = processes.mwnppac("robot", folder, before="import sys; sys.modules['tf2_ros'] = None")
    assert robot.wait(60) == 2
    assert f"robots.r1.{key}: needs the package tf2_ros_py" in robot.log
    assert "Traceback" not in robot.log
