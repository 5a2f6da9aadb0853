"""Real robot processes on bases that go wrong. test/robot has the longer stories."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from mwnppac_ros.control.reasons import HaltReason
from mwnppac_ros.msg import CentroidEstimate
from support.live.bases import Base, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import HERE, more_of, next_of, pose_message, xyz


class FacingWest(Base):
    """Reads a velocity as east, north and up, as mavros does."""

    def connect(self, node):
        super().connect(node)
        self.yaw = math.pi

    def velocity(self, linear):
        return np.array(xyz(linear))


def test_a_halt_is_told_everywhere_and_outlasts_a_restart(processes, probe, bundles):
    floor, folders = Floor(probe, r1=FacingWest), bundles(in_line([3, 0]))
    base, health = floor.bases["r1"], probe.record(DiagnosticArray, "/diagnostics")
    robots = processes.mwnppac("robot", *folders.values())
    next_of(health, lambda report: report.status[0].message.endswith(HaltReason.WRONG_WAY))
    assert base.travelled < 1
    wait_for(lambda: f"not steering: {HaltReason.WRONG_WAY}" in robots.log, "the log")

    wait_for((folders["r1"] / "stopped.yaml").exists, "the halt to be stored")
    robots.kill()
    robots.wait()
    travelled = base.travelled
    corrected = bundles(in_line([3, 0], {"r1": {"command_frame": "world"}}))
    processes.mwnppac("robot", *corrected.values())
    more_of(probe.record(CentroidEstimate, "/r1/estimate"), 3)
    code, told = processes.status("r1")
    assert (code, told["r1"]["state"]) == (1, "not steering")
    assert told["r1"]["why"] == HaltReason.WRONG_WAY
    assert base.travelled == travelled


def test_a_pose_in_an_odom_frame_that_restarts_waits_for_the_resume_service(start, probe):
    commands = probe.record(Twist, "/a/cmd_vel")
    robot = start(pose=False)
    probe.stream("/a/odom", pose_message(HERE, frame="odom"))
    next_of(commands, lambda command: command.linear.x > 0)
    probe.stream("/a/odom", pose_message((0, 0, 0), frame="odom"))
    wait_for(lambda: HaltReason.ODOMETRY_RESET in robot.log, "the reason")
    assert more_of(commands, 5) == [Twist()] * 5
    assert probe.call(Trigger, "/a/resume", Trigger.Request()).success
    next_of(commands, lambda command: command.linear.x > 0)


def test_after_a_stop_it_can_leave_the_topic_to_others(start, probe):
    commands = probe.record(Twist, "/a/cmd_vel")
    start(silent_after=0.5)
    next_of(commands, lambda command: command.linear.x > 0)
    assert probe.call(Trigger, "/a/stop", Trigger.Request()).success
    estimates = probe.record(CentroidEstimate, "/a/estimate")

    def silent():
        count = len(commands)
        more_of(estimates, 20)
        return len(commands) == count

    wait_for(silent, "silence")
    assert commands[-3:] == [Twist()] * 3
    assert probe.call(Trigger, "/a/resume", Trigger.Request()).success
    next_of(commands, lambda command: command.linear.x > 0)


def test_world_frame_velocities_are_along_the_axes_of_the_poses(start, probe):
    commands = probe.record(Twist, "/a/cmd_vel")
    start(command_frame="world", pose_axes="ned", command_vertical=False, pose=False)
    probe.stream("/a/odom", pose_message((2, 1, -9), (0, 0, 1, 0)))
    command = next_of(commands, lambda command: command.linear.y > 0.499)  # The ramp is over.
    assert xyz(command.linear) == pytest.approx((0, 0.5, 0), abs=1e-3)
    assert min(command.linear.z for command in commands) == 0


@pytest.mark.parametrize(("label", "frame"), [("base_link", "map"), ("arena", "arena")])
def test_and_are_never_labelled_with_the_bodys_frame(label, frame, start, probe):
    commands = probe.record(TwistStamped, "/a/cmd_vel")
    start(command_frame="world", command_type="TwistStamped", pose=False)
    probe.stream("/a/odom", pose_message(HERE, frame=label))
    assert next_of(commands, lambda command: command.twist.linear.x).header.frame_id == frame


def test_with_gnss_set_points_start_from_the_autopilots_own_pose(start, probe):
    fix = NavSatFix(latitude=45.0, longitude=7.0, altitude=540.0)
    fix.status.status = 0
    points = probe.record(PoseStamped, "/a/cmd_vel")
    health = probe.record(DiagnosticArray, "/diagnostics")
    start(keys={"datum": [45, 7]}, pose=False, autopilot_topic="local", max_speed=0.1)
    probe.stream("/a/odom", fix)
    next_of(health, lambda report: "no pose came on `autopilot_topic`" in report.status[0].message)
    assert points == []
    probe.stream("/a/local", pose_message((7, 8, 5), (0, 0, 1, 0), PoseStamped))
    for point in more_of(points, 10):
        assert xyz(point.pose.position) == pytest.approx((7, 8, 5), abs=0.06)
        assert abs(point.pose.orientation.z) == pytest.approx(1)
