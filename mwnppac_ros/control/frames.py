"""Between a pose source's own frame and the shared one (east, north, up)."""

import numpy as np

from mwnppac_ros.common.geometry import (
    Angle,
    Array,
    Vec,
    Vector,
    as_vector,
    rotate,
    swap_ned_yaw,
    wrap,
)
from mwnppac_ros.swarm.model import Robot
from mwnppac_ros.swarm.robot import Origin


class SourceFrame:
    """The frame in which one robot reports poses and takes set-points."""

    def __init__(self, robot: Robot) -> None:
        origin = robot.origin or Origin()
        self._ned, self._zero, self._yaw = (
            robot.pose_axes == "ned",
            Vec(*origin.position),
            origin.yaw,
        )

    def to_shared(self, position: Vector, yaw: float | None) -> tuple[Vector, float | None]:
        shared = self._swapped(Vec(*map(float, position))).rotated(self._yaw) + self._zero
        return shared.xyz(), None if yaw is None else wrap(self.yaws_to_shared(yaw))

    def positions_to_shared(self, rows: Array) -> Array:
        swapped = rows[:, [1, 0, 2]] * (1, 1, -1) if self._ned else rows
        return rotate(swapped, self._yaw) + self._zero.array()

    def yaws_to_shared(self, yaws: Angle) -> Angle:
        return (swap_ned_yaw(yaws) if self._ned else yaws) + self._yaw

    def to_source(self, position: Vector, yaw: float) -> tuple[Vector, float]:
        moved, yaw = (Vec(*map(float, position)) - self._zero).rotated(-self._yaw), yaw - self._yaw
        return self._swapped(moved).xyz(), wrap(swap_ned_yaw(yaw) if self._ned else yaw)

    def velocity_to_source(self, linear: Vector, turn: float) -> tuple[Vector, float]:
        return self._swapped(Vec(*linear).rotated(-self._yaw)).xyz(), -turn if self._ned else turn

    def velocity_to_shared(self, linear: Vector, turn: float) -> tuple[Vector, float]:
        return self._swapped(Vec(*linear)).rotated(self._yaw).xyz(), -turn if self._ned else turn

    def _swapped(self, vector: Vec) -> Vec:
        """Convert from north, east, down to east, north, up, or back, if the source needs that."""
        return Vec(vector.y, vector.x, -vector.z) if self._ned else vector


def enu_of(fix: Vector, datum: Vector) -> Vector:
    """Convert latitude, longitude (degrees) and height on WGS 84 to metres from the datum."""
    from pymap3d import geodetic2enu

    return as_vector(np.array(geodetic2enu(*fix, *datum)))


def fix_of(position: Vector, datum: Vector) -> Vector:
    """The inverse of `enu_of`."""
    from pymap3d import enu2geodetic

    return as_vector(np.array(enu2geodetic(*position, *datum)))
