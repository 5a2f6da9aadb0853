"""Between the protocol's plain objects and ROS messages, and the QoS that they travel with."""

from array import array
from collections.abc import Callable
from typing import Any, TypeVar

from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

import mwnppac_ros.msg as msg
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.protocol.messages import (
    Estimate,
    Heartbeat,
    SealedOrder,
    SealedReports,
    Tick,
    broadcast_fields,
)

_Callback = Callable[[Any], None]
Broadcast = TypeVar("Broadcast", Tick, Heartbeat, SealedOrder, SealedReports)
ROS_TYPES: dict[type, Any] = {
    Tick: msg.StepTick,
    Heartbeat: msg.Heartbeat,
    SealedOrder: msg.SealedOrder,
    SealedReports: msg.SealedReports,
}
TOPICS: dict[type, str] = {
    Tick: "tick",
    Heartbeat: "heartbeat",
    SealedOrder: "orders",
    SealedReports: "reports",
}


def publisher_qos(depth: int = 10) -> QoSProfile:
    """For publishers: reliable, which subscribers of either kind can read."""
    return QoSProfile(depth=depth)


def subscriber_qos(depth: int) -> QoSProfile:
    """For subscribers: best effort, which publishers of either kind can feed.

    The protocol repeats what is lost within hundredths of a second. DDS would take seconds.
    """
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def advertise(node: Node, kind: Any, topic: str, depth: int = 10) -> Any:
    return node.create_publisher(kind, topic, publisher_qos(depth))


def subscribe(
    node: Node, kind: Any, topic: str, take: _Callback, depth: int = 1, *, raw: bool = False
) -> Any:
    return node.create_subscription(kind, topic, take, subscriber_qos(depth), raw=raw)


def broadcast_to_ros(message: Tick | Heartbeat | SealedOrder | SealedReports) -> Any:
    values = {name: getattr(message, name) for name in broadcast_fields(message)}
    return ROS_TYPES[type(message)](**values)


def broadcast_of(kind: type[Broadcast], ros: Any) -> Broadcast:
    values: dict[str, Any] = {}
    for name in broadcast_fields(kind):
        value = getattr(ros, name)
        if isinstance(value, array):
            value = value.tobytes() if value.typecode == "B" else tuple(value)
        values[name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)


def estimate_to_ros(estimate: Estimate, frame: str, now: float) -> Any:
    out = msg.CentroidEstimate(
        epoch=estimate.epoch,
        roster=list(estimate.roster),
        stand_ins=list(estimate.stand_ins),
        steps=estimate.steps,
        age=now - estimate.sampled,
    )
    _set_header(out.header, estimate.stamp, frame)
    set_xyz(out.centroid, estimate.centroid)
    set_xyz(out.velocity, estimate.velocity)
    set_xyz(out.mean_slot, estimate.mean_slot)
    return out


def centroid_to_ros(estimate: Estimate, frame: str) -> Any:
    out = PointStamped()
    _set_header(out.header, estimate.stamp, frame)
    set_xyz(out.point, estimate.centroid)
    return out


def set_xyz(ros: Any, vector: Vector) -> None:
    ros.x, ros.y, ros.z = vector


def set_pose(ros: Any, position: Vector, orientation: tuple[float, float, float, float]) -> None:
    set_xyz(ros.position, position)
    ros.orientation.x, ros.orientation.y, ros.orientation.z, ros.orientation.w = orientation


def _set_header(header: Any, stamp: int, frame: str) -> None:
    seconds, header.stamp.nanosec = divmod(stamp, 10**9)
    header.stamp.sec, header.frame_id = min(seconds, 2**31 - 1), frame
