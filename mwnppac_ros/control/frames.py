"""Between a pose source's own frame and the shared one (east, north, up)."""

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.arrays import Array, Vector, as_vector
from mwnppac_ros.common.geometry import Angle, rotate, swap_ned, swap_ned_yaw, wrap
from mwnppac_ros.swarm.model import Robot
from mwnppac_ros.swarm.robot import Origin


class SourceFrame:
    """The frame in which one robot reports poses and takes set-points."""

    def __init__(self, robot: Robot) -> None:
        self._ned = robot.pose_axes == "ned"
        self._origin = robot.origin or Origin()

    def to_shared(self, position: Vector, yaw: float | None) -> tuple[Vector, float | None]:
        shared = as_vector(self.positions_to_shared(position))
        return shared, None if yaw is None else wrap(self.yaws_to_shared(yaw))

    def positions_to_shared(self, positions: ArrayLike) -> Array:
        """Convert a position, or rows of them."""
        turned = rotate(swap_ned(positions) if self._ned else positions, self._origin.yaw)
        return turned + self._origin.position

    def yaws_to_shared(self, yaws: Angle) -> Angle:
        return (swap_ned_yaw(yaws) if self._ned else yaws) + self._origin.yaw

    def to_source(self, position: Vector, yaw: float) -> tuple[Vector, float]:
        moved = rotate(np.subtract(position, self._origin.position), -self._origin.yaw)
        yaw -= self._origin.yaw
        if self._ned:
            moved, yaw = swap_ned(moved), swap_ned_yaw(yaw)
        return as_vector(moved), wrap(yaw)

    def velocity_to_source(self, linear: Vector, turn: float) -> tuple[Vector, float]:
        turned = rotate(linear, -self._origin.yaw)
        return (as_vector(swap_ned(turned)), -turn) if self._ned else (as_vector(turned), turn)

    def velocity_to_shared(self, linear: Vector, turn: float) -> tuple[Vector, float]:
        turned = rotate(swap_ned(linear) if self._ned else linear, self._origin.yaw)
        return as_vector(turned), -turn if self._ned else turn


def enu_of(fix: Vector, datum: Vector) -> Vector:
    """Convert latitude, longitude (degrees) and height on WGS 84 to metres from the datum."""
    from pymap3d import geodetic2enu

    return as_vector(np.array(geodetic2enu(*fix, *datum)))


def fix_of(position: Vector, datum: Vector) -> Vector:
    """The inverse of `enu_of`."""
    from pymap3d import enu2geodetic

    return as_vector(np.array(enu2geodetic(*position, *datum)))
