"""Send the action `move` a bad goal, a canceled one and a good one. Print what came of each."""

import json

import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient

from mwnppac_ros.action import Move

CODES = {
    getattr(Move.Result, name): name
    for name in ("ARRIVED", "CANCELED", "INVALID", "UNCONFIRMED", "HELD_UP", "REPLACED")
}

rclpy.init()
node = rclpy.create_node("mover")
client = ActionClient(node, Move, "/yard/move")
odometry, feedback, seen = [], [], {}
node.create_subscription(Odometry, "/yard/odom", odometry.append, 1)


def pose(x, y):
    stamped = PoseStamped()
    stamped.header.frame_id = "map"
    stamped.pose.position.x, stamped.pose.position.y = x, y
    return stamped


def spin_until(condition):
    deadline = node.get_clock().now() + rclpy.duration.Duration(seconds=60)
    while not condition():
        if node.get_clock().now() > deadline:
            raise TimeoutError
        rclpy.spin_once(node, timeout_sec=0.05)


def answer(future):
    spin_until(future.done)
    return future.result()


def send(goal):
    return answer(client.send_goal_async(goal, lambda message: feedback.append(message.feedback)))


def outcome(handle):
    result = answer(handle.get_result_async()).result
    return {"code": CODES[result.code], "message": result.message}


spin_until(lambda: client.server_is_ready() and odometry)
seen["bad"] = outcome(send(Move.Goal(shape="unheard_of")))

handle = send(Move.Goal(poses=[pose(3.0, 0.6)], keep_heading=True))
spin_until(lambda: feedback)
answer(handle.cancel_goal_async())
seen["canceled"] = outcome(handle)

feedback.clear()
poses = [pose(-1.2, 0.4), pose(-1.2, 0.0)]
goal = Move.Goal(poses=poses, shape="home", keep_heading=False, use_height=False, reveal=False)
seen["good"] = outcome(send(goal))
seen["feedback"] = [
    {
        "x": each.pose.pose.position.x,
        "current_pose": each.current_pose,
        "distance_remaining": each.distance_remaining,
        "held_up": each.held_up,
    }
    for each in feedback
]
odometry.clear()
spin_until(lambda: odometry)
position = odometry[-1].pose.pose.position
seen["odom"] = [position.x, position.y, position.z]

print(json.dumps(seen))
client.destroy()
node.destroy_node()
rclpy.shutdown()
