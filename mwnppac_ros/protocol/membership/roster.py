"""Which sets of robots may run an epoch, and the schedule of each.

Centroids of two rosters that differ by one robot give its position away. So a fixed roster is
everyone but those whom the operator has left out, and every robot checks a tick's roster itself.
"""

from collections.abc import Collection

from mwnppac_ros.common.errors import Location
from mwnppac_ros.consensus.aggregation import Schedule
from mwnppac_ros.consensus.planning import PlanningError, plan
from mwnppac_ros.consensus.weights import ring_edges
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.swarm.graphs import components
from mwnppac_ros.swarm.model import Swarm


def objection(
    swarm: Swarm,
    roster: tuple[str, ...],
    without: Collection[str] = (),
    unused: Collection[int] = (),
    bypassed: Collection[int] = (),
) -> str:
    """Say why a roster may not run without the edges `unused`, or return an empty string.

    Those of them that are `bypassed` keep their masks, so they count as there for privacy.
    """
    if bypassed and not (swarm.protocol.opening == "blind" and set(bypassed) <= set(unused)):
        return "an edge that is to be bypassed cannot be"
    if roster == swarm.names and not unused and not any(name in swarm.robots for name in without):
        return ""  # Loading the swarm file checked this one.
    members = set(roster)
    allowed = tuple(name for name in swarm.names if name not in without)
    if roster != tuple(name for name in allowed if name in members):
        return "the roster lists robots that may not take part"
    if not all(0 <= edge < len(swarm.edges) for edge in unused):
        return "an edge that is to be left out does not exist"
    unmasked = set(unused).difference(bypassed)
    if not swarm.roster_may_change and (roster != allowed or unmasked):
        return "the roster is fixed, and a robot or an edge is missing from it"
    needed = swarm.least_roster
    if len(roster) < needed:
        return f"{len(roster)} robots can take part, and {needed} are needed"
    if exposed := _exposed(swarm, members, unmasked):
        return f"{min(exposed)} would have too few neighbours to hide behind"
    if len(components(roster, swarm.edges_in_use(unused))) > 1:
        return "the robots that are left are not connected"
    if unmasked and (name := _new_go_between(swarm, roster, unmasked)):
        return f"{name} would be the only way between two parts of the swarm"
    return ""


def largest_roster(
    swarm: Swarm, present: Collection[str], unused: Collection[int] = ()
) -> tuple[str, ...]:
    """Return the largest connected set among `present` in which nobody is exposed."""
    members = set(present)
    if len(members) == len(swarm.names) and not unused:
        return swarm.names
    while exposed := _exposed(swarm, members, unused):
        members -= exposed
    parts = components(
        [name for name in swarm.names if name in members], swarm.edges_in_use(unused)
    )
    return parts[0] if parts else ()


def with_a_way_around(
    swarm: Swarm, roster: tuple[str, ...], poor: Collection[int], unused: Collection[int]
) -> set[int]:
    """Return those of the `poor` edges whose ends are also joined by a path of good ones."""
    parts = components(roster, swarm.edges_in_use({*poor, *unused})) if poor else []
    return {edge for part in map(set, parts) for edge in poor if part.issuperset(swarm.edges[edge])}


def schedule_for(swarm: Swarm, roster: tuple[str, ...], unused: Collection[int] = ()) -> Schedule:
    """Plan the epoch of a roster. Raise `PlanningError` if the tolerance is out of reach."""
    edges, masks = swarm.numbered_edges(roster, unused), swarm.degree if unused else 0
    return plan(len(roster), edges, swarm.protocol.method, DIMENSIONS, masks)


def checked_schedule(swarm: Swarm) -> Schedule:
    """Plan the whole swarm's epoch, blaming its file if that cannot be done."""
    try:
        return schedule_for(swarm, swarm.names)
    except PlanningError as error:
        location = Location(swarm.source, path="protocol")
        raise location.error(error.problem, f"{error.cure.capitalize()}.") from None


def is_ring(
    swarm: Swarm, roster: tuple[str, ...], ring: tuple[int, ...], unused: Collection[int] = ()
) -> bool:
    """Tell whether the steps after the opening may keep to `ring`."""
    return (
        swarm.protocol.method.allows_ring
        and sorted(ring) == list(range(len(roster)))
        and all(roster[i] in swarm.neighbours_in(roster[j], unused) for i, j in ring_edges(ring))
    )


def _new_go_between(swarm: Swarm, roster: tuple[str, ...], unused: Collection[int]) -> str | None:
    """Return a robot that splits the roster further for want of `unused`, if there is one.

    It would learn the sum over each part, and two splits that differ by a robot give that one away.
    """
    in_use = swarm.edges_in_use(unused)
    for name in roster:
        others = [other for other in roster if other != name]
        parts = len(components(others, in_use))
        if parts > 1 and parts > len(components(others, swarm.edges)):
            return name
    return None


def _exposed(swarm: Swarm, members: set[str], unused: Collection[int]) -> set[str]:
    return {
        name
        for name in members
        if len(members.intersection(swarm.neighbours_in(name, unused)))
        < (1 if name in swarm.accept_exposed else 2)
    }
