"""How near robots come to each other when they move in step, on straight paths."""

import itertools
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.swarm.handing_out import known_starts
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.shapes import HOME


@dataclass(frozen=True)
class Passage:
    """Forming up, or a change between two shapes, which is the same both ways."""

    start: str | None
    """None for where the robots start."""
    end: str
    closest: float
    """Between any two centres, m."""
    touching: tuple[tuple[str, str], ...]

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


def _approach(
    swarm: Swarm, starts: Array, ends: Array
) -> tuple[float, tuple[tuple[str, str], ...]]:
    """Return the least distance between two robots on the way, and the pairs that touch."""
    robots = swarm.robots.values()
    radii, planar = np.array([r.radius for r in robots]), np.array([r.planar for r in robots])
    ends = ends - ends.mean(axis=0) + starts.mean(axis=0)
    ends[planar, 2] = starts[planar, 2]
    one, other = np.triu_indices(len(radii), 1)
    gaps = starts[one] - starts[other]
    changes = ends[one] - ends[other] - gaps
    when = -(gaps * changes).sum(axis=1) / np.maximum(np.square(changes).sum(axis=1), 1e-18)
    distances = np.linalg.norm(gaps + np.clip(when, 0, 1)[:, None] * changes, axis=1)
    close = np.flatnonzero(distances < radii[one] + radii[other])
    return float(distances.min()), tuple(
        (swarm.names[one[k]], swarm.names[other[k]]) for k in close
    )
