"""Lifting and the weights of step 0, on which all privacy rests.

Steps 1..T show a neighbour the whole of x(1), so x(1) must already be masked. The blind opening
sees to that. Its messages depend on the virtual state alone, and each edge adds a large mask to
one end and takes it from the other. The paper's opening is here for comparison.

A state has one row per quantity being averaged, and each row has its own weight.
"""

import numpy as np

from mwnppac_ros.consensus.basis import Array, projectors
from mwnppac_ros.consensus.draws import Entropy, normal, uniform
from mwnppac_ros.consensus.method import Method


def gain_bound(robots: int) -> float:
    """Return the paper's upper bound on sigma * gamma and sigma * zeta."""
    return 1 / (4 * (robots - 1))


def lift(values: Array, method: Method, entropy: Entropy) -> Array:
    """Put a new N(0, 1) virtual state in front of each row."""
    return np.hstack([normal(entropy, len(values), method.virtual_dimensions), values])


def opening_weight(
    method: Method, shared: Entropy, *, shape: tuple[int, ...], robots: int, trusted: bool
) -> Array:
    """Draw sigma * A_ij(0) for states of `shape`, from entropy that only the edge's ends share."""
    quantities, size = shape
    if method.opening == "blind":
        weight = np.zeros((quantities, size, size))
        virtual = method.virtual_dimensions
        weight[:, :, :virtual] = method.mask_scale * normal(shared, quantities, size, virtual)
        return weight
    if trusted:  # Algorithm 1 allows any matrix between two legitimate agents.
        return normal(shared, quantities, size, size)
    alpha, beta = gain_bound(robots) * uniform(shared, 2, quantities, 1, 1)
    rank_two: Array = alpha * projectors(size)[0] + beta * projectors(size)[-1]
    return rank_two
