"""How near robots come to each other when they move in step, on straight paths."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.swarm.handing_out import known_starts
from mwnppac_ros.swarm.model import Robot, Swarm
from mwnppac_ros.swarm.shapes import HOME

Pairs = NDArray[np.intp]
"""A row of two indices for each pair of robots."""
_DOWNWASH = np.array([1, 1, 1 / 3])
"""Shrinks heights, so that a drone's downwash is a ball of its `radius`. It is a rule of thumb."""


@dataclass(frozen=True)
class Passage:
    """Forming up, or a change between two shapes, which is the same both ways."""

    start: str | None
    """None for where the robots start."""
    end: str
    closest: float
    """Between any two centres, m."""
    touching: Pairs
    washed: Pairs
    """Drones of which one passes through the other's downwash."""

    @property
    def title(self) -> str:
        return "forming up" if self.start is None else f"between {self.start} and {self.end}"


def known_shapes(swarm: Swarm) -> dict[str, Array]:
    """Return each shape of which the file gives every slot, with a row for each robot."""
    robots, shapes = swarm.robots.values(), {}
    for number, shape in enumerate(swarm.shape_names or (HOME,)):
        slots = [(robot.slots or {}).get(shape) if number else robot.slot for robot in robots]
        if all(isinstance(slot, tuple) for slot in slots):
            shapes[shape] = np.array(slots)
    return shapes


def passages(swarm: Swarm) -> list[Passage]:
    """This needs the whole swarm file. What it does not give the ends of is left out."""
    shapes, starts, first = known_shapes(swarm), known_starts(swarm), swarm.shape or HOME
    found = []
    if first in shapes and len(starts) == len(swarm.robots):
        rows = np.array(list(starts.values()))
        found.append(Passage(None, first, *_approach(swarm, rows, shapes[first])))
    for (a, here), (b, there) in itertools.combinations(shapes.items(), 2):
        found.append(Passage(a, b, *_approach(swarm, here, there)))
    return found


def touching_at(points: Array, radii: Array) -> Pairs:
    """Return the pairs of these robots that touch where they stand."""
    return _touching(pdist(points), radii)


def washed_at(points: Array, robots: Sequence[Robot]) -> Pairs:
    """Return the pairs of these robots of which one hovers in the other's downwash."""
    return _washed(points, points, robots)


def _approach(swarm: Swarm, starts: Array, ends: Array) -> tuple[float, Pairs, Pairs]:
    """Return what a `Passage` says of the way."""
    robots = list(swarm.robots.values())
    radii, planar = np.array([r.radius for r in robots]), np.array([r.planar for r in robots])
    ends = ends - ends.mean(axis=0) + starts.mean(axis=0)
    ends[planar, 2] = starts[planar, 2]
    distances = _least_distances(starts, ends)
    return float(distances.min()), _touching(distances, radii), _washed(starts, ends, robots)


def _washed(starts: Array, ends: Array, robots: Sequence[Robot]) -> Pairs:
    if not (np.ptp(starts[:, 2]) or np.ptp(ends[:, 2])):
        return np.empty((0, 2), np.intp)
    radii, flies = np.array([r.radius for r in robots]), np.array([not r.planar for r in robots])
    pairs = _touching(_least_distances(starts * _DOWNWASH, ends * _DOWNWASH), radii)
    washed: Pairs = pairs[flies[pairs].all(axis=1)]
    return washed


def _least_distances(starts: Array, ends: Array) -> Array:
    """Return how near each pair comes, in the order of `pdist`."""
    # A pair's squared distance is a parabola in time, which these three squares fix.
    before, after, change = (pdist(rows, "sqeuclidean") for rows in (starts, ends, ends - starts))
    when = np.clip((before - after + change) / np.maximum(2 * change, 1e-18), 0, 1)
    squares = before + when * (after - before - change * (1 - when))
    distances: Array = np.sqrt(np.maximum(squares, 0))
    return distances


def _touching(distances: Array, radii: Array) -> Pairs:
    near = np.flatnonzero(distances < 2 * radii.max())
    pairs = _all_pairs(len(radii))[near]
    touching: Pairs = pairs[distances[near] < radii[pairs].sum(axis=1)]
    return touching


@lru_cache(maxsize=1)
def _all_pairs(robots: int) -> Pairs:
    """They are in the order of `pdist`."""
    return np.column_stack(np.triu_indices(robots, 1))
