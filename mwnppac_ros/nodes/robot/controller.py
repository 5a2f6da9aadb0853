"""The controller node: estimate and scan in, commands out."""

import math
import threading
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.common.geometry import quaternion_of
from mwnppac_ros.control.avoidance import Scan
from mwnppac_ros.control.controller import PERIOD, Controller
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.reasons import PoseProblem, StopReason
from mwnppac_ros.control.ros_values import estimate_of
from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.nodes.robot.pose_input import PoseInput
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.swarm.fields import keys_of
from mwnppac_ros.swarm.model import Robot

# In the order of preference. Tools such as `ros2 topic echo` copy whatever is published, which at
# first is Twist, so a subscriber of any other type is the robot's base.
COMMAND_TYPES: dict[str, Any] = {k.__name__: k for k in (PoseStamped, TwistStamped, Twist)}
PARAMETERS = ("gain", "max_speed", "max_turn_rate", "max_acceleration", "arrive_within")
_OVERDUE = 0.5


class ControllerNode:
    """Runs a `Controller` beside the robot's agent, whose checked pose and orders it shares."""

    def __init__(
        self, node: Node, bundle: Bundle, controller: Controller, agent: Agent, poses: PoseInput
    ) -> None:
        robot = bundle.robot
        self._node = node
        self._controller = controller
        self._agent = agent
        self._poses = poses
        self._frame = SourceFrame(robot)
        self._shared_frame = bundle.swarm.frame
        self._lock = threading.Lock()
        self._halted = False
        self._notice = Notice(node, prefix="stopped: ", over="steering")
        self._steered = math.inf
        self._settled = time.monotonic() + 4 * bundle.swarm.wait
        first = "Twist" if robot.command_type == "auto" else robot.command_type
        self._output = Endpoint(first, self._advertise, node.destroy_publisher)
        self._declare_parameters()

        node.create_subscription(
            CentroidEstimate, "estimate", self._on_estimate, wire.subscriber_qos(1)
        )
        if robot.avoid:
            topic = robot.topic(robot.scan_topic)
            node.create_subscription(LaserScan, topic, self._on_scan, wire.subscriber_qos(1))
        node.create_service(Trigger, "stop", partial(self._on_hold, True))
        node.create_service(Trigger, "resume", partial(self._on_hold, False))
        call_every(node, PERIOD, self._steer)
        if robot.command_type == "auto":
            call_every(node, 0.25, self._match_type)

    def halt(self) -> None:
        """Send a stop that no command follows. Any thread may call this."""
        with self._lock:
            self._halted = True
            self._publish(self._controller.stop(StopReason.SHUTTING_DOWN))

    def flush(self, seconds: float) -> None:
        """Give the base a moment to acknowledge the last command."""
        if self._output.handle is not None:
            self._output.handle.wait_for_all_acked(Duration(seconds=seconds))

    def watch(self) -> None:
        """Stop the robot if steering has stalled, as in a law that blocks. For another thread."""
        if time.monotonic() - self._steered > _OVERDUE:
            self._send(self._controller.stop(StopReason.STALLED))

    def _steer(self) -> None:
        controller, agent, now = self._controller, self._agent, time.monotonic()
        pose = self._poses.sense(now)
        command = controller.steer(pose, agent.active_orders, now, held=agent.held)
        if time.monotonic() - now > _OVERDUE:
            command = controller.stop(StopReason.STALLED)
        elif agent.active_orders.stopped:  # Perhaps only since the law was called.
            command = controller.stop(StopReason.BY_OPERATOR)
        self._steered = time.monotonic()
        self._send(command)

    def _send(self, command: Velocity | SetPoint | None) -> None:
        with self._lock:
            if self._halted:
                return
            self._publish(command)
            controller, agent = self._controller, self._agent
            agent.fault = StopReason.NO_HOME if self._lacks_origin() else controller.fault
            if isinstance(controller.reason, PoseProblem):
                return  # The pose input says what is wrong with a pose.
            # While the swarm starts, a centroid or a scan is not yet to be expected.
            awaited = controller.reason in (StopReason.NO_CENTROID, StopReason.NO_SCAN)
            if not awaited or time.monotonic() > self._settled:
                self._notice.update(agent.fault or controller.stopped_because)

    def _lacks_origin(self) -> bool:
        """An autopilot would take set-points about the datum for ones about its own home."""
        controller = self._controller
        return self._poses.is_gnss and controller.uses_set_points and not controller.robot.origin

    def _publish(self, command: Velocity | SetPoint | None) -> None:
        if command is None or self._output.handle is None or self._lacks_origin():
            return
        out = COMMAND_TYPES[self._output.type_name]()
        if isinstance(command, SetPoint):
            position, yaw = self._frame.to_source(command.position, command.yaw)
            wire.set_pose(out.pose, position, quaternion_of(yaw))
            frame = self._poses.frame or self._shared_frame
        else:
            twist = out if isinstance(out, Twist) else out.twist
            wire.set_xyz(twist.linear, command.linear)
            twist.angular.z, frame = command.turn, "base_link"
        if not isinstance(out, Twist):
            out.header.stamp, out.header.frame_id = self._node.get_clock().now().to_msg(), frame
        self._output.handle.publish(out)

    def _advertise(self, type_name: str) -> Any:
        robot = self._controller.robot
        self._controller.uses_set_points = type_name == "PoseStamped"
        topic = robot.topic(robot.command_topic)
        return self._node.create_publisher(COMMAND_TYPES[type_name], topic, wire.publisher_qos(1))

    def _match_type(self) -> None:
        found = self._node.get_subscriptions_info_by_topic(self._output.topic)
        names = {info.topic_type.rpartition("/")[2] for info in found}
        best = next((name for name in COMMAND_TYPES if name in names), self._output.type_name)
        with self._lock:
            if self._halted:
                return
            if best != self._output.type_name:
                self._publish(self._controller.stop(StopReason.CHANGING_TYPE))
            self._output.become(best)

    def _on_estimate(self, message: Any) -> None:
        now = time.monotonic()
        self._controller.take_estimate(estimate_of(message, now), now)

    def _on_scan(self, message: Any) -> None:
        scan = Scan(
            angle_min=message.angle_min,
            angle_increment=message.angle_increment,
            range_min=message.range_min,
            range_max=message.range_max,
            ranges=np.array(message.ranges, dtype=np.float64),
        )
        now = time.monotonic()
        self._controller.take_scan(scan, self._poses.sense(now), now)

    def _on_hold(self, held: bool, _request: Any, response: Any) -> Any:
        self._agent.held = held
        self._steer()
        response.success = True
        response.message = "stopped" if held else self._controller.stopped_because or "steering"
        return response

    def _declare_parameters(self) -> None:
        # Dynamic typing lets `max_speed:=1` mean 1.0. The callback does the checking.
        self._node.add_on_set_parameters_callback(self._on_parameters)
        for name in PARAMETERS:
            doc = keys_of(Robot)[name].metadata["doc"]
            descriptor = ParameterDescriptor(description=doc, dynamic_typing=True)
            self._node.declare_parameter(name, getattr(self._controller.robot, name), descriptor)

    def _on_parameters(self, parameters: list[Any]) -> Any:
        values: dict[str, Any] = {}
        for parameter in parameters:
            if parameter.name in PARAMETERS:
                kind = keys_of(Robot)[parameter.name].metadata["kind"]
                value = parameter.value if type(parameter.value) in (int, float) else math.nan
                if not kind.low <= value <= kind.high:
                    reason = f"{parameter.name} must be a number from {kind.low:g} to {kind.high:g}"
                    return SetParametersResult(successful=False, reason=reason)
                values[parameter.name] = float(value)
        self._controller.robot = replace(self._controller.robot, **values)
        return SetParametersResult(successful=True)
