"""Plain values out of ROS messages, whether rclpy made them or a recording's reader did."""

from typing import Any

from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.protocol.messages import Estimate


def xyz(ros: Any) -> Vector:
    return ros.x, ros.y, ros.z


def xyzw(ros: Any) -> tuple[float, float, float, float]:
    return ros.x, ros.y, ros.z, ros.w


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def estimate_of(ros: Any, now: float) -> Estimate:
    """Read a CentroidEstimate that arrived at `now`."""
    return Estimate(
        epoch=ros.epoch,
        roster=tuple(ros.roster),
        stand_ins=tuple(getattr(ros, "stand_ins", ())),  # Recordings of 0.1.0 have no such field.
        centroid=xyz(ros.centroid),
        velocity=xyz(ros.velocity),
        mean_slot=xyz(ros.mean_slot),
        steps=ros.steps,
        sampled=now - ros.age,
        stamp=nanoseconds(ros.header.stamp),
    )
