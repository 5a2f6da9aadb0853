"""Second runs that others cannot tell from a first: witnesses for the paper's Definition 2.

Both constructions move a robot, move an honest neighbour the opposite way, and change weights that
only honest robots know so that x(1) stays as it was. From there on the two runs are one.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.aggregation import edge_of
from mwnppac_ros.consensus.run import Run


def blind_witness(
    run: Run, robot: int, position: ArrayLike, coalition: Collection[int] = ()
) -> Run:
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
    partners = _honest_neighbours(run, robot, coalition)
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


def paper_witness(
    run: Run, robot: int, partner: int, start: ArrayLike, coalition: Collection[int]
) -> Run:
    """Return a run of Algorithm 1 in which `robot` has the lifted `start`, as in the paper's proof.

    The proof leaves the new weights free within some equations. These are the nearest to the old.
    """
    if partner not in _honest_neighbours(run, robot, coalition):
        raise ValueError("the partner must be a neighbour outside the coalition")
    old, new = run.starts, run.starts.copy()
    new[robot] = start
    shift = old[robot] - new[robot]
    new[partner] += shift

    openings = dict(run.openings)
    for moved in (robot, partner):
        for other in set(run.neighbours(moved)) - {robot, partner}:
            edge = edge_of(moved, other)
            weight = openings[edge]
            if other not in coalition:
                flow = weight @ (old[moved] - old[other])
                openings[edge] = _nearest(weight, [new[moved] - old[other]], [flow])
            elif np.abs(weight @ shift).max() > 1e-9 * np.abs(weight).max() * np.abs(shift).max():
                raise ValueError("the coalition would see this change in a message of step 0")
    edge, gap = edge_of(robot, partner), old[partner] - old[robot]
    openings[edge] = _nearest(openings[edge], [gap, shift], [openings[edge] @ gap, shift / 2])
    return replace(run, starts=new, openings=openings)


def _honest_neighbours(run: Run, robot: int, coalition: Collection[int]) -> list[int]:
    if not 0 <= robot < len(run.starts) or robot in coalition:
        raise ValueError("the robot must be one of the run's, and outside the coalition")
    honest = [other for other in run.neighbours(robot) if other not in coalition]
    if not honest:
        raise ValueError("all of the robot's neighbours collude, so it is exposed")
    return honest


def _nearest(weight: Array, inputs: list[Array], outputs: list[Array]) -> Array:
    """Change a matrix as little as it takes to map each input to its output."""
    given, wanted = np.column_stack(inputs), np.column_stack(outputs)
    changed: Array = weight + (wanted - weight @ given) @ np.linalg.pinv(given)
    if np.abs(changed @ given - wanted).max() > 1e-9 * max(1.0, np.abs(wanted).max()):
        raise ValueError("no weight hides this change; choose other virtual entries")
    return changed
