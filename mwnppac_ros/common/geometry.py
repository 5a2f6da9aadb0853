"""Arrays, vectors, rotations and axes. No other module knows how rotations are represented."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
Goal = tuple[float, float, float | None]
"""A point whose z is None if any height will do."""
Quaternion = tuple[float, float, float, float]
"""In the order of ROS: x, y, z, w. transforms3d has w first."""
Angle = TypeVar("Angle", float, Array)


class Transform(NamedTuple):
    """One frame's pose in another, as tf gives it."""

    position: Vector
    orientation: Quaternion
    stamp: int
    """Of the oldest link in the chain, ns. It is 0 if all of them are static."""


@dataclass(slots=True, repr=False)
class Vec:
    """A vector to compute with, never changed in place. It is much quicker than an array of 3."""

    x: float
    y: float
    z: float

    def __add__(self, other: "Vec") -> "Vec":
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> "Vec":
        return Vec(self.x * factor, self.y * factor, self.z * factor)

    def dot(self, other: "Vec") -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def length(self) -> float:
        return math.hypot(self.x, self.y, self.z)

    def bearing(self) -> float:
        return math.atan2(self.y, self.x)

    def level(self, flatten: bool = True) -> "Vec":
        """Return it without its z, unless `flatten` is false."""
        return Vec(self.x, self.y, 0.0) if flatten else self

    def rotated(self, yaw: float) -> "Vec":
        if not yaw:
            return self
        cos, sin = math.cos(yaw), math.sin(yaw)
        return Vec(cos * self.x - sin * self.y, sin * self.x + cos * self.y, self.z)

    def limited(self, length: float) -> "Vec":
        size = self.length()
        return self * (length / size) if size > length else self

    def clipped(self, low: "Vec", high: "Vec") -> "Vec":
        x, y = clip(self.x, low.x, high.x), clip(self.y, low.y, high.y)
        return Vec(x, y, clip(self.z, low.z, high.z))

    def xyz(self) -> Vector:
        return self.x, self.y, self.z

    def array(self) -> Array:
        return np.array((self.x, self.y, self.z), float)


ZERO = Vec(0.0, 0.0, 0.0)


def as_vector(array: Array) -> Vector:
    x, y, z = array.tolist()
    return x, y, z


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def yaw_of(quaternion: Quaternion) -> float | None:
    """Return the rotation about z, or None if the quaternion is no rotation."""
    x, y, z, w = quaternion
    if not 0.5 < math.hypot(x, y, z, w) < 2:  # Also true of NaN.
        return None
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def up_of(quaternion: Quaternion) -> float:
    """Return how much of the rotated z axis points up: 1 if it is level, -1 if upside down."""
    x, y, z, w = quaternion
    return float(quat2mat((w, x, y, z))[2, 2])


def quaternion_of(yaw: float, *, roll: float = 0.0) -> Quaternion:
    cos, sin = math.cos(yaw / 2), math.sin(yaw / 2)
    upright, rolled = math.cos(roll / 2), math.sin(roll / 2)
    return rolled * cos, rolled * sin, upright * sin, upright * cos


def wrap(angle: float) -> float:
    """Return the same direction between -pi and pi."""
    return math.remainder(angle, math.tau)


def rotate(vectors: ArrayLike, yaw: float) -> Array:
    """Turn a vector, or rows of them, about z."""
    turned: Array = np.asarray(vectors) @ euler2mat(0, 0, yaw).T
    return turned


def swap_ned_yaw(yaw: Angle) -> Angle:
    """Convert a heading, or an array of them, from north, east, down to east, north, up or back."""
    return math.pi / 2 - yaw
