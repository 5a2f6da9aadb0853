"""Exact masking: keep the last bits of a masked state from depending on the secret.

A float64 sum of a value and a mask is rounded, and how it is rounded tells on the value. So every
value, and every edge's flow of step 0, is first put on one binary grid that is coarse enough for
their sum to need no rounding. A flow is millions of grid steps wide, so it then covers every bit.
"""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.method import Method

GRID_SHARE = 1 / 8
"""How much of the tolerance the rounding of values may take."""
_DEVIATIONS = 16
"""A mask is taken to stay within this many standard deviations. Its tails are exponential."""
_LEAST_DEGREE = 3


def exact_grid(method: Method, degree: int) -> float:
    """Return the finest grid on which masking is exact, with up to `degree` neighbours a robot."""
    variance = 2 * method.virtual_dimensions * max(degree, _LEAST_DEGREE)
    largest = method.extent + _DEVIATIONS * method.mask_scale * math.sqrt(variance)
    return 2.0 ** (math.ceil(math.log2(largest)) - 53)


def least_tolerance(grid: float, dimensions: int) -> float:
    """Return the tolerance that leaves just enough room for a grid."""
    return grid / 2 * math.sqrt(dimensions) / GRID_SHARE


def grid_for(method: Method, degree: int, dimensions: int) -> float:
    """Return the grid to use, or 0 for none. The tolerance comes first, so it may be too fine."""
    if method.opening != "blind":
        return 0.0
    # Whole numbers must stay whole, since counts and flags are averaged too.
    room = min(method.tolerance / least_tolerance(1.0, dimensions), 1.0)
    return min(exact_grid(method, degree), 2.0 ** math.floor(math.log2(room)))


def snap_values(values: Array, grid: float) -> Array:
    """Round to the nearest point of the grid."""
    return np.rint(values / grid) * grid if grid else values


def snap_flows(flows: Array, grid: float) -> Array:
    """Round towards zero, so that both ends of an edge get the same flow with opposite signs.

    Rounding to the nearest would break ties towards even points, and let a value's parity show.
    """
    return np.trunc(flows / grid) * grid if grid else flows
