"""How short `stretch` must be for the others to stop before they reach a robot that sticks."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from mwnppac_ros.swarm.robot import Robot

LONGEST = 1.5
_STEPS = (LONGEST, 1.0, 0.7, 0.45, 0.3)
"""The defaults. They are few, since every member reads the one that is chosen."""
UNKNOWN_SPACING = 1.0
"""Where owners keep the slots to themselves, the robots are taken to be this far apart, m."""
_USUAL_AGE = 0.125
"""Of a centroid, s."""
_BRAKE_DELAY = 0.26
"""From one robot's braking to the others' commands, s."""
_BRAKED_AT = 0.6
"""The share of `stretch` that a stuck robot is behind when its brake stops the others."""


def least_gap(robots: Sequence[Robot], shape: str | None) -> float:
    """Return the least room between two hulls in a shape, m. It is infinite with fewer than two."""
    points, radii = np.array([r.slot_in(shape) for r in robots]), [r.radius for r in robots]
    gaps = (
        (np.linalg.norm(points[:k] - points[k], axis=1) - radii[:k]).min() - radii[k]
        for k in range(1, len(robots))
    )
    return float(min(gaps, default=math.inf))


def overrun(robots: Collection[Robot], stretch: float, cruise: float) -> float:
    """Estimate how far the others gain on a robot that sticks at full speed, m."""
    blind = [robot.reaction_time for robot in robots if not robot.avoid]
    speed = min(cruise, _top_speed(robots, stretch))
    braking = speed * (_BRAKE_DELAY + max(blind)) if blind else 0.0
    return max(stretch, _BRAKED_AT * stretch + braking)


def fitting(robots: Collection[Robot], gap: float, cruise: float, *, insisted: bool) -> float:
    """Return the default. If the file has `insisted` on the speed, it is long enough for that."""
    steps = [s for s in _STEPS if not insisted or _top_speed(robots, s) >= cruise] or [LONGEST]
    return next((step for step in steps if overrun(robots, step, cruise) <= gap), steps[-1])


def _top_speed(robots: Collection[Robot], stretch: float) -> float:
    """The default law aims no further than `stretch` ahead of the last centroid."""
    return stretch / (1 / min(robot.gain for robot in robots) + _USUAL_AGE)
