"""The formation as one ROS robot: a goal pose and velocities in, odometry and a tf frame out."""

import threading
import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.commanding.goal_mux import GoalMux
from mwnppac_ros.commanding.journey import EVERYONE, Code, Outcome, in_words, patience_of
from mwnppac_ros.commanding.recorder import Recorder
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.common.geometry import quaternion_of, rotate, wrap
from mwnppac_ros.common.notices import Notice
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.operator.connection import Connection
from mwnppac_ros.nodes.operator.goals import MoveServer, is_shared, order_to_pose, pose_of
from mwnppac_ros.nodes.robot.drivers.tf import Broadcaster, tf2_if_installed
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import (
    RosContext,
    call_every,
    enclave_arguments,
    middleware,
    warn,
)
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.nodes.runtime.local_side import bind_to_loopback, local_discovery
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.protocol.orders.states import hold_ups
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.names import ros_name

_STEP = 0.05
_LOOK_AROUND = 0.25
_VELOCITY_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (TwistStamped, Twist)}
_FAREWELL = 0.25
"""Time for the last order and the last result to leave, s."""


class OperatorNode:
    """`node` is on the operator's local side, in the swarm's namespace."""

    def __init__(self, node: Node, connection: Connection) -> None:
        self._node, self._connection = node, connection
        self._swarm = swarm = connection.swarm
        self._mux = GoalMux(swarm, connection.operator, connection.give)
        self._action = MoveServer(node, connection, self._mux)
        self._frame = swarm.topic("base_link").lstrip("/")
        self._odometry = wire.advertise(node, Odometry, "odom")
        self._tf = Broadcaster(node, tf2) if (tf2 := tf2_if_installed()) else None
        self._before: tuple[Overview, float] | None = None
        log = node.get_logger()
        self._refusals = {name: Notice(log, prefix="ignored: ") for name in ("goal", "velocity")}
        self._health = Notice(log, over="the formation can move", grace=patience_of(swarm))
        node.declare_parameter("use_height", False)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        self._velocities = Endpoint("Twist", self._subscribe, node.destroy_subscription)
        connection.on_overview = self._publish
        call_every(node, _STEP, self._step)
        call_every(node, _LOOK_AROUND, self._look_around)

    def let_go(self) -> None:
        """Have the formation hold still, before the node ends. Any thread may call this."""
        with self._connection.lock:
            self._connection.on_overview = lambda _: None
            self._mux.hold(Outcome(Code.CANCELED, {EVERYONE: "the operator's node has ended"}))

    def keep_record(self, recorder: Recorder, ended: threading.Event) -> None:
        """Call this in a thread of its own, so that a slow disk holds up no order."""
        trouble, last = Notice(self._node.get_logger(), over="the record goes on"), False
        while not last:
            last = ended.wait(_LOOK_AROUND)
            with self._connection.lock:
                now = uptime()
                entries = recorder.look(self._connection.operator, self._mux.given, now, last=last)
            trouble.update(recorder.write(entries), now)
        recorder.close()

    def _on_goal(self, message: Any) -> None:
        use_height, now = bool(self._node.get_parameter("use_height").value), uptime()
        try:
            order = order_to_pose(self._swarm, message, "goal_pose", use_height=use_height)
        except InputError as error:
            self._refusals["goal"].update(str(error), now)
            return
        self._refusals["goal"].update("", now)
        with self._connection.lock:
            self._mux.go(order, now)

    def _subscribe(self, type_name: str) -> Any:
        return wire.subscribe(self._node, _VELOCITY_TYPES[type_name], "cmd_vel", self._on_velocity)

    def _on_velocity(self, message: Any) -> None:
        stamped = isinstance(message, TwistStamped)
        twist = message.twist if stamped else message
        linear, turn = xyz(twist.linear), twist.angular.z
        refusal, now = self._refusals["velocity"], uptime()
        if not all(abs(value) < 1e6 for value in (*linear, turn)):
            refusal.update("cmd_vel: is not finite. Give m/s and rad/s.", now)
            return
        stiff = turn and self._swarm.turn_rate is None
        why = "cmd_vel: angular.z, since the swarm file has no `turn_rate`"
        refusal.update(why if stiff else "", now)
        # Joysticks' nodes put their own names there, so any other frame is the formation's.
        body = not (stamped and is_shared(self._swarm, message.header.frame_id))
        with self._connection.lock:
            self._mux.drive(linear, turn, now, body=body)

    def _step(self) -> None:
        with self._connection.lock:
            self._mux.step(uptime())

    def _look_around(self) -> None:
        """Take velocities in the type that is published, and say who holds the formation up."""
        found = self._node.get_publishers_info_by_topic(self._velocities.topic)
        names = {info.topic_type.rpartition("/")[2] for info in found}
        if self._velocities.handle is None or self._velocities.form not in names:
            wanted = (name for name in _VELOCITY_TYPES if name in names)
            self._velocities.become(next(wanted, self._velocities.form))
        with self._connection.lock:
            seen = self._connection.operator.received.recent(uptime())
        held_up = in_words(hold_ups(self._swarm, seen)) if seen else "no robot is heard"
        self._health.update(held_up, uptime())

    def _publish(self, overview: Overview) -> None:
        pose = pose_of(self._swarm, overview, self._node)
        out = Odometry(header=pose.header, child_frame_id=self._frame)
        out.pose.pose = pose.pose
        wire.set_xyz(out.twist.twist.linear, rotate(overview.velocity, -overview.heading).tolist())
        ended = uptime() - overview.age
        if self._before and ended > self._before[1]:
            turned = wrap(overview.heading - self._before[0].heading)
            out.twist.twist.angular.z = turned / (ended - self._before[1])
        self._before = overview, ended
        self._odometry.publish(out)
        if self._tf:
            rotation, stamp = quaternion_of(overview.heading), pose.header.stamp
            self._tf.send(self._frame, self._swarm.frame, overview.centroid, rotation, stamp)


def run_operator(
    swarm: Swarm,
    identity: Identity,
    *,
    swarm_domain: int | None,
    local_domain: int | None,
    ros_arguments: Sequence[str],
    shutdown: Shutdown,
    recorder: Recorder | None = None,
) -> int:
    """Run until `shutdown` is requested, and return the exit code.

    Whoever reaches the local side commands the swarm. So it is a context of its own, on loopback,
    even where both sides have one ROS domain.
    """
    inner = local_discovery(middleware())
    local = RosContext(shutdown, ros_arguments, local_domain, inner.environment)
    connection = Connection(
        swarm,
        identity,
        domain=swarm_domain,
        ros_arguments=enclave_arguments(ros_arguments),
        ending=shutdown,
    )
    bind_to_loopback(middleware())
    warn(*inner.warnings)
    node = local.create_node("operator", f"/{ros_name(swarm.name)}")
    operator = OperatorNode(node, connection)
    node.get_logger().info(
        f"started: {node.get_namespace()} on ROS domain {local.domain} of this machine, "
        f"the swarm on {connection.ros.domain}"
    )
    local.start()
    ended = threading.Event()
    recording = threading.Thread(target=operator.keep_record, args=(recorder, ended), daemon=True)
    if recorder:
        recording.start()
    shutdown.wait()
    bound_exit(shutdown.code)
    operator.let_go()
    time.sleep(_FAREWELL)
    ended.set()
    if recorder:
        recording.join(_FAREWELL)
    connection.ros.close()
    local.close()
    return shutdown.code
