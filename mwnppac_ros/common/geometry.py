"""Rotations and axes. No other module knows how they are represented."""

import math
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.euler import euler2mat, euler2quat, quat2euler
from transforms3d.quaternions import quat2mat

from mwnppac_ros.common.arrays import Array

Quaternion = tuple[float, float, float, float]
"""In the order of ROS: x, y, z, w. transforms3d has w first."""
Angle = TypeVar("Angle", float, Array)

_NED_TO_ENU: Array = euler2mat(math.pi, 0, math.pi / 2).round()


def yaw_of(quaternion: Quaternion) -> float | None:
    """Return the rotation about z, or None if the quaternion is no rotation."""
    x, y, z, w = quaternion
    if not 0.5 < math.hypot(x, y, z, w) < 2:  # Also true of NaN.
        return None
    return float(quat2euler((w, x, y, z))[2])


def up_of(quaternion: Quaternion) -> float:
    """Return how much of the rotated z axis points up: 1 if it is level, -1 if upside down."""
    x, y, z, w = quaternion
    return float(quat2mat((w, x, y, z))[2, 2])


def quaternion_of(yaw: float, *, roll: float = 0.0) -> Quaternion:
    w, x, y, z = euler2quat(roll, 0, yaw).tolist()
    return x, y, z, w


def wrap(angle: float) -> float:
    """Return the same direction between -pi and pi."""
    return math.remainder(angle, math.tau)


def rotate(vectors: ArrayLike, yaw: float) -> Array:
    """Turn a vector, or rows of them, about z."""
    turned: Array = np.asarray(vectors) @ _turning(yaw)
    return turned


@lru_cache(maxsize=64)  # A controller turns by the same few angles many times in each step.
def _turning(yaw: float) -> Array:
    matrix: Array = euler2mat(0, 0, yaw).T
    return matrix


def swap_ned(vectors: ArrayLike) -> Array:
    """Convert a vector, or rows of them, from north, east, down to east, north, up, or back."""
    swapped: Array = np.asarray(vectors) @ _NED_TO_ENU
    return swapped


def swap_ned_yaw(yaw: Angle) -> Angle:
    """Convert a heading, or an array of them, as `swap_ned` does."""
    return math.pi / 2 - yaw
