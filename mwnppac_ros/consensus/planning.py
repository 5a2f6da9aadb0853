"""Choose the shortest schedule that keeps the tolerance in float64.

Each direction of the basis is a scalar consensus of its own, and a period with gain 1 / root
multiplies the error along a Laplacian eigenvalue by 1 - eigenvalue / root. Taking the distinct
eigenvalues as roots ends in finite time, but rounding ruins that on some graphs. So every
candidate is tried on masks of real size, and must pass with a wide margin.
"""

import math
import random
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Edge, Schedule, neighbours_of
from mwnppac_ros.consensus.draws import KeyStream, normal
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.tree import TreeSchedule, spanning_tree
from mwnppac_ros.consensus.weights import (
    AcceleratedSchedule,
    ConsensusSchedule,
    paper_gains,
    ring_edges,
)

MAX_STEPS = 2_000_000
_MARGIN = 8.0
"""The tolerance over the root-mean-square error of the worst robot in a trial."""
_TRIALS = 12
_MOVES_PER_ROBOT = 60
_ROUNDING = 2.0**-53

Roots = tuple[float, ...]


class PlanningError(ValueError):
    """No schedule reaches the tolerance on this graph."""

    def __init__(self, problem: str, cure: str) -> None:
        super().__init__(problem, cure)
        self.problem, self.cure = problem, cure

    def __str__(self) -> str:
        return f"{self.problem}; {self.cure}"


@lru_cache(maxsize=64)
def plan(
    robots: int, edges: tuple[Edge, ...], method: Method, dimensions: int, masks: int = 0
) -> Schedule:
    """Plan an epoch over values of `dimensions` entries on a connected graph.

    A robot has a mask for each of its edges, or up to `masks` if that is more.
    """
    try:
        parents = spanning_tree(robots, edges)
    except ValueError:
        raise PlanningError("the graph is not connected", "add edges between its parts") from None
    if method.aggregation == "tree":
        return _plan_tree(parents, len(edges), method, dimensions)
    size = method.lifted_size(dimensions)
    matrix = laplacian(robots, edges)
    eigenvalues = _spectrum(matrix)
    spread = _spread_after_opening(np.maximum(np.diag(matrix), masks), method, size)
    # The factor by which disagreement must shrink.
    shrink = method.tolerance / (_MARGIN * float(spread.max()) * math.sqrt(dimensions))

    if method.gains == "paper":
        periods = _paper_periods(robots, edges, size, shrink)
        schedule = consensus_schedule(robots, method, dimensions, periods, (), ())
        if schedule.steps > MAX_STEPS:
            raise PlanningError(
                f"the paper's gains need {schedule.steps:,} steps on this graph, and the limit is "
                f"{MAX_STEPS:,}",
                "use accelerated gains",
            )
        return schedule

    needed: list[float] = []

    def shortest(matrix: Array, candidates: list[Roots], ring: tuple[int, ...]) -> Schedule | None:
        for roots in sorted(candidates, key=len):
            schedule = consensus_schedule(robots, method, dimensions, len(roots), roots, ring)
            needed.append(_MARGIN * _trial_error(schedule, matrix, spread, dimensions))
            if needed[-1] <= method.tolerance:
                return schedule
        return None

    candidates = list(_candidates(eigenvalues, shrink))
    best = shortest(matrix, candidates, ())
    # A ring takes robots // 2 periods or more. It wins a tie, since it has fewer messages.
    to_beat = best.periods if best else max(map(len, candidates))
    may_help = method.allows_ring and len(edges) > robots and robots // 2 <= to_beat
    if may_help and (ring := find_ring(robots, edges)):
        around = laplacian(robots, ring_edges(ring))
        candidates = list(_candidates(_spectrum(around), shrink))
        quicker = [roots for roots in candidates if not best or len(roots) <= best.periods]
        best = shortest(around, quicker, ring) or best
    if best:
        return best
    raise _too_tight(method, min(needed))


@lru_cache(maxsize=8)  # Robots that share a process then share its weights.
def consensus_schedule(
    robots: int, method: Method, dimensions: int, periods: int, roots: Roots, ring: tuple[int, ...]
) -> Schedule:
    """Make a schedule of the paper's consensus from the numbers that a tick carries."""
    kind = AcceleratedSchedule if method.gains == "accelerated" else ConsensusSchedule
    size, directions = method.lifted_size(dimensions), method.directions(dimensions)
    return kind(
        robots=robots, size=size, directions=directions, periods=periods, roots=roots, ring=ring
    )


def _plan_tree(parents: tuple[int, ...], edges: int, method: Method, dimensions: int) -> Schedule:
    robots = len(parents)
    # At worst each robot rounds twice, and by as much as the largest sum does.
    per_edge = 2 * method.virtual_dimensions * method.mask_scale**2
    largest = robots * method.extent + math.sqrt(per_edge * edges)
    needed = _MARGIN * _ROUNDING * largest * math.sqrt(2 * dimensions / robots)
    if needed > method.tolerance:
        raise _too_tight(method, needed)
    size = method.lifted_size(dimensions)
    return TreeSchedule(robots=robots, size=size, dimensions=dimensions, parents=parents)


def _too_tight(method: Method, needed: float) -> PlanningError:
    return PlanningError(
        f"float64 cannot hold a tolerance of {method.tolerance:g} on this graph with masks of "
        f"{method.mask_scale:g}",
        f"raise the tolerance to {2 * needed:.1g} or more",
    )


def find_ring(robots: int, edges: Sequence[Edge]) -> tuple[int, ...]:
    """Return every robot once, in an order that `edges` close into a ring, or else nothing.

    Privacy needs every edge at step 0 only. A ring of n robots has n // 2 distinct non-zero
    eigenvalues and an irregular graph up to n - 1, so keeping to a ring can halve the steps.

    It extends a path and, when stuck, rotates it (Posa's method). The search is bounded, so it can
    miss a ring, and gives the same answer every time.
    """
    neighbours = neighbours_of(robots, edges)
    if min(map(len, neighbours)) < 2:
        return ()
    choose = random.Random(0).choice
    path, unvisited = [0], set(range(1, robots))
    for _ in range(_MOVES_PER_ROBOT * robots):
        near = neighbours[path[-1]]
        if onward := [robot for robot in near if robot in unvisited]:
            path.append(min(onward, key=lambda r: len(unvisited.intersection(neighbours[r]))))
            unvisited.remove(path[-1])
        elif not unvisited and path[0] in near:
            return tuple(path)
        else:
            pivot = choose(near)
            start = 0 if pivot == path[-2] else path.index(pivot) + 1
            path[start:] = reversed(path[start:])
    return ()


def laplacian(robots: int, edges: Sequence[Edge], gains: Sequence[float] | None = None) -> Array:
    """Return the graph's Laplacian, with one gain per edge if given."""
    matrix = np.zeros((robots, robots))
    for (i, j), gain in zip(edges, gains or [1.0] * len(edges), strict=True):
        matrix[i, j] = matrix[j, i] = -gain
    matrix[np.diag_indices(robots)] = -matrix.sum(axis=1)
    return matrix


def leja_order(roots: Array) -> Roots:
    """Order roots so that partial products stay small: each is the farthest from those before."""
    roots, ordered = np.sort(roots)[::-1], []
    distance = np.zeros(len(roots))
    for _ in roots:
        # Exact ties are common. The largest root wins them, whatever the last bits say.
        index = int((distance >= distance.max() - 1e-7).argmax())
        ordered.append(float(roots[index]))
        distance += np.log(np.maximum(np.abs(roots - ordered[-1]), 1e-300))
        distance[index] = -math.inf
    return tuple(ordered)


def _spectrum(matrix: Array) -> Array:
    """Return a Laplacian's eigenvalues in rising order, without the first zero."""
    return np.linalg.eigvalsh(matrix)[1:].astype(np.float64)


def _spread_after_opening(degrees: Array, method: Method, size: int) -> Array:
    """Return the standard deviation of each robot's entries of x(1), for the largest inputs."""
    values = method.extent**2 / 3
    if method.opening == "blind":
        per_edge = 2 * method.virtual_dimensions * method.mask_scale**2
    else:
        per_edge = 2 * size * values
    return np.sqrt(values + per_edge * degrees)


def _candidates(eigenvalues: Array, shrink: float) -> Iterator[Roots]:
    """Yield the root sequences worth trying."""
    groups = np.split(eigenvalues, np.flatnonzero(np.diff(eigenvalues) > 1e-9) + 1)
    distinct = np.array([group.mean() for group in groups])
    low, high = distinct[0], distinct[-1] * (1 + 1e-9)
    count = chebyshev_periods(low, high, shrink)
    # Large gains amplify rounding along the top of the spectrum. A short tail damps that.
    tail = _chebyshev(high / 25, high, 12)
    for periods in {count + 1, *(chebyshev_periods(low, high, shrink / by) for by in (1, 1.5, 4))}:
        roots = _chebyshev(low, high, periods)
        yield roots
        yield roots + tail
    if len(distinct) <= 2 * count:
        finite = leja_order(distinct)
        yield finite
        yield finite + tail
        yield finite + finite  # The second pass removes what rounding left of the first.


def chebyshev_periods(low: float, high: float, shrink: float) -> int:
    """Count the Chebyshev roots that shrink every eigenvalue in [low, high] by a factor."""
    return math.ceil(math.acosh(max(1 / shrink, 2.0)) / math.acosh((high + low) / (high - low)))


def _chebyshev(low: float, high: float, count: int) -> Roots:
    angles = np.pi * (np.arange(count) + 0.5) / count
    return leja_order((high + low) / 2 + (high - low) / 2 * np.cos(angles))


def _trial_error(schedule: Schedule, matrix: Array, spread: Array, dimensions: int) -> float:
    """Run a schedule on public random states; return the worst robot's root-mean-square error."""
    robots, size = schedule.robots, schedule.size
    states = spread[:, None, None] * normal(KeyStream(b"trial"), robots, _TRIALS, size)
    truth = states.mean(axis=0)
    with np.errstate(all="ignore"):  # A candidate that overflows simply fails.
        for step in range(1, schedule.steps):
            messages = states.reshape(-1, size) @ schedule.weight(step, (0, 1))
            states -= (matrix @ messages.reshape(robots, -1)).reshape(states.shape)
        squares = ((states - truth)[:, :, -dimensions:] ** 2).sum(axis=2)
        error = math.sqrt(squares.mean(axis=1).max())
    return error if math.isfinite(error) else math.inf


def _paper_periods(robots: int, edges: Sequence[Edge], size: int, shrink: float) -> int:
    """Count the periods that the slowest direction needs under the paper's gains."""
    gains = np.hstack([np.array([paper_gains(e, robots, size)[k] for e in edges]) for k in (0, 1)])
    slowest = min(np.linalg.eigvalsh(laplacian(robots, edges, list(g)))[1] for g in gains.T)
    return max(1, math.ceil(math.log(shrink) / math.log1p(-slowest)))
