"""Real robot processes on bases that go wrong: what the log, diagnostics and `status` say."""

import json
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from mwnppac_ros.control.halt import HaltReason
from mwnppac_ros.control.reasons import Doubt
from mwnppac_ros.msg import CentroidEstimate
from support.live.bases import STARTS, Base, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import more_of, next_of, pose_message, xyz


class FacingWest(Base):
    """Reads a velocity as east, north and up, as mavros does."""

    def connect(self, node):
        super().connect(node)
        self.yaw = math.pi

    def velocity(self, linear):
        return np.array(xyz(linear))


def status_of(processes, name):
    def once_heard():  # A longer --timeout would all be spent waiting for the fault to end.
        status = processes.run("status", "--json")
        robot = json.loads(status.out)["robots"][name]
        return robot["state"] != "missing" and (status.returncode, robot["state"], robot["why"])

    return wait_for(once_heard, "a status")


def test_a_halt_is_told_everywhere_outlasts_a_restart_and_ends_on_resume(processes, probe, bundles):
    floor, folders = Floor(probe, r1=FacingWest), bundles(in_line([3, 0]))
    base, health = floor.bases["r1"], probe.record(DiagnosticArray, "/diagnostics")
    robots = processes.mwnppac("robot", *folders.values())
    next_of(health, lambda report: report.status[0].message.endswith(HaltReason.WRONG_WAY))
    assert base.travelled < 1
    assert f"not steering: {HaltReason.WRONG_WAY}" in robots.log
    assert status_of(processes, "r1") == (1, "not steering", HaltReason.WRONG_WAY)

    wait_for((folders["r1"] / "stopped.yaml").exists, "the halt to be stored")
    robots.kill()
    robots.wait()
    travelled = base.travelled
    processes.mwnppac(
        "robot", *bundles(in_line([3, 0], {"r1": {"command_frame": "world"}})).values()
    )
    more_of(probe.record(CentroidEstimate, "/r1/estimate"), 10)
    assert status_of(processes, "r1") == (1, "not steering", HaltReason.WRONG_WAY)
    assert base.travelled == travelled

    assert processes.run("resume", "--timeout", 60).returncode == 0
    wait_for(lambda: floor.error([3, 0]) < 0.05, "the arrival")
    assert status_of(processes, "r1") == (0, "running", "")


def test_a_robot_whose_odometry_restarts_waits_for_resume(processes, probe, bundles):
    class Wheels(Base):
        zero = np.zeros(3)

        def publish(self, now):
            self.poses.publish(self.message(self.position - self.zero, frame="odom"))

    floor = Floor(probe, r1=Wheels)
    base, document = (
        floor.bases["r1"],
        in_line([1, 0], {"r1": {"origin": {"position": STARTS["r1"]}}}),
    )
    robots = processes.mwnppac("robot", *bundles(document).values())
    wait_for(lambda: floor.error([1, 0]) < 0.03, "the arrival")
    base.zero = base.position
    wait_for(lambda: HaltReason.ODOMETRY_RESET in robots.log, "the reason")
    assert status_of(processes, "r1") == (1, "no pose", HaltReason.ODOMETRY_RESET)
    assert floor.error([1, 0]) < 0.05

    probe.do(vars(base).update, position=np.zeros(3), zero=np.zeros(3))
    assert probe.call(Trigger, "/r1/resume", Trigger.Request()).success
    wait_for(lambda: floor.error([1, 0]) < 0.05, "the second arrival")


def test_a_still_pose_is_only_warned_of(start, processes, probe):
    robot, commands = start(), probe.record(Twist, "/a/cmd_vel")
    wait_for(lambda: Doubt.STILL_POSE in robot.log, "the warning")
    assert status_of(processes, "a") == (0, "running", f"warning: {Doubt.STILL_POSE}")
    next_of(commands, lambda command: command.linear.x == pytest.approx(0.5), "full speed")


def test_unless_the_key_says_to_stop(start, processes):
    robot = start(dead_sensor="stop")
    wait_for(lambda: HaltReason.NOT_MOVING in robot.log, "the halt")
    assert status_of(processes, "a") == (1, "not steering", HaltReason.NOT_MOVING)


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


def test_with_gnss_set_points_start_from_the_autopilots_own_pose(start, probe):
    fix = NavSatFix(latitude=45.0, longitude=7.0, altitude=540.0)
    fix.status.status = 0
    points = probe.record(PoseStamped, "/a/cmd_vel")
    robot = start(keys={"datum": [45, 7]}, pose=False, autopilot_topic="local", max_speed=0.1)
    probe.stream("/a/odom", fix)
    wait_for(lambda: "no pose came on `autopilot_topic`" in robot.log, "the reason")
    assert points == []
    probe.stream("/a/local", pose_message((7, 8, 5), (0, 0, 1, 0), PoseStamped))
    for point in more_of(points, 10):
        assert xyz(point.pose.position) == pytest.approx((7, 8, 5), abs=0.06)
        assert abs(point.pose.orientation.z) == pytest.approx(1)
