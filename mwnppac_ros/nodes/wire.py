"""Between the protocol's plain objects and ROS messages, and the QoS that they travel with."""

import dataclasses
from array import array
from typing import Any, TypeVar

from builtin_interfaces.msg import Time
from rclpy.qos import QoSProfile, ReliabilityPolicy

import mwnppac_ros.msg as msg
from mwnppac_ros.protocol.messages import Estimate, Heartbeat, SealedOrder, Tick
from mwnppac_ros.swarm.fields import Vector

Broadcast = TypeVar("Broadcast", Tick, Heartbeat, SealedOrder)
ROS_TYPES: dict[type, Any] = {
    Tick: msg.StepTick,
    Heartbeat: msg.Heartbeat,
    SealedOrder: msg.SealedOrder,
}
TOPICS: dict[type, str] = {Tick: "tick", Heartbeat: "heartbeat", SealedOrder: "orders"}


def offered(depth: int = 10) -> QoSProfile:
    """For publishers: reliable, which subscribers of either kind can read."""
    return QoSProfile(depth=depth)


def wanted(depth: int) -> QoSProfile:
    """For subscribers: best effort, which publishers of either kind can feed.

    The protocol repeats what is lost within hundredths of a second. DDS would take seconds.
    """
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def broadcast_to_ros(message: Tick | Heartbeat | SealedOrder) -> Any:
    out = ROS_TYPES[type(message)]()
    for field in dataclasses.fields(message):
        value = getattr(message, field.name)
        setattr(out, field.name, array("B", value) if isinstance(value, bytes) else value)
    return out


def broadcast_of(kind: type[Broadcast], ros: Any) -> Broadcast:
    values = {}
    for field in dataclasses.fields(kind):
        value = getattr(ros, field.name)
        if isinstance(value, array | list):
            value = bytes(value) if field.type is bytes else tuple(value)
        values[field.name] = value
    return kind(**values)


def estimate_to_ros(estimate: Estimate, frame: str, now: float) -> Any:
    out = msg.CentroidEstimate(
        epoch=estimate.epoch,
        roster=estimate.roster,
        steps=estimate.steps,
        age=now - estimate.sampled,
    )
    out.header.frame_id, out.header.stamp = frame, time_of(estimate.stamp)
    set_xyz(out.centroid, estimate.centroid)
    set_xyz(out.velocity, estimate.velocity)
    set_xyz(out.mean_slot, estimate.mean_slot)
    return out


def estimate_of(ros: Any, now: float) -> Estimate:
    return Estimate(
        epoch=ros.epoch,
        roster=tuple(ros.roster),
        centroid=xyz(ros.centroid),
        velocity=xyz(ros.velocity),
        mean_slot=xyz(ros.mean_slot),
        steps=ros.steps,
        sampled=now - ros.age,
        stamp=nanoseconds(ros.header.stamp),
    )


def xyz(ros: Any) -> Vector:
    return ros.x, ros.y, ros.z


def set_xyz(ros: Any, vector: Vector) -> None:
    ros.x, ros.y, ros.z = vector


def xyzw(ros: Any) -> tuple[float, float, float, float]:
    return ros.x, ros.y, ros.z, ros.w


def set_pose(ros: Any, position: Vector, orientation: tuple[float, float, float, float]) -> None:
    set_xyz(ros.position, position)
    ros.orientation.x, ros.orientation.y, ros.orientation.z, ros.orientation.w = orientation


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def time_of(stamp: int) -> Any:
    seconds, rest = divmod(stamp, 10**9)
    return Time(sec=min(seconds, 2**31 - 1), nanosec=rest)
