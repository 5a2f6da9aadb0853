"""Give each robot its slot in each shape, so that straight paths between them do not cross.

Points go to robots for the least sum of squared distances. Robots that move in step then come no
nearer than the smaller spacing of the two ends over the root of 2 (Turpin, Michael and Kumar,
"CAPT", 2014). The first shape is matched to the starts, and every other shape to the first.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.errors import Location, quoted, suggest
from mwnppac_ros.common.geometry import Array, Vector, as_vector
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.shapes import HOME, Figure, Shape

Locate = Callable[..., Location]
"""Returns where some keys stand in the swarm file."""


def known_starts(swarm: Swarm) -> dict[str, Vector]:
    """Return where the file says that robots start. An origin that several share says nothing."""
    starts = {
        name: start
        for name, robot in swarm.robots.items()
        if (start := robot.position or (robot.origin and robot.origin.position))
    }
    shared = Counter(starts.values())
    return {name: start for name, start in starts.items() if shared[start] == 1}


def handed_out(swarm: Swarm, at: Locate) -> Swarm:
    """Return the swarm with the points of its shapes moved into its robots."""
    if not swarm.shapes:
        if swarm.shape:
            raise at("shape").error("names a shape, and there are none", "Add `shapes`.")
        return swarm
    shapes = _in_order(swarm, at)
    first = next(iter(shapes))
    points = {name: _points(swarm, name, shape, first, at) for name, shape in shapes.items()}
    known = {name: rows for name, rows in points.items() if rows is not None}
    loose = {name for name, shape in shapes.items() if isinstance(shape, Figure | tuple)}
    starts = known_starts(swarm)
    # What the first shape is matched to: the starts, or else a shape that names its robots.
    anchor = next((rows for name, rows in known.items() if name not in loose), None)
    unplaced: tuple[str, ...] = ()
    if anchor is None or len(starts) == len(swarm.robots):
        anchor = np.array([starts.get(name, (np.nan,) * 3) for name in swarm.names])
        unplaced = tuple(name for name in swarm.names if loose and name not in starts)
    for number, name in enumerate(known):
        if name in loose:
            known[name] = _matched(known[name], anchor)
        if number == 0:
            anchor = known[name]

    robots = {}
    for index, (name, robot) in enumerate(swarm.robots.items()):
        slots = (robot.slots or {}) | {s: as_vector(rows[index]) for s, rows in known.items()}
        slot = slots.pop(first, robot.slot or "private")
        robots[name] = replace(robot, slot=slot, slots=slots or None)
    return replace(
        swarm,
        robots=robots,
        shapes=dict.fromkeys(shapes, "private"),
        shape=first,
        regular_shapes=tuple(name for name, shape in shapes.items() if isinstance(shape, Figure)),
        unplaced=unplaced,
    )


def shuffled(swarm: Swarm, rank: Callable[[str], bytes]) -> Swarm:
    """Deal the slots of robots with no known start again, in the order of a secret `rank`."""
    robots = dict(swarm.robots)
    for name, other in zip(swarm.unplaced, sorted(swarm.unplaced, key=rank), strict=True):
        dealt = swarm.robots[other]
        robots[name] = replace(robots[name], slot=dealt.slot, slots=dealt.slots)
    return replace(swarm, robots=robots, unplaced=())


def _in_order(swarm: Swarm, at: Locate) -> dict[str, Shape]:
    """Return the shapes, the first one first. The robots' own slots make one of them."""
    shapes, first = dict(swarm.shapes or {}), swarm.shape
    lacking = [name for name, robot in swarm.robots.items() if robot.slot is None]
    if 0 < len(lacking) < len(swarm.robots):
        raise at("robots", lacking[0]).error(
            "has no slot, and the shapes are for every robot", "Give all a `slot`, or none."
        )
    if not lacking and first is None:
        first = HOME
        if shapes.setdefault(HOME, "private") != "private":
            raise at("shapes", HOME).error("is the name of the robots' own slots", "Rename it.")
    first = first or next(iter(shapes))
    if first not in shapes:
        raise at("shape").error(f"{quoted(first)} is an unknown shape", suggest(first, shapes))
    if not lacking and shapes[first] != "private":
        raise at("shape").error(
            "gives the first formation, as the robots' slots do", "Remove it, or remove the slots."
        )
    return {first: shapes[first]} | shapes


def _points(swarm: Swarm, name: str, shape: Shape, first: str, at: Locate) -> Array | None:
    """Return a shape's points, a row for each robot, or None if only their owners know some."""
    robots, location = swarm.robots, at("shapes", name)
    if shape == "private":
        own = [r.slot if name == first else (r.slots or {}).get(name) for r in robots.values()]
        return np.array(own) if all(isinstance(slot, tuple) for slot in own) else None
    for robot in robots.values():
        if name in (robot.slots or {}):
            raise at("robots", robot.name, "slots").error(
                f"has {quoted(name)}, which `shapes` gives too", "Keep one of the two."
            )
    if isinstance(shape, Figure):
        return shape.points(len(robots))
    if isinstance(shape, tuple):
        if len(shape) != len(robots):
            raise location.error(
                f"has {len(shape)} points for {len(robots)} robots", "Give one for each robot."
            )
        return np.array(shape)
    assert isinstance(shape, dict)
    for given in shape.keys() - robots.keys():
        raise location.error(f"{quoted(given)} is an unknown robot", suggest(given, robots))
    for missing in (robot for robot in robots if robot not in shape):
        raise location.error(f"has no point for {missing!r}", "Give one for each robot.")
    return np.array([shape[robot] for robot in robots])


def _matched(points: Array, starts: Array) -> Array:
    """Order points by whom they go to. A start of NaN is as near to one point as to another."""
    from scipy.optimize import linear_sum_assignment  # A robot's bundle has no points.

    placed = np.isfinite(starts[:, 0])
    cost = np.zeros((len(points), len(points)))
    if placed.any():
        offsets = starts[placed] - starts[placed].mean(axis=0)
        cost[placed] = np.square(offsets[:, None] - (points - points.mean(axis=0))).sum(axis=2)
    # Regular shapes have ties, which the last bits of a sum must not decide.
    matched: Array = points[linear_sum_assignment(cost.round(9))[1]]
    return matched
