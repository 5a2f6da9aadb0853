"""`mwnppac operator`, driven by a plain rclpy client, with real robots on bases that move."""

import importlib.util
import math
import shutil

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.time import Time

from mwnppac_ros.action import Move
from mwnppac_ros.commanding.journey import Code
from mwnppac_ros.common.geometry import quaternion_of, yaw_of
from mwnppac_ros.control.ros_values import xyzw
from support.live.bases import STARTS, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import more_of, next_of, pose_message, xyz
from support.reasons import NO_LAUNCH, NO_TF2

SWARM = in_line(
    None,
    shapes={"tight": {name: [x, 0.7 * y] for name, (x, y) in STARTS.items()}},
    workspace={"min": [-99, -99], "max": [99, 99]},
    defaults={"max_speed": 1.2, "max_acceleration": 4, "max_turn_rate": 3},
)


def pose(x, y, yaw=0.0, frame="map"):
    return pose_message((x, y, 0), quaternion_of(yaw), PoseStamped, frame)


class Driven:
    def __init__(self, processes, probe, bundles):
        self.probe, self.floor = probe, Floor(probe)
        processes.mwnppac("robot", *bundles(SWARM).values())
        self.node = processes.mwnppac("operator")
        self.odometry = probe.record(Odometry, "/swarm/odom")
        more_of(self.odometry, 3)

    def moves(self, condition):
        next_of(self.odometry, lambda odometry: condition(odometry.twist.twist), "a velocity")

    def comes_to_rest(self):
        """Wait until every base has been told to stand, for twenty commands in a row."""

        def rests():
            recent = [c for base in self.floor.bases.values() for c in base.commands[-20:]]
            return max(math.hypot(*xyz(command.linear)) for command in recent) < 0.03

        wait_for(rests, "the formation to rest")


@pytest.fixture
def driven(processes, probe, bundles):
    return Driven(processes, probe, bundles)


@pytest.mark.long
def test_goal_poses_and_velocities(driven, probe):
    floor, node = driven.floor, driven.node
    probe.stream("/swarm/goal_pose", pose(1, 0, yaw=0.5))
    turned = np.add((1, 0), (-2 * math.sin(0.5), 2 * math.cos(0.5)))
    wait_for(lambda: math.dist(floor.bases["r2"].position[:2], turned) < 0.05, "the turn")
    for bad, words in [
        (pose(5, 5, frame="odom"), "is in the frame 'odom'. Give it in 'map'"),
        (pose(math.nan, 5), "is not made of finite numbers"),
        (pose(500, 5), "is outside the workspace"),
    ]:
        probe.stream("/swarm/goal_pose", bad)
        wait_for(lambda words=words: f"ignored: goal_pose: {words}" in node.log, words)
    probe.stream("/swarm/goal_pose", None)
    seen = next_of(driven.odometry, lambda odometry: odometry.pose.pose.position.x > 0.97)
    assert (seen.header.frame_id, seen.child_frame_id) == ("map", "swarm/base_link")
    assert xyz(seen.pose.pose.position) == pytest.approx((1, 0, 0), abs=0.06)
    assert yaw_of(xyzw(seen.pose.pose.orientation)) == pytest.approx(0.5, abs=0.05)

    ahead = TwistStamped()
    ahead.header.frame_id, ahead.twist.linear.x = "teleop_twist_joy", 0.5
    probe.stream("/swarm/cmd_vel", ahead)
    end = next_of(driven.odometry, lambda o: o.pose.pose.position.x > 2).pose.pose.position
    assert math.atan2(end.y, end.x - 1) == pytest.approx(0.5, abs=0.1)
    driven.moves(lambda twist: abs(twist.linear.x - 0.5) < 0.1 and abs(twist.linear.y) < 0.1)
    probe.stream("/swarm/cmd_vel", None)
    driven.comes_to_rest()

    probe.stream("/swarm/cmd_vel", TwistStamped())  # An idle joystick.
    probe.stream("/swarm/goal_pose", pose(90, 0, yaw=0.5))
    driven.moves(lambda twist: twist.linear.x > 0.5)
    node.kill()
    driven.comes_to_rest()
    assert floor.error([90, 0]) > 50


@pytest.mark.long
def test_the_action(driven, probe):
    client = probe.do(ActionClient, probe.node, Move, "/swarm/move")
    wait_for(client.server_is_ready, "the action")
    feedback = []

    def send(*poses, **keys):
        goal = Move.Goal(poses=list(poses), **keys)
        sent = probe.do(client.send_goal_async, goal, lambda m: feedback.append(m.feedback))
        wait_for(sent.done, "the goal to be accepted")
        return sent.result()

    def outcome(handle):
        future = probe.do(handle.get_result_async)
        wait_for(future.done, "the result")
        reply = future.result()
        return reply.status, reply.result.code, reply.result.message

    going = send(pose(2, 0), pose(2, 2), shape="tight")
    status, code, message = outcome(send(pose(9, 9), shape="tihgt"))
    assert (status, code) == (GoalStatus.STATUS_ABORTED, Move.Result.INVALID)
    assert "Did you mean 'tight'?" in message
    assert outcome(going) == (GoalStatus.STATUS_SUCCEEDED, Move.Result.ARRIVED, "")
    assert math.dist(driven.floor.bases["r2"].position[:2], (2, 3.4)) < 0.1
    assert {f.current_pose for f in feedback} == {0, 1}
    assert feedback[0].distance_remaining > 3 > 0.1 > feedback[-1].distance_remaining
    assert xyz(feedback[-1].pose.pose.position) == pytest.approx((2, 2, 0), abs=0.1)

    _, code, message = outcome(send(pose(9, 9), speed=-1.0))
    assert (code, "speed: is not a number from" in message) == (Move.Result.INVALID, True)
    began = len(driven.odometry)
    path = [pose(x, 2) for x in np.linspace(2, 3, 1000).tolist()]
    assert outcome(send(*path, speed=0.4))[1] == Move.Result.ARRIVED
    assert feedback[-1].current_pose == 999
    assert 0.3 < np.quantile([o.twist.twist.linear.x for o in driven.odometry[began:]], 0.9) < 0.6

    first, second = send(pose(90, 2)), send(pose(-90, 2))
    assert outcome(first)[:2] == (GoalStatus.STATUS_ABORTED, Move.Result.REPLACED)
    driven.moves(lambda twist: twist.linear.x < -0.3)
    probe.do(second.cancel_goal_async)
    assert outcome(second)[:2] == (GoalStatus.STATUS_CANCELED, Move.Result.CANCELED)
    driven.comes_to_rest()

    third, sideways = send(pose(90, 2)), Twist()
    sideways.linear.y = 0.5
    probe.stream("/swarm/cmd_vel", sideways)
    assert outcome(third)[1] == Move.Result.REPLACED
    driven.moves(lambda twist: twist.linear.y > 0.3)
    driven.node.terminate()
    assert (driven.node.wait(30), "Traceback" in driven.node.log) == (0, False)
    driven.comes_to_rest()


def test_the_codes_are_those_of_the_action():
    assert {code: getattr(Move.Result, code.name) for code in Code} == {c: c.value for c in Code}


@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")), reason=NO_LAUNCH
)
def test_the_ros2_command_sends_a_goal(driven, processes):
    goal = "{poses: [{pose: {position: {x: 1}}}], keep_heading: true}"
    words = ["ros2", "action", "send_goal", "--feedback", "/swarm/move", "mwnppac_ros/action/Move"]
    command = processes.start([*words, goal])
    assert command.wait(90) == 0
    assert "distance_remaining" in command.out
    assert "Goal finished with status: SUCCEEDED" in command.out
    assert driven.floor.error([1, 0]) < 0.1


@pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason=NO_TF2)
def test_the_formation_has_a_tf_frame(driven, probe):
    from tf2_ros import Buffer, TransformListener

    buffer = Buffer()
    probe.do(TransformListener, buffer, probe.node)
    probe.stream("/swarm/goal_pose", pose(0.5, -0.5, yaw=0.3))

    def is_there():
        if not buffer.can_transform("map", "swarm/base_link", Time()):
            return False
        found = buffer.lookup_transform("map", "swarm/base_link", Time()).transform
        there = (*xyz(found.translation), yaw_of(xyzw(found.rotation)))
        return there == pytest.approx((0.5, -0.5, 0, 0.3), abs=0.03)

    wait_for(is_there, "the frame to arrive")


def test_a_record_outlives_the_node(processes, probe, bundles, mwnppac, tmp_path):
    Floor(probe)
    processes.mwnppac("robot", *bundles(SWARM).values())
    file = tmp_path / "night.jsonl"
    node = processes.mwnppac("operator", "--record", file)

    def holds(text):
        wait_for(lambda: file.exists() and text in file.read_text(), text)

    holds('"state":"running"')
    probe.stream("/swarm/goal_pose", pose(0.5, 0))
    holds('"own":true,"goal":[0.5,0.0,null]')
    node.kill()
    assert mwnppac("plot", file)[0] == 0
