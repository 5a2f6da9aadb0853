"""Between a pose source's own frame and the shared one (east, north, up)."""

import math

import numpy as np

from mwnppac_ros.common.arrays import Vector, as_vector
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.swarm.model import Origin, Robot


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
