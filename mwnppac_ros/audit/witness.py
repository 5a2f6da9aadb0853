"""A second run that others cannot tell from a first: a witness for the paper's Definition 2.

It moves a robot, moves an honest neighbour the opposite way, and changes weights that only honest
robots know so that x(1) stays as it was. From there on the two runs are one.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import edge_of
from mwnppac_ros.consensus.run import Run


def paper_witness(
    run: Run, robot: int, partner: int, start: ArrayLike, coalition: Collection[int]
) -> Run:
    """Return a run of Algorithm 1 in which `robot` has the lifted `start`, as in the paper's proof.

    The proof leaves the new weights free within some equations. These are the nearest to the old.
    """
    if partner not in honest_neighbours(run, robot, coalition):
        raise ValueError("the partner must be a neighbour outside the coalition")
    old, new = run.starts, run.starts.copy()
    new[robot] = start
    shift = old[robot] - new[robot]
    new[partner] += shift

    openings = dict(run.openings)
    for moved in (robot, partner):
        for other in set(run.neighbours[moved]) - {robot, partner}:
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


def honest_neighbours(run: Run, robot: int, coalition: Collection[int]) -> list[int]:
    if not 0 <= robot < len(run.starts) or robot in coalition:
        raise ValueError("the robot must be one of the run's, and outside the coalition")
    honest = [other for other in run.neighbours[robot] if other not in coalition]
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
