"""The controller node: it steers at the controller's rate, and stops the robot when that fails."""

import math
import threading
import time
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from mwnppac_ros.control.controller import PERIOD, Command, Controller
from mwnppac_ros.control.reasons import AWAITED, PoseProblem, StopReason
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.command_output import CommandOutput
from mwnppac_ros.nodes.robot.drivers.pose_input import PoseInput
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.swarm.model import Swarm


class ControllerNode:
    """Runs a `Controller` on the pose and the orders of its own robot's agent."""

    def __init__(
        self,
        node: Node,
        swarm: Swarm,
        *,
        controller: Controller,
        agent: Agent,
        keeper: StopKeeper,
        poses: PoseInput,
        clock: ClockInput,
    ) -> None:
        self._controller = controller
        self.fault = ""
        self._agent, self._keeper = agent, keeper
        self._poses = poses
        self._clock = clock
        self._shared_frame = swarm.frame
        self._output = CommandOutput(node, controller.robot)
        self._lock = threading.Lock()
        self._ended = False
        self._notice = Notice(node, prefix="stopped: ", over="steering")
        self._doubt_notice = Notice(node)
        self._alive = math.inf
        self._settled = time.monotonic() + 4 * swarm.wait

        node.create_service(Trigger, "stop", partial(self._on_hold, True))
        node.create_service(Trigger, "resume", partial(self._on_hold, False))
        clock.call_every(PERIOD, self._steer)
        call_every(node, controller.robot.law_timeout / 3, self._note_alive)
        if controller.robot.command_type == "auto":
            call_every(node, 0.25, self._match_type)

    def halt(self) -> None:
        """Send a stop that no command follows. Any thread may call this."""
        with self._lock:
            self._ended = True
            self._publish(self._controller.stop(StopReason.SHUTTING_DOWN))

    def flush(self, seconds: float) -> None:
        """Give the base a moment to acknowledge the last command."""
        self._output.flush(seconds)

    def watch(self) -> None:
        """Stop the robot if steering has stalled, as in a law that blocks. For another thread."""
        robot = self._controller.robot
        if time.monotonic() - self._alive > robot.law_timeout:
            self._send(self._controller.stop(StopReason.STALLED))
        elif self._clock.standstill() > robot.clock_timeout:
            self._send(self._controller.stop(StopReason.CLOCK_STANDS))
        elif self._clock.standstill() > PERIOD and self._agent.active_orders.stopped:
            self._send(self._controller.stop(StopReason.BY_OPERATOR))

    def _steer(self) -> None:
        controller, agent, began = self._controller, self._agent, time.monotonic()
        pose, orders = self._poses.sense(), agent.active_orders
        command = controller.steer(pose, orders, self._clock.now(), held=self._keeper.held)
        if time.monotonic() - began > controller.robot.law_timeout:
            command = controller.stop(StopReason.STALLED)
        elif agent.active_orders.stopped and not orders.stopped:  # Only since the law was called.
            command = controller.stop(StopReason.BY_OPERATOR)
        self._alive = time.monotonic()
        self._send(command)

    def _send(self, command: Command) -> None:
        with self._lock:
            if self._ended:
                return
            self._publish(command)
            controller, agent = self._controller, self._agent
            # While the swarm waits, that explains a missing centroid. Otherwise nothing does.
            starved = controller.reason is StopReason.NO_CENTROID and not agent.verdict.waiting
            self.fault = controller.stopped_because if starved else controller.fault
            self._doubt_notice.update(controller.doubt or "")
            if isinstance(controller.reason, PoseProblem):
                return  # The pose input says what is wrong with a pose.
            if controller.reason not in AWAITED or time.monotonic() > self._settled:
                ordered = controller.reason in (StopReason.BY_OPERATOR, StopReason.BY_SERVICE)
                self._notice.update(controller.stopped_because, ordered=ordered)

    def _publish(self, command: Command) -> None:
        self._output.publish(command, self._poses.frame or self._shared_frame)

    def _note_alive(self) -> None:
        """In simulated time, steering may be rare without having stalled."""
        self._alive = time.monotonic()

    def _match_type(self) -> None:
        wanted = self._output.subscribed_type()
        with self._lock:
            if self._ended:
                return
            if wanted != self._output.type_name:
                self._publish(self._controller.stop(StopReason.CHANGING_TYPE))
            self._output.become(wanted)
            self._controller.uses_set_points = self._output.type_name == "PoseStamped"

    def _on_hold(self, held: bool, _request: Any, response: Any) -> Any:
        self._keeper.held = held
        if not held:
            self._controller.resume()
        self._steer()
        response.success = True
        response.message = "stopped" if held else self._controller.stopped_because or "steering"
        if held and self._keeper.cannot_store:
            response.success = False
            response.message += ", but its bundle cannot be written, so a restart would forget that"
        return response
