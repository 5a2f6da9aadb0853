"""Between a pose source's own frame and the shared one (east, north, up)."""

import math

import numpy as np

from mwnppac_ros.consensus.basis import Array
from mwnppac_ros.swarm.fields import Vector
from mwnppac_ros.swarm.model import Origin, Robot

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


def as_vector(array: Array) -> Vector:
    x, y, z = array.tolist()
    return x, y, z


class SourceFrame:
    """The frame in which one robot reports poses and takes set-points."""

    def __init__(self, robot: Robot) -> None:
        self._ned = robot.pose_axes == "ned"
        self._origin = robot.origin or Origin()

    def to_shared(self, position: Vector, yaw: float | None) -> tuple[Vector, float | None]:
        position, yaw = self._swap_axes(position, yaw)
        moved = rotate(position, self._origin.yaw) + self._origin.position
        return as_vector(moved), None if yaw is None else wrap(yaw + self._origin.yaw)

    def to_source(self, position: Vector, yaw: float) -> tuple[Vector, float]:
        moved = rotate(np.subtract(position, self._origin.position), -self._origin.yaw)
        position, turned = self._swap_axes(as_vector(moved), yaw - self._origin.yaw)
        return position, wrap(turned or 0.0)

    def _swap_axes(self, position: Vector, yaw: float | None) -> tuple[Vector, float | None]:
        """Convert between NED and ENU. It is the same swap both ways."""
        if not self._ned:
            return position, yaw
        north, east, down = position
        return (east, north, -down), None if yaw is None else math.pi / 2 - yaw


def enu_of(fix: Vector, datum: Vector) -> Vector:
    """Convert latitude, longitude (degrees) and height on WGS 84 to metres from the datum."""
    from pymap3d import geodetic2enu

    return as_vector(np.array(geodetic2enu(*fix, *datum)))


def fix_of(position: Vector, datum: Vector) -> Vector:
    """The inverse of `enu_of`."""
    from pymap3d import enu2geodetic

    return as_vector(np.array(enu2geodetic(*position, *datum)))
