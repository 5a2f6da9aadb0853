"""What a tick's plan asks of one robot. It is checked once, and serves for many epochs."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from mwnppac_ros.consensus.exact import grid_for
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.planning import MAX_STEPS, PlanningError
from mwnppac_ros.consensus.schedule import Schedule
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.protocol.membership.roster import is_ring, objection, schedule_for
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Tick
from mwnppac_ros.swarm.model import Swarm


@dataclass(frozen=True, kw_only=True)
class Part:
    """Robots are numbered as in the roster."""

    plan: int
    without: frozenset[str]
    """The operator's order under which the roster was allowed."""
    index: int
    neighbours: dict[int, tuple[str, int]]
    """The name and the session of each."""
    schedule: Schedule
    weight: float
    """Of its values. The roster's add up to its size, and a returning robot's is 0."""
    needs_placement: bool
    """It helps to stand in for others, so it must know its own place."""


def part_in(tick: Tick, swarm: Swarm, name: str, session: int, without: Collection[str]) -> Part:
    """Check a tick's plan for one run of one robot. Raise `DroppedError` if it may not be run."""
    sessions = dict(zip(tick.roster, tick.sessions, strict=False))
    if sessions.get(name) != session:
        raise DroppedError(DropReason.REPLAYED)
    if len(tick.sessions) != len(tick.roster) or objection(
        swarm, tick.roster, without, tick.unused
    ):
        raise DroppedError(DropReason.REFUSED)
    if tick.returning and not (
        swarm.stands_in
        and set(tick.returning) <= sessions.keys()
        and len(tick.counted) >= swarm.quorum
    ):
        raise DroppedError(DropReason.REFUSED)
    wanted = [other for other in swarm.neighbours_in(name, tick.unused) if other in sessions]
    counts = name not in tick.returning
    return Part(
        plan=tick.plan,
        without=frozenset(without),
        index=tick.roster.index(name),
        neighbours={tick.roster.index(other): (other, sessions[other]) for other in wanted},
        schedule=_checked_schedule(tick, swarm),
        weight=len(tick.roster) / len(tick.counted) if counts else 0.0,
        needs_placement=counts and bool(swarm.stand_ins(tick.counted)),
    )


def grid_of(swarm: Swarm) -> float:
    """Return the grid on which a swarm masks, whatever its roster."""
    return grid_for(swarm.protocol.method, swarm.degree, DIMENSIONS)


def _checked_schedule(tick: Tick, swarm: Swarm) -> Schedule:
    method = swarm.protocol.method
    if method.aggregation == "tree":  # Only whole numbers go into it, so all find the same.
        try:
            tree = schedule_for(swarm, tick.roster, tick.unused)
        except PlanningError:
            raise DroppedError(DropReason.REFUSED) from None
        if not (tick.periods or tick.roots or tick.ring):
            return tree
    elif (
        0 < tick.periods <= MAX_STEPS
        and len(tick.roots) == (tick.periods if method.gains == "accelerated" else 0)
        and all(0 < root < math.inf for root in tick.roots)
        and (not tick.ring or is_ring(swarm, tick.roster, tick.ring, tick.unused))
    ):
        return _schedule(method, len(tick.roster), tick.periods, tick.roots, tick.ring)
    raise DroppedError(DropReason.REFUSED)


@lru_cache(maxsize=8)
def _schedule(
    method: Method, robots: int, periods: int, roots: tuple[float, ...], ring: tuple[int, ...]
) -> Schedule:
    """Rebuild the clock's schedule. Robots that planned alone could differ in the last bits."""
    size, directions = method.lifted_size(DIMENSIONS), method.directions(DIMENSIONS)
    return Schedule(
        robots=robots, size=size, directions=directions, periods=periods, roots=roots, ring=ring
    )
