"""Rotations and axes."""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector

Quaternion = tuple[float, float, float, float]
"""In the order of ROS: x, y, z, w."""


def yaw_of(quaternion: Quaternion) -> float | None:
    """Return the rotation about z, or None if the quaternion is no rotation."""
    x, y, z, w = quaternion
    if not 0.5 < math.hypot(x, y, z, w) < 2:  # Also true of NaN.
        return None
    # Tested against transforms3d, whose import would cost every robot 3 MB.
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def quaternion_of(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def wrap(angle: float) -> float:
    """Return the same direction between -pi and pi."""
    return math.remainder(angle, math.tau)


def rotate(vector: Vector | Array, yaw: float) -> Array:
    """Turn a vector about z."""
    x, y, z = vector
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([cos * x - sin * y, sin * x + cos * y, z])
