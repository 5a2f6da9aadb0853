"""The ways in which numbers are passed around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = tuple[float, float, float]
Goal = tuple[float, float, float | None]
"""A point whose z is None if any height will do."""


def as_vector(array: Array) -> Vector:
    x, y, z = array.tolist()
    return x, y, z
