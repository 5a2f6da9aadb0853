"""The witness of `audit/witness.py` for the blind opening, on an epoch of the real agents."""

from dataclasses import replace

import numpy as np

from mwnppac_ros.audit.witness import honest_neighbours
from mwnppac_ros.consensus.aggregation import edge_of
from mwnppac_ros.consensus.run import Run


def as_run(view):
    """Return the inputs of an epoch that is known in full."""
    return Run(
        starts=np.array([view.starts[robot] for robot in range(len(view.roster))]),
        openings={edge: view.weights[edge] for edge in view.dynamics.edges},
        schedule=view.dynamics.schedule,
        grid=view.grid,
    )


def blind_witness(run, robot, position, coalition=()):
    """Return a run of the blind opening with `robot` at `position`.

    It differs in one weight, that of the edge to a neighbour outside `coalition`. So every other
    robot, in the coalition or not, has the same states and hears the same messages in both.
    """
    position = np.atleast_1d(np.asarray(position, dtype=np.float64))
    virtual = run.schedule.size - position.size
    if position.ndim != 1 or virtual < 1 or not np.isfinite(position).all():
        raise ValueError("the position must be finite, and as long as the robots' own")
    if any(weight[:, virtual:].any() for weight in run.openings.values()):
        raise ValueError("the run's opening is not blind to a position of this length")
    partners = honest_neighbours(run, robot, coalition)
    # The wider the gap between the virtual states, the less the weight must change.
    gaps = {other: run.starts[other, :virtual] - run.starts[robot, :virtual] for other in partners}
    partner = max(gaps, key=lambda other: float(np.linalg.norm(gaps[other])))
    gap, shift = gaps[partner], position - run.starts[robot, virtual:]
    if not gap.any():
        raise ValueError("the robot's honest neighbours share its virtual state, so mask nothing")

    starts, edge = run.starts.copy(), edge_of(robot, partner)
    starts[robot, virtual:] = position
    starts[partner, virtual:] -= shift
    weight = run.openings[edge].copy()
    weight[virtual:, :virtual] -= np.outer(shift, gap) / (gap @ gap)
    return replace(run, starts=starts, openings={**run.openings, edge: weight})
