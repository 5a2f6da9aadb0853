"""Which sets of robots may run an epoch, and the schedule of each.

Centroids of two rosters that differ by one robot give its position away. So a fixed roster is
everyone but those whom the operator has left out, and every robot checks a tick's roster itself.
"""

from collections.abc import Collection

from mwnppac_ros.common.errors import Location
from mwnppac_ros.consensus.planning import PlanningError, plan
from mwnppac_ros.consensus.schedule import Schedule, ring_edges
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.swarm.graphs import components
from mwnppac_ros.swarm.model import Swarm


def objection(swarm: Swarm, roster: tuple[str, ...], without: Collection[str] = ()) -> str:
    """Say why a roster may not run, or return an empty string."""
    members = set(roster)
    allowed = tuple(name for name in swarm.names if name not in without)
    if roster != tuple(name for name in allowed if name in members):
        return "the roster lists robots that may not take part"
    if len(roster) == len(swarm.names):
        return ""  # Loading the swarm file checked this one.
    elastic = swarm.protocol.roster == "elastic"
    if not elastic and roster != allowed:
        return "the roster is fixed, and a robot is missing from it"
    needed = swarm.least_roster
    if len(roster) < needed:
        return f"{len(roster)} robots can take part, and {needed} are needed"
    if exposed := _exposed(swarm, members):
        return f"{min(exposed)} would have too few neighbours to hide behind"
    if len(components(roster, swarm.edges)) > 1:
        return "the robots that are left are not connected"
    return ""


def largest_roster(swarm: Swarm, present: Collection[str]) -> tuple[str, ...]:
    """Return the largest connected set among `present` in which nobody is exposed."""
    members = set(present)
    if len(members) == len(swarm.names):
        return swarm.names
    while exposed := _exposed(swarm, members):
        members -= exposed
    parts = components([name for name in swarm.names if name in members], swarm.edges)
    return parts[0] if parts else ()


def schedule_for(swarm: Swarm, roster: tuple[str, ...]) -> Schedule:
    """Plan the epoch of a roster. Raise `PlanningError` if the tolerance is out of reach."""
    return plan(len(roster), swarm.numbered_edges(roster), swarm.protocol.method, DIMENSIONS)


def checked_schedule(swarm: Swarm) -> Schedule:
    """Plan the whole swarm's epoch, blaming its file if that cannot be done."""
    try:
        return schedule_for(swarm, swarm.names)
    except PlanningError as error:
        problem, cure = error.problem, error.cure
        raise Location(swarm.source, path="protocol").error(
            problem, f"{cure.capitalize()}."
        ) from None


def is_ring(swarm: Swarm, roster: tuple[str, ...], ring: tuple[int, ...]) -> bool:
    """Tell whether the steps after the opening may keep to `ring`."""
    return (
        swarm.protocol.method.allows_ring
        and sorted(ring) == list(range(len(roster)))
        and all(roster[i] in swarm.neighbours[roster[j]] for i, j in ring_edges(ring))
    )


def _exposed(swarm: Swarm, members: set[str]) -> set[str]:
    return {
        name
        for name in members
        if len(members.intersection(swarm.neighbours[name]))
        < (1 if name in swarm.accept_exposed else 2)
    }
