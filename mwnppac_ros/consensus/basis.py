"""The orthogonal directions along which states are averaged."""

from functools import cache

import numpy as np

from mwnppac_ros.common.arrays import Array


def orthogonal_basis(size: int) -> Array:
    """Return v_1..v_D as rows, built as in the paper's remark on feasibility. `size` is D."""
    basis = np.zeros((size, size))
    for number in range(1, size + 1):
        vector = basis[number - 1]
        vector[:number] = -1 / number
        vector[0] = 1 / number
        if number < size:
            vector[number] = 1.0
    return basis


@cache
def projectors(size: int) -> Array:
    """Return v v^T / (v^T v) for each direction of the basis, as a read-only D x D x D array."""
    stack = np.array([np.outer(v, v) / (v @ v) for v in orthogonal_basis(size)])
    stack.flags.writeable = False
    return stack
