"""The two ways in which numbers are passed around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = tuple[float, float, float]


def as_vector(array: Array) -> Vector:
    x, y, z = array.tolist()
    return x, y, z
