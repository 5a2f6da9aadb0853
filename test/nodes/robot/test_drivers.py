"""Robots with the drivers that users have: real publishers in, real subscribers out."""

import math
from itertools import pairwise

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import (
    PointStamped,
    PoseStamped,
    PoseWithCovarianceStamped,
    Twist,
    TwistStamped,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, NavSatFix
from std_srvs.srv import Trigger

from mwnppac_ros.control.reasons import PoseProblem
from support.live.processes import wait_for
from support.live.ros import BEST_EFFORT, CENTROID, HERE, more_of, next_of, pose_message, xyz

NAN = math.nan


def fix(latitude, longitude, altitude, status=0):
    message = NavSatFix(latitude=latitude, longitude=longitude, altitude=altitude)
    message.status.status = status
    return message


def near(point):
    return lambda message: math.dist(xyz(message.point), point) < 0.005


def test_every_pose_type_is_found_and_put_in_the_shared_frame(processes, probe, bundles):
    robots = {
        "1": {"origin": {"position": [10, 20], "yaw": math.pi / 2}, "pose_topic": "odom"},
        "no": {"pose_topic": "/vrpn/no/pose"},
        "tb-01": {"pose_axes": "ned"},
        "gps": {},
        "wheels": {},
    }
    document = {"defaults": {"pose_topic": "pose"}, "robots": robots, "datum": [45, 7, 100]}
    robot = processes.mwnppac("robot", *bundles(document).values())
    old = 96 * 86400
    probe.stream("/r1/odom", pose_message((2, 1, 0), frame="odom", seconds=old))  # (9, 22, 0)
    probe.stream("/vrpn/no/pose", pose_message((3, 4, 5), (NAN,) * 4, PoseStamped), BEST_EFFORT)
    probe.stream(
        "/tb_01/pose", pose_message((1, 2, -3), kind=PoseWithCovarianceStamped, frame="tb_01/odom")
    )
    probe.stream("/gps/pose", fix(45.001, 7.001, 110.0), BEST_EFFORT)  # (78.847, 111.132, 10)
    probe.stream("/wheels/pose", pose_message((0, 0, 0), frame="odom"))

    centroid = next_of(probe.record(PointStamped, "/r1/centroid"))
    sums = (9 + 3 + 2 + 78.847, 22 + 4 + 1 + 111.132, 5 + 3 + 10)
    assert xyz(centroid.point) == pytest.approx([total / 5 for total in sums], abs=0.002)
    assert (centroid.header.frame_id, centroid.header.stamp.sec) == ("map", old)
    wait_for(lambda: "/wheels/pose looks like bare odometry" in robot.log, "the warning")
    assert robot.log.count("bare odometry") == 1
    assert "can read this robot's pose" in robot.log


def test_a_bad_pose_stops_the_robot_and_never_enters_a_centroid(start, probe):
    centroids = probe.record(PointStamped, "/b/centroid")
    commands = probe.record(Twist, "/a/cmd_vel")
    health = probe.record(DiagnosticArray, "/diagnostics")
    robot, lost = start(pose_timeout=2), pose_message(HERE)
    lost.pose.covariance[::7] = 9999.0
    for bad, reason in [
        (pose_message((NAN, 2, 3)), "its position is not finite"),
        (pose_message((0, 0, 0), (0, 0, 0, 0)), "its pose is all zero, as when a marker is hidden"),
        (pose_message((4e27, 2, 3)), "its position has diverged beyond `protocol.extent`"),
        (lost, PoseProblem.LOST),
        (None, "its pose is stale: none came within `pose_timeout`"),
    ]:
        next_of(centroids)
        next_of(commands, lambda command: command.linear.x > 0)
        probe.stream("/a/odom", bad)
        waiting = f"waiting for a ({reason})"
        next_of(health, lambda report, waiting=waiting: report.status[0].message == waiting)
        assert more_of(commands, 5) == [Twist()] * 5
        wait_for(lambda reason=reason: f"(/a/odom): {reason}" in robot.log, reason)
        probe.stream("/a/odom", pose_message(HERE))
        assert robot.log.count(f"(/a/odom): {reason}") == 1
    next_of(centroids)
    assert all(map(near(CENTROID), centroids))

    probe.stream("/a/odom", pose_message((91, 2, 3)))
    wait_for(lambda: "jumped" in robot.log, "the jump to be noticed")
    next_of(centroids, near((34, 2, 3)), "the steady pose to be taken")


def test_gnss_with_no_fix_counts_as_missing(start, probe):
    centroids = probe.record(PointStamped, "/b/centroid")
    robot = start(keys={"datum": [45, 7, 100]}, pose=False)
    probe.stream("/a/odom", fix(45.0, 7.0, 103.0, status=-1))
    wait_for(lambda: "its GNSS has no fix" in robot.log, "the reason")
    assert not centroids
    probe.stream("/a/odom", fix(45.0, 7.0, 103.0))
    next_of(centroids, near((11 / 3, 4 / 3, 3)))


def test_a_pose_of_the_wrong_type_is_named(start, probe):
    robot = start(pose=False)
    probe.stream("/a/odom", PointStamped())
    wait_for(lambda: "/a/odom carries geometry_msgs/msg/PointStamped" in robot.log, "the reason")
    assert robot.poll() is None


def test_sim_time_with_no_clock_is_said_and_hangs_nothing(start, probe):
    impatient = "from mwnppac_ros.nodes.robot.drivers import clock_input as c; c._FINDING_TIME = 1"
    robot = start("--ros-args", "-p", "use_sim_time:=true", before=impatient)
    assert near(CENTROID)(next_of(probe.record(PointStamped, "/a/centroid")))
    wait_for(lambda: "nothing publishes /clock" in robot.log, "the warning")


def test_a_stamped_base_is_found_limited_and_stopped_by_service(start, probe):
    commands = probe.record(TwistStamped, "/base/cmd", BEST_EFFORT)
    start(command_topic="/base/cmd", max_speed=0.4)
    next_of(commands, lambda command: command.twist.linear.x == pytest.approx(0.4))
    assert commands[-1].header.stamp.sec > 0

    assert probe.call(Trigger, "/a/stop", Trigger.Request()).success
    next_of(commands, lambda command: command.twist == Twist())
    assert [command.twist for command in more_of(commands, 10)] == [Twist()] * 10
    resumed = len(commands) - 1
    assert probe.call(Trigger, "/a/resume", Trigger.Request()).success
    next_of(commands, lambda command: command.twist.linear.x == pytest.approx(0.4))
    speeds = [command.twist.linear.x for command in commands[resumed:]]
    assert max(speeds) <= 0.4 + 1e-12
    assert len({round(speed, 6) for speed in speeds}) >= 4  # It ramps up.
    assert all(after - before < 0.21 for before, after in pairwise(speeds))

    probe.stream("/a/odom", pose_message(HERE, (NAN,) * 4))
    next_of(commands, lambda command: command.twist == Twist(), "a stop for want of a heading")
    more_of(probe.record(PointStamped, "/a/centroid"), 3)
    assert commands[-1].twist == Twist()


def test_a_drone_gets_set_points_inside_the_workspace_and_holds_its_last_good_pose(start, probe):
    points = probe.record(PoseStamped, "/a/cmd_vel")
    robot = start(
        keys={"workspace": {"min": [0, 0, 0], "max": [1.1, 5, 5]}}, pose=False, reaction_time=0
    )
    probe.stream("/a/odom", pose_message(HERE, (NAN,) * 4))
    next_of(points, lambda point: point.pose.position.x > 1.09)
    probe.stream("/a/odom", pose_message((0, 0, 0), (0, 0, 0, 0)))
    wait_for(lambda: "marker is hidden" in robot.log, "the reason")
    next_of(points, lambda point: xyz(point.pose.position) == HERE)
    assert {xyz(point.pose.position) for point in more_of(points, 5)} == {HERE}
    assert all(1 <= point.pose.position.x <= 1.1 for point in points)
    assert {point.pose.orientation.w for point in points} == {1}


def test_the_vertical_error_of_a_fix_keeps_a_drone_from_climbing(start, probe):
    vague = fix(45.0, 7.0, 103.0)
    vague.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    vague.position_covariance[8] = 9.0
    commands = probe.record(Twist, "/a/cmd_vel")
    robot = start(keys={"datum": [45, 7, 100]}, pose=False, command_frame="world")
    probe.stream("/a/odom", vague)
    wait_for(lambda: "above `max_height_error`" in robot.log, "the warning")
    next_of(commands, lambda command: command.linear.x or command.linear.y)
    assert {command.linear.z for command in commands} == {0}


def test_a_laser_is_needed_and_obeyed(start, probe):
    def scan(distance):
        geometry = {"angle_min": 0.0, "angle_increment": math.tau / 90, "range_max": 5.0}
        return LaserScan(ranges=[distance] * 90, **geometry)

    commands = probe.record(Twist, "/a/cmd_vel")
    health = probe.record(DiagnosticArray, "/diagnostics")
    start(avoid=True)
    next_of(health, lambda report: "no fresh scan" in report.status[0].message, "the reason")
    more_of(commands, 5)
    assert all(command == Twist() for command in commands)
    probe.stream("/a/scan", scan(math.inf), BEST_EFFORT)
    next_of(commands, lambda command: command.linear.x > 0.3)
    probe.stream("/a/scan", scan(0.17))
    next_of(commands, lambda command: command.linear.x == 0)
    assert {(command.linear.x, command.linear.y) for command in more_of(commands, 5)} == {(0, 0)}


def test_two_drivers_on_one_pose_topic_are_pointed_out(start, probe):
    robot = start()
    probe.do(probe.node.create_publisher, Odometry, "/a/odom", 1)
    wait_for(lambda: "/a/odom has several publishers" in robot.log, "the warning")
    assert "/b/odom has several" not in robot.log


def test_robots_in_one_process_may_not_share_a_topic(start):
    robot = start(keys={"defaults": {"command_topic": "/cmd_vel"}})
    assert robot.wait(60) == 2
    assert "shares the topic /cmd_vel" in robot.log
