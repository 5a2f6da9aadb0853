"""A physical robot's own markers: where it is, where it belongs, and the centroid that it holds."""

import time
from typing import Any

from rclpy.node import Node

from mwnppac_ros.common.arrays import as_vector
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import markers
from mwnppac_ros.robot.core import RobotCore

_PERIOD = 0.2


def publish_markers(node: Node, core: RobotCore, *, private: bool) -> None:
    """Publish on the local side. Unless that is `private`, show the centroid and no more."""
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
    markers.MarkerTopic(node, "markers", swarm, period=_PERIOD, sources=sources, draw=draw)
