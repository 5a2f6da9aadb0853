"""The controller node: scans and an autopilot's pose in, commands out, `stop` and `resume`."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from mwnppac_ros.common.notices import FINDING_TIME, Notice
from mwnppac_ros.control.controller import PERIOD, Command, Controller
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.control.sensing.scans import Mount, Scan, mount_of
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.command_output import CommandOutput
from mwnppac_ros.nodes.robot.drivers.tf import Transforms
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.robot.core import RobotCore


class ControllerNode:
    """`controller` is the core's. `frame` gives the frame_id of the robot's poses."""

    def __init__(
        self,
        node: Node,
        core: RobotCore,
        controller: Controller,
        clock: ClockInput,
        frame: Callable[[], str],
    ) -> None:
        self._core, self._controller, self._frame = core, controller, frame
        self.output = CommandOutput(node, controller.robot, core.swarm.frame)
        self._lock = threading.RLock()
        self._ended = False

        node.create_service(Trigger, "stop", partial(self._on_hold, True))
        node.create_service(Trigger, "resume", partial(self._on_hold, False))
        clock.call_every(PERIOD, self._steer)
        alive_period = controller.robot.law_timeout / 3
        call_every(node, alive_period, lambda: core.note_alive(time.monotonic()))
        if controller.robot.command_type == "auto":
            call_every(node, 0.25, self._match_type)

    def end(self) -> None:
        """Send a stop that no command follows. Any thread may call this."""
        with self._lock:
            self._send(self._controller.stop(StopReason.SHUTTING_DOWN))
            self._ended = True

    def watch(self) -> bool:
        """Send a stop if the core's watchdog asks for one. Any thread may call this."""
        if reason := self._core.must_stop(time.monotonic()):
            self._send(self._controller.stop(reason))
        return reason is not None

    def _steer(self) -> None:
        command = self._core.steer(time.monotonic())
        if not self.watch():  # The law may have taken long, and a stop may have come meanwhile.
            self._send(command)

    def _send(self, command: Command) -> None:
        with self._lock:
            if not self._ended:
                self.output.publish(command, self._frame())

    def _match_type(self) -> None:
        wanted = self.output.subscribed_type()
        with self._lock:
            if self._ended:
                return
            if wanted != self.output.form:
                self._send(self._controller.stop(StopReason.CHANGING_TYPE))
            self.output.become(wanted)
            self._controller.uses_set_points = self.output.form == "PoseStamped"

    def _on_hold(self, held: bool, _request: Any, response: Any) -> Any:
        self._core.hold(held)
        self._steer()
        response.success = True
        response.message = "stopped" if held else self._controller.stopped_because or "steering"
        if held and self._core.keeper.cannot_store:
            response.success = False
            response.message += ", but its bundle cannot be written, so a restart would forget that"
        return response


def subscribe_to_scans(node: Node, core: RobotCore, tf: Transforms | None) -> None:
    """With `pose_frame`, the mounting comes from tf, unless the robot's keys give one."""
    robot = core.settings.robot
    base = robot.pose_frame if Mount.of(robot) == Mount() else None
    notice = Notice(node.get_logger(), grace=FINDING_TIME)

    def take_scan(message: Any) -> None:
        if tf and base and core.controller:
            laser = tf.look_up(frame := message.header.frame_id, base)
            lacking = f"its scans are in the frame '{frame}', which tf does not join to '{base}'"
            notice.update("" if laser else lacking, time.monotonic())
            core.controller.laser.in_tf = laser is not None
            core.controller.laser.mount = mount_of(laser) if laser else None
        scan = Scan(
            angle_min=message.angle_min,
            angle_increment=message.angle_increment,
            range_min=message.range_min,
            range_max=message.range_max,
            ranges=np.array(message.ranges, dtype=np.float64),
        )
        core.take_scan(scan, time.monotonic())

    wire.subscribe(node, LaserScan, robot.scan_topic, take_scan)


def subscribe_to_autopilot(node: Node, core: RobotCore, topic: str) -> None:
    def take_pose(message: Any) -> None:
        pose = message.pose
        core.take_autopilot_pose(xyz(pose.position), xyzw(pose.orientation), time.monotonic())

    wire.subscribe(node, PoseStamped, topic, take_pose)
