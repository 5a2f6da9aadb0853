"""The attacker: turns views of epochs into linear observations of the positions, and solves them.

It is given `View`s and the public part of the swarm file, and nothing else. Step 0 moves a flow
W (x_j - x_i) across each edge. Where both messages of an edge were heard, the flow is known.
Elsewhere it is noise, whose mean and variance follow from how W is drawn and from what the view
shows of the two states. Nothing here says that a mask hides anything: the estimator finds out.
"""

import math
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.estimator import Estimator, Observations
from mwnppac_ros.audit.views import View
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import snap_flows
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.weights import gain_bound, projectors
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.swarm.model import Swarm

_REAL, _VIRTUAL = slice(-DIMENSIONS, None), slice(None, -DIMENSIONS)


@dataclass(frozen=True, repr=False)
class Fix:
    """Where the attacker places one robot."""

    position: Array | None
    """None if its observations allow no unbiased estimate."""
    uncertainty: float
    """The root-mean-square distance from the truth that it expects, m."""
    rounding: float
    """The least uncertainty that it would claim, m."""


class Attack:
    """Collects one coalition's views of robots that do not move."""

    def __init__(self, swarm: Swarm) -> None:
        self._names = swarm.names
        self._method = swarm.protocol.method
        self._trusted = set(swarm.protocol.trusted)
        self._estimator = Estimator(DIMENSIONS * len(swarm.names))
        self._centroid = np.zeros(DIMENSIONS)

    def watch(self, view: View) -> None:
        """Take in one epoch."""
        if not view.messages:
            return
        for result in view.results.values():
            self._centroid = result[_REAL]
        robots, size = len(view.roster), view.dynamics.schedule.size
        shown = _shown_at_opening(view)
        mixing, known, hidden = self._opening(view, shown)
        # The size of x(1). `Dynamics` allows for what the states grow to after that.
        numbers = [*(y[:2] for y in view.messages.values()), *view.starts.values()]
        magnitude = max(float(np.abs(array).max()) for array in numbers)
        later, values = view.dynamics.read(view.messages, view.results, magnitude)

        first = np.zeros((len(shown), size, robots, size))
        for index, (robot, (rows, _)) in enumerate(shown.items()):
            first[index, :, robot] = rows
        on_start = np.vstack([(later @ mixing), first.reshape(-1, robots * size)])
        on_start = on_start.reshape(-1, robots, size)
        count = len(on_start)
        design = np.zeros((count, len(self._names), DIMENSIONS))
        design[:, [self._names.index(name) for name in view.roster]] = on_start[:, :, _REAL]
        masks = np.zeros((count, hidden.shape[1]))
        masks[: len(later)] = later @ hidden
        self._estimator.add(
            Observations(
                design=design.reshape(count, -1),
                noise=np.hstack([on_start[:, :, _VIRTUAL].reshape(count, -1), masks]),
                values=np.concatenate([values - later @ known, *(v for _, v in shown.values())]),
                magnitude=magnitude,
            )
        )

    def fixes(self) -> dict[str, Fix]:
        """Estimate every robot's position from all that has been watched."""
        solution = self._estimator.solve(np.tile(self._centroid, len(self._names)))
        positions = solution.values.reshape(-1, DIMENSIONS)
        spreads = np.sqrt(solution.variances.reshape(-1, DIMENSIONS).sum(axis=1)).tolist()
        floor = solution.rounding
        return {
            name: Fix(position if spread < math.inf else None, max(spread, floor), floor)
            for name, position, spread in zip(self._names, positions, spreads, strict=True)
        }

    def _opening(
        self, view: View, shown: dict[int, tuple[Array, Array]]
    ) -> tuple[Array, Array, Array]:
        """Return the three arrays of x(1) = mixing @ x(0) + known + hidden @ draws."""
        robots, size = len(view.roster), view.dynamics.schedule.size
        unheard = [(i, j) for i, j in view.dynamics.edges if (i, j) not in view.messages]
        known = np.zeros((robots, size))
        for (sender, receiver), y in view.messages.items():
            known[receiver] += snap_flows(y[0] - view.messages[receiver, sender][0], view.grid)
        mixing = np.eye(robots * size).reshape(robots, size, robots, size)
        hidden = np.zeros((robots, size, len(unheard), size))
        means, covariances = _beliefs(shown, self._centroid, robots, size)
        mask = _mask_scale(view, self._method)
        for number, (i, j) in enumerate(unheard):
            gap = means[j] - means[i]
            moment = np.outer(gap, gap) + covariances[i] + covariances[j]
            if self._method.opening == "blind":
                mean, root = blind_flow(moment, mask)
            elif (view.roster[i], view.roster[j]) in self._trusted:
                mean, root = dense_flow(moment)
            else:
                mean, root = rank_two_flow(moment, robots)
            hidden[i, :, number], hidden[j, :, number] = root, -root
            for near, far in ((i, j), (j, i)):
                mixing[near, :, far] += mean
                mixing[near, :, near] -= mean
        flat = robots * size
        return mixing.reshape(flat, flat), known.ravel(), hidden.reshape(flat, len(unheard) * size)


def blind_flow(moment: Array, mask_scale: float) -> tuple[Array, Array]:
    """Return the mean of W and a root of the covariance of (W - mean) g, given E[g g^T]."""
    deviation = mask_scale * math.sqrt(np.trace(moment[_VIRTUAL, _VIRTUAL]))
    return np.zeros_like(moment), deviation * np.eye(len(moment))


def dense_flow(moment: Array) -> tuple[Array, Array]:
    """As `blind_flow`, for a trusted edge under the paper's opening."""
    return np.zeros_like(moment), math.sqrt(np.trace(moment)) * np.eye(len(moment))


def rank_two_flow(moment: Array, robots: int) -> tuple[Array, Array]:
    """As `blind_flow`, for the paper's rank-2 weight with uniform gains."""
    pair, bound = projectors(len(moment))[[0, -1]], gain_bound(robots)
    deviations = bound * np.sqrt(np.abs(np.einsum("pij,ij->p", pair, moment)) / 12)
    return bound / 2 * pair.sum(axis=0), np.einsum("p,pij->ij", deviations, pair)


def _shown_at_opening(view: View) -> dict[int, tuple[Array, Array]]:
    """Return, by robot, D orthogonal rows and the values that they give on its x(0)."""
    shown = {member: (np.eye(len(state)), state) for member, state in view.starts.items()}
    for robot in sorted({sender for sender, _ in view.weights} - set(shown)):
        edges = [edge for edge in view.weights if edge[0] == robot]
        weights = np.vstack([view.weights[edge] for edge in edges])
        sent = np.concatenate([view.messages[edge][0] for edge in edges])
        left, strengths, right = np.linalg.svd(weights, full_matrices=False)
        scale = strengths[0] or 1.0
        shown[robot] = strengths[:, None] * right / scale, left.T @ sent / scale
    return shown


def _beliefs(
    shown: dict[int, tuple[Array, Array]], centroid: Array, robots: int, size: int
) -> tuple[Array, Array]:
    """Return a mean and a covariance of each x(0). They set the size of masks, and nothing else.

    The blind opening's masks depend on virtual entries only. The paper's grow with the distances
    between robots, which are taken to be like those of the robots that step 0 shows in full.
    """
    centre = np.zeros(size)
    centre[_REAL] = centroid
    means = np.tile(centre, (robots, 1))
    unknown = np.stack([np.eye(size)] * robots)
    offsets = []
    for robot, (rows, values) in shown.items():
        lengths = np.linalg.norm(rows, axis=1)
        real = lengths > 1e-9
        units = rows[real] / lengths[real, None]
        means[robot] += units.T @ (values[real] / lengths[real] - units @ centre)
        unknown[robot] -= units.T @ units
        if real.all():
            offsets.append(means[robot, _REAL] - centroid)
    variances = np.ones(size)
    variances[_REAL] = np.mean(np.square(offsets)) if offsets else 1.0
    return means, unknown * variances @ unknown


def _mask_scale(view: View, method: Method) -> float:
    """Believe the swarm file, unless the coalition's own weights are far smaller than it says."""
    if not view.weights:
        return method.mask_scale
    measured = math.sqrt(np.mean(np.array(list(view.weights.values()))[:, _REAL, _VIRTUAL] ** 2))
    return measured if measured < method.mask_scale / 20 else method.mask_scale
