"""The paper's examples and its simulation, run with this package's consensus core.

The paper prints its graph, its initial states and their average. It does not print its random
weights or say which agents are curious. Here the weights come from a seed and agent 2 is curious,
which is Case 1 of the privacy proof with b = 1 and m = 3. Code numbers the agents from 0.
"""

from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.witness import paper_witness
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import opening_weights
from mwnppac_ros.consensus.planning import laplacian, plan
from mwnppac_ros.consensus.run import Playback, Run
from mwnppac_ros.consensus.weights import orthogonal_basis

EDGES = ((0, 1), (0, 2), (1, 2), (1, 4), (2, 3), (3, 4))
STARTS = np.array(
    [
        [0.20, 0.30, 0.25, 0.60, 0.32, 0.65],
        [0.60, 0.72, 0.57, 0.24, 0.91, 0.95],
        [0.52, 0.71, 0.80, 0.20, 0.12, 0.62],
        [0.02, 0.04, 0.12, 0.82, 0.38, 0.23],
        [0.37, 0.17, 0.77, 0.33, 0.32, 0.72],
    ]
)
PRINTED_AVERAGE = (0.34, 0.39, 0.50, 0.44, 0.41, 0.63)
OTHER_START_OF_1 = (0.30, 0.20, 0.65, 0.50, 0.12, 0.75)
PRINTED_OTHER_START_OF_3 = (0.42, 0.81, 0.40, 0.30, 0.32, 0.52)
SIGMA = 2.0
"""Runs hold sigma * A and send sigma * y. Divide by this for the paper's A and y."""
UNLIFTED_WEIGHT = np.array([[0.25, -0.25, 0.5], [-0.25, 0.25, -0.5], [0.5, -0.5, 1.0]])
PRINTED_RELATION = (0.25, -0.25, 0.5)
FIXED_WEIGHT = np.array([[1.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 0.0]])
FIXED_SIGMA = 0.1

REAL = slice(3, None)
MOVED, CURIOUS, PARTNER = 0, 1, 2
_FIXED_STEPS = 60


@dataclass(frozen=True, kw_only=True, repr=False)
class Reproduction:
    """The data behind each figure and number."""

    relation: Array
    """The one combination of an unlifted state that Example 1's message shows."""
    related: Array
    """That combination of each agent's state, as read from its message."""
    clusters: Array
    """The states of Example 2, by step."""
    run: Run
    played: Playback
    other_run: Run
    other_played: Playback
    overheard: Array
    """Agent 3's x(1), as agent 2 computes it from one period of its messages."""


def reproduce(seed: int = 0) -> Reproduction:
    """Run every example. The seed draws the weights of step 0."""
    run = five_agent_run(seed)
    other_run = paper_witness(run, MOVED, PARTNER, OTHER_START_OF_1, [CURIOUS])
    played = run.play()
    relation, related = _leak_without_lifting()
    return Reproduction(
        relation=relation,
        related=related,
        clusters=_cluster_consensus(),
        run=run,
        played=played,
        other_run=other_run,
        other_played=other_run.play(),
        overheard=_overhear(run, played),
    )


def five_agent_run(seed: int) -> Run:
    """Set up Algorithm 1: rank 2 on the curious agent's edges, and any matrix on the others."""
    method = Method(opening="paper", gains="paper", tolerance=1e-6, extent=1.0)
    entropy, (robots, size) = KeyStream(f"paper {seed}".encode()), STARTS.shape
    trusted = [CURIOUS not in edge for edge in EDGES]
    weights = opening_weights(method, [entropy] * len(EDGES), (1, size), robots, trusted)
    openings = dict(zip(EDGES, weights[:, 0], strict=True))
    schedule = plan(robots, EDGES, method, size - method.virtual_dimensions)
    return Run(starts=STARTS, openings=openings, schedule=schedule)


def settling_step(states: Array, within: float) -> int:
    """Return the step from which every state stays that near to the first states' average."""
    errors = np.linalg.norm(states - states[0].mean(axis=0), axis=2).max(axis=1)
    return int(np.flatnonzero(errors > within).max(initial=-1)) + 1


def _leak_without_lifting() -> tuple[Array, Array]:
    """Every row of a rank-1 weight is a multiple of the first, so y says just one thing."""
    messages = STARTS[:, REAL] @ UNLIFTED_WEIGHT.T
    _, strengths, directions = np.linalg.svd(UNLIFTED_WEIGHT)
    (seen,) = directions[strengths > 1e-12]
    return seen * (seen @ UNLIFTED_WEIGHT[0]), messages[:, 0]


def _cluster_consensus() -> Array:
    graph, states = laplacian(len(STARTS), EDGES), [STARTS[:, REAL]]
    for _ in range(_FIXED_STEPS):
        states.append(states[-1] - FIXED_SIGMA * graph @ states[-1] @ FIXED_WEIGHT)
    return np.array(states)


def _overhear(run: Run, played: Playback) -> Array:
    """Solve each direction from the first message that carries it. It has not moved till then."""
    heard, basis = played.messages[PARTNER, CURIOUS], orthogonal_basis(run.schedule.size)
    state = np.zeros(run.schedule.size)
    for step, direction in zip([*range(1, len(basis)), 1], basis, strict=True):
        weight = run.schedule.weight(step, (CURIOUS, PARTNER))
        state += direction * (direction @ heard[step]) / (direction @ weight @ direction)
    return state
