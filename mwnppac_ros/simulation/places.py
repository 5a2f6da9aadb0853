"""Where the robots belong, for whoever knows every slot."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.geometry import Array, Vector, rotate
from mwnppac_ros.swarm.model import Swarm


class Target(NamedTuple):
    """Where a formation has been sent."""

    goal: Vector | None
    yaw: float = 0.0
    shape: str | None = None


def places(
    swarm: Swarm, centre: ArrayLike, shape: str | None = None, heading: float = 0.0
) -> dict[int, Array]:
    """Return where each robot with a slot belongs about a centre, by the robot's number."""
    robots = enumerate(swarm.robots.values())
    slots = {index: r.slot_in(shape) for index, r in robots if isinstance(r.slot, tuple)}
    if not slots:
        return {}
    offsets = np.array(list(slots.values()))
    offsets = rotate(offsets - offsets.mean(axis=0), heading)
    return dict(zip(slots, offsets + np.asarray(centre, dtype=np.float64), strict=True))


def apparent_places(swarm: Swarm, positions: Array) -> dict[int, Array]:
    """Return the places in the shape and heading that robots seem to have. Orders are sealed."""
    centre = positions.mean(axis=0)
    first = places(swarm, centre)
    if len(first) < len(positions):  # Such a swarm cannot turn.
        return first

    def fitted(shape: str | None) -> dict[int, Array]:
        offsets = np.array(list(places(swarm, np.zeros(3), shape).values()))
        (xx, xy), (yx, yy) = offsets[:, :2].T @ (positions - centre)[:, :2]
        return places(swarm, centre, shape, math.atan2(xy - yx, xx + yy))

    def misfit(found: dict[int, Array]) -> float:
        return float(np.linalg.norm(positions - np.array(list(found.values()))))

    best = min(map(fitted, swarm.shape_names or [None]), key=misfit)
    return best if misfit(best) < misfit(first) / 2 else first
