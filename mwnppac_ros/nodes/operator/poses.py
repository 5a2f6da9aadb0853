"""Between ROS poses and the formation's."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.time import Time

from mwnppac_ros.commanding.targets import Waypoint, order_to
from mwnppac_ros.common.errors import Location, quoted
from mwnppac_ros.common.geometry import quaternion_of, yaw_of
from mwnppac_ros.control.ros_values import xyz, xyzw
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.swarm.model import Swarm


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
