"""The formation's goals as ROS gives them: poses, and the action `move` with its feedback."""

import math
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time

from mwnppac_ros.action import Move
from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.commanding import targets
from mwnppac_ros.commanding.goal_mux import GoalMux
from mwnppac_ros.commanding.journey import EVERYONE, Code, Outcome, in_words
from mwnppac_ros.commanding.targets import Waypoint, order_to
from mwnppac_ros.common.errors import InputError, Location, printable, quoted
from mwnppac_ros.common.geometry import quaternion_of, yaw_of
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.nodes.operator.connection import Connection
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.swarm.model import Swarm

_FEEDBACK_PERIOD = 0.1


class MoveServer:
    """A new goal replaces the last. A bad one is accepted too, so that its result can say why."""

    def __init__(self, node: Node, connection: Connection, mux: GoalMux) -> None:
        self._node, self._connection, self._mux = node, connection, mux
        self._swarm = connection.swarm
        self._handle: Any = None
        self._server = ActionServer(
            node, Move, "move", self._execute, cancel_callback=lambda _: CancelResponse.ACCEPT
        )
        call_every(node, _FEEDBACK_PERIOD, self._follow_up)

    async def _execute(self, handle: Any) -> Any:
        ended = Future()
        try:
            orders = self._orders_of(handle.request)
        except InputError as error:
            outcome = Outcome(Code.INVALID, {EVERYONE: str(error)})
        else:
            with self._connection.lock:
                self._mux.travel(orders, uptime(), ended.set_result)
                self._handle = handle
            outcome = await ended
        if outcome.code is Code.ARRIVED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return Move.Result(code=int(outcome.code), message=printable(in_words(outcome.reasons)))

    def _orders_of(self, request: Any) -> list[Order]:
        swarm = self._swarm
        targets.check_steered(swarm, "the move")
        shape = targets.checked_shape(swarm, request.shape or None)
        speed = targets.checked_speed(request.speed or None, "the move")
        options = {"use_height": request.use_height, "keep_heading": request.keep_heading}
        orders = [
            order_to_pose(swarm, pose, f"poses[{index}]", shape=shape, **options)
            for index, pose in enumerate(request.poses)
        ]
        if not orders and shape is None:
            raise Location("the move").error("has no pose and no shape", "Give one or both.")
        orders = orders or [Order(subject=Subject.GOAL, hold=True, shape=shape)]
        return [replace(order, reveal=request.reveal, speed=speed) for order in orders]

    def _follow_up(self) -> None:
        with self._connection.lock:
            if (journey := self._mux.journey) is None:
                return
            if self._handle.is_cancel_requested:
                self._mux.hold(Outcome(Code.CANCELED))
                return
            feedback = Move.Feedback(
                current_pose=journey.index,
                distance_remaining=float(journey.distance_remaining),
                held_up=printable(in_words(journey.held_up)),
            )
            if overview := self._connection.operator.overview:
                seen, ended = overview
                aged = seen._replace(age=uptime() - ended)
                feedback.pose = pose_of(self._swarm, aged, self._node)
        self._handle.publish_feedback(feedback)


def is_shared(swarm: Swarm, frame: str) -> bool:
    return frame.lstrip("/") == swarm.frame.lstrip("/")


def order_to_pose(
    swarm: Swarm,
    message: Any,
    name: str,
    *,
    use_height: bool,
    keep_heading: bool = False,
    shape: str | None = None,
) -> Order:
    """An empty frame is the shared one, and a quaternion of zeros keeps the heading."""
    frame, orientation = message.header.frame_id, xyzw(message.pose.orientation)
    if frame and not is_shared(swarm, frame):
        raise Location(name).error(
            f"is in the frame {quoted(frame)}",
            f"Give it in {swarm.frame!r}. In RViz, make that the fixed frame.",
        )
    yaw = None
    if not keep_heading and any(orientation):
        yaw = yaw_of(orientation)
        if yaw is None:
            raise Location(name).error("has an orientation that is no rotation", "Normalize it.")
    x, y, z = xyz(message.pose.position)
    # Every pose has an orientation, so one is no error where the formation cannot turn.
    yaw = yaw if swarm.turn_rate else None
    return order_to(
        swarm, Waypoint(x, y, z if use_height or not math.isfinite(z) else None, yaw, shape), name
    )


def pose_of(swarm: Swarm, overview: Overview, node: Node) -> Any:
    out = PoseStamped()
    ended = max(0, node.get_clock().now().nanoseconds - round(overview.age * 1e9))
    out.header.stamp, out.header.frame_id = Time(nanoseconds=ended).to_msg(), swarm.frame
    wire.set_pose(out.pose, overview.centroid, quaternion_of(overview.heading))
    return out
