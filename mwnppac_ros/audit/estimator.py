"""The best linear unbiased estimate from any linear observations. It knows nothing of swarms.

Observations are `values = design @ unknowns + noise @ draws`, where the unknowns have no prior and
the draws are uncorrelated with unit variance. Some combinations are masked by thousands of
kilometres and others are exact, so a covariance matrix would not fit into float64. Hence:

- only square roots are formed, by orthogonal transformations;
- "exact" means a small noise: `ROUNDING` times the largest number involved, or more where that is
  needed to keep it within a factor `_RANGE` of the masks.
"""

from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.geometry import Array

ROUNDING = 5e-14
_RANGE = 1e12
_RESOLUTION = 4e-15
"""Information this much weaker than the strongest cannot be told from rounding."""
_BATCH = 32


@dataclass(frozen=True, kw_only=True, repr=False)
class Observations:
    """Rows of `design` are of about unit length or shorter."""

    design: Array
    noise: Array
    values: Array
    magnitude: float
    """The largest number from which `values` were computed."""


@dataclass(frozen=True, repr=False)
class Solution:
    """An estimate of each unknown."""

    values: Array
    variances: Array
    """Infinite where the observations allow no unbiased estimate."""
    rounding: float
    """The allowance for rounding, below which no uncertainty is claimed."""


class Estimator:
    """Pools sets of observations whose noises are independent, each weighted by its own."""

    def __init__(self, unknowns: int) -> None:
        self._unknowns = unknowns
        self._whitened = [np.zeros((unknowns, unknowns + 1))]
        self._rounding = 0.0

    def add(self, observations: Observations) -> None:
        count = len(observations.values)
        if not count:
            return
        loudest = float(np.abs(observations.noise).max(initial=0.0))
        rounding = max(loudest / _RANGE, ROUNDING * (observations.magnitude or 1.0))
        self._rounding = max(self._rounding, rounding)
        root = _triangle(np.vstack([observations.noise.T, rounding * np.eye(count)]))
        # Solving with the root would cancel masks against each other, and leave false information.
        _, deviations, turn = np.linalg.svd(root)
        rows = np.column_stack([observations.design, observations.values])
        self._whitened.append(turn @ rows / deviations[:, None])
        # Merging in batches rounds less than merging one by one.
        if len(self._whitened) > _BATCH or count > 4 * _BATCH:
            self._whitened = [_triangle(np.vstack(self._whitened))]

    def solve(self, near: Array | None = None) -> Solution:
        """Estimate the unknowns. A guess `near` them only lessens rounding; it is no prior."""
        near = np.zeros(self._unknowns) if near is None else near
        rows = _triangle(np.vstack(self._whitened))
        design = rows[:, :-1]
        left, strengths, right = np.linalg.svd(design, full_matrices=False)
        if not strengths[0]:
            return Solution(near, np.full(self._unknowns, np.inf), self._rounding)
        floor = _RESOLUTION * strengths[0]
        seen = strengths > floor
        gains = right[seen].T / strengths[seen]
        values = near
        for _ in range(2):  # The second pass takes out the rounding of the first.
            values = values + gains @ (left[:, seen].T @ (rows[:, -1] - design @ values))
        variances = (gains**2).sum(axis=1)
        # Rounding tilts even a well-observed unknown a little towards the unseen directions.
        unseen = (right[~seen] ** 2).sum(axis=0)
        variances[unseen > np.minimum(floor**2 * variances, 1e-2)] = np.inf
        return Solution(values, variances, self._rounding)


def _triangle(rows: Array) -> Array:
    """Return the triangular matrix that has the same Gram matrix as `rows`."""
    return np.asarray(np.linalg.qr(rows, mode="r"), dtype=np.float64)
