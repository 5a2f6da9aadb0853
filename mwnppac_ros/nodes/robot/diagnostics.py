"""A robot's health, once a second on /diagnostics and in its log when it changes."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.nodes.robot.averages import Averages
from mwnppac_ros.nodes.robot.drivers.pose_input import PoseInput
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.orders.states import RETURNING
from mwnppac_ros.swarm.model import Swarm

STOP_REASON = "stop reason"
"""The key whose value is the name of a `StopReason` or `PoseProblem`, for programs to read."""


class Diagnostics:
    """Reports on one robot. `controller` is None for a robot with no slot."""

    def __init__(
        self,
        node: Node,
        swarm: Swarm,
        *,
        agent: Agent,
        describe: Callable[[float], Report],
        poses: PoseInput,
        averages: Averages,
        controller: Controller | None,
        announce: bool,
    ) -> None:
        """With `announce`, the log says when the first centroid has come."""
        self._node = node
        self._agent, self._describe = agent, describe
        self._poses = poses
        self._averages = averages
        self._controller = controller
        self._announce = announce
        self._overdue = swarm.wait + 2 / swarm.protocol.rate
        self._publisher = node.create_publisher(
            DiagnosticArray, "/diagnostics", wire.publisher_qos()
        )
        self._notice = Notice(node, over="epochs are running", grace=3 * swarm.wait)
        self._stand_ins = Notice(node, over="every robot is counted again")
        self._last: Estimate | None = None
        self._count = 0
        self._reported = self._estimated = time.monotonic()
        call_every(node, 1.0, self._report)

    def count_estimate(self, estimate: Estimate) -> None:
        self._last = estimate
        self._count += 1
        self._estimated = time.monotonic()

    def _report(self) -> None:
        now, agent, last = time.monotonic(), self._agent, self._last
        rate, self._count, self._reported = self._count / (now - self._reported), 0, now
        self._notice.update(agent.verdict.waiting)
        away = ", ".join(last.stand_ins if last else ())
        self._stand_ins.update(away and f"the centroid counts {away} as if in formation")
        if last and self._announce:
            self._announce = False
            self._node.get_logger().info(f"it has the centroid of {len(last.roster)} robots")
        level, text = self._state(now)
        reason = self._controller.reason if self._controller else None
        values = {
            "epoch": last.epoch if last else 0,
            "roster": ", ".join(last.roster) if last else "",
            **({"stand-ins": ", ".join(last.stand_ins)} if last and last.stand_ins else {}),
            "centroids a second": f"{rate:.1f}",
            "runs the clock": agent.runs_clock,
            STOP_REASON: reason.name if reason else "",
            **{f"withheld: {name}": why for name, why in self._averages.withheld.items()},
            **{f"dropped: {why}": count for why, count in sorted(dict(agent.dropped).items())},
        }
        status = DiagnosticStatus(
            level=level,
            name=f"mwnppac: {agent.name}",
            hardware_id=agent.name,
            message=text,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _state(self, now: float) -> tuple[bytes, str]:
        if isinstance(pose := self._poses.sense(), PoseProblem):
            return DiagnosticStatus.ERROR, str(pose)
        if waiting := self._agent.verdict.waiting:
            return DiagnosticStatus.WARN, waiting
        if self._last is None or now - self._estimated > self._overdue:
            return DiagnosticStatus.WARN, "no epoch has finished lately"
        if fault := self._describe(now).fault:
            return DiagnosticStatus.ERROR, f"not steering: {fault}"
        if self._agent.returning:
            return DiagnosticStatus.WARN, f"returning: {RETURNING}"
        if warning := self._describe(now).warning:
            return DiagnosticStatus.WARN, str(warning)
        for name, why in self._averages.withheld.items():
            return DiagnosticStatus.WARN, f"average `{name}` is withheld: {why}"
        return DiagnosticStatus.OK, "running"
