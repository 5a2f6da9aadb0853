"""What a robot shows of itself: its condition on /diagnostics, and its markers for RViz."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from mwnppac_ros.common.geometry import as_vector
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import markers, wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.states import WELL, State
from mwnppac_ros.robot.core import RobotCore

STOP_REASON = "stop reason"
"""The key whose value is the name of a `StopReason` or `PoseProblem`, for programs to read."""
_MARKER_PERIOD = 0.2


class Diagnostics:
    def __init__(self, node: Node, core: RobotCore, *, announce: bool) -> None:
        """With `announce`, the log says when the first centroid has come."""
        self._node, self._core, self._announce = node, core, announce
        self._publisher = wire.advertise(node, DiagnosticArray, "/diagnostics")
        self._count, self._reported = 0, time.monotonic()
        call_every(node, 1.0, self._report)

    def count_estimate(self, estimate: Estimate) -> None:
        self._count += 1
        if self._announce:
            self._announce = False
            self._node.get_logger().info(f"it has the centroid of {len(estimate.roster)} robots")

    def _report(self) -> None:
        now, core, agent, last = time.monotonic(), self._core, self._core.agent, self._core.estimate
        rate, self._count, self._reported = self._count / (now - self._reported), 0, now
        condition, reason = core.condition(now), core.controller and core.controller.reason
        whys = {f"withheld: {a.name}": a.withheld(core.clock.time(now)) for a in core.averages}
        values = {
            "state": condition.state,
            "epoch": last.epoch if last else 0,
            "roster": ", ".join(last.roster) if last else "",
            **({"stand-ins": ", ".join(last.stand_ins)} if last and last.stand_ins else {}),
            "centroids a second": f"{rate:.1f}",
            "runs the clock": agent.runs_clock,
            STOP_REASON: reason.name if reason else "",
            **{key: why for key, why in whys.items() if why},
            **{f"poor link: {name}": why for name, why in agent.poor_links.items()},
            **{f"dropped: {why}": count for why, count in sorted(dict(agent.dropped).items())},
        }
        level = DiagnosticStatus.WARN
        if condition.state in (State.NO_POSE, State.NOT_STEERING):
            level = DiagnosticStatus.ERROR
        elif condition.state in WELL and not (condition.warns or any(whys.values())):
            level = DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=level,
            name=f"mwnppac: {agent.name}",
            hardware_id=agent.name,
            message=str(condition),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)


def publish_markers(node: Node, core: RobotCore, *, private: bool) -> None:
    """Show the centroid and, if the local side is `private`, the robot, its place and its goal."""
    swarm, robot, controller = core.swarm, core.settings.robot, core.controller
    index = swarm.names.index(robot.name)

    def draw(estimates: dict[int, Any]) -> list[Any]:
        out, estimate = [], estimates.get(index)
        if estimate is not None:
            out.append(markers.estimate_marker(robot, index, xyz(estimate.centroid)))
        if not private:
            return out
        if not isinstance(pose := core.pose(time.monotonic()), PoseProblem):
            out += markers.robot_markers(robot, index, pose.position, pose.yaw)
        # Its offset is not known until the controller has had a centroid.
        if estimate is not None and controller and controller.pace.manoeuvre.serial:
            place = xyz(estimate.centroid) + controller.pace.manoeuvre.offset
            out.append(markers.slot_marker(robot, index, as_vector(place)))
        if (goal := core.agent.active_orders.goal) is not None:
            x, y, z = goal
            if z is None:  # The order left the height as it is.
                z = 0.0 if estimate is None else estimate.centroid.z
            out.append(markers.goal_marker((x, y, z), robot.radius))
        return out

    sources = {index: "estimate"}
    markers.MarkerTopic(node, "markers", swarm, period=_MARKER_PERIOD, sources=sources, draw=draw)
