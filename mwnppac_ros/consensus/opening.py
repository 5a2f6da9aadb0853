"""Lifting and the weights of step 0, on which all privacy rests.

Steps 1..T show a neighbour the whole of x(1), so x(1) must already be masked. The blind opening
sees to that. Its messages depend on the virtual state alone, and each edge adds a large mask to
one end and takes it from the other. The paper's opening is here for comparison.

A state has one row per quantity being averaged, and each row has its own weight.

A float64 sum of a value and a mask is rounded, and how it is rounded tells on the value. So every
value, and every edge's flow of step 0, is first put on one binary *grid* that is coarse enough for
their sum to need no rounding. A flow is millions of grid steps wide, so it then covers every bit.
"""

import math
from collections.abc import Sequence

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import snap_flows
from mwnppac_ros.consensus.draws import Entropy, normal, normals, uniform
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.weights import gain_bound, projectors

GRID_SHARE = 1 / 8
"""How much of the tolerance the rounding of values may take."""
_DEVIATIONS = 16
"""A mask is taken to stay within this many standard deviations. Its tails are exponential."""
_LEAST_DEGREE = 3


def lift(values: Array, method: Method, entropy: Entropy) -> Array:
    """Put a new N(0, 1) virtual state in front of each row."""
    return np.concatenate([normal(entropy, len(values), method.virtual_dimensions), values], 1)


def opening_weights(
    method: Method,
    shared: Sequence[Entropy],
    shape: tuple[int, ...],
    robots: int,
    trusted: Sequence[bool],
) -> Array:
    """Draw sigma * A_ij(0) of some edges, each from entropy that only its two ends share.

    `shape` is that of a state, and `trusted` has an entry per edge.
    """
    quantities, size = shape
    if method.opening == "paper":
        edges = zip(shared, trusted, strict=True)
        return np.array([_paper_weight(*edge, quantities, size, robots) for edge in edges])
    weights = np.zeros((len(shared), quantities, size, size))
    virtual = method.virtual_dimensions
    # The tree sums only real entries, so it has no use for a mask on the virtual ones.
    first = virtual if method.aggregation == "tree" else 0
    weights[..., first:, :virtual] = blind_blocks(method, shared, quantities, size - first)
    return weights


def blind_blocks(method: Method, shared: Sequence[Entropy], *shape: int) -> Array:
    """Draw, for some edges, the part of the blind weight that multiplies the virtual entries."""
    return method.mask_scale * normals(shared, *shape, method.virtual_dimensions)


def keyed_mask(method: Method, shared: Entropy, grid: float, *shape: int) -> Array:
    """Draw the flow of an edge that can carry no message. It is as large as a blind opening's."""
    deviation = method.mask_scale * math.sqrt(2 * method.virtual_dimensions)
    return snap_flows(deviation * normal(shared, *shape), grid)


def _paper_weight(shared: Entropy, trusted: bool, quantities: int, size: int, robots: int) -> Array:
    if trusted:  # Algorithm 1 allows any matrix between two legitimate agents.
        return normal(shared, quantities, size, size)
    alpha, beta = gain_bound(robots) * uniform(shared, 2, quantities, 1, 1)
    rank_two: Array = alpha * projectors(size)[0] + beta * projectors(size)[-1]
    return rank_two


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
