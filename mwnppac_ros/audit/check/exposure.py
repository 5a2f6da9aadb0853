"""Who could expose whom, and what would help, from a swarm's graph and settings alone.

These are the rules that `mwnppac audit` tests by attack. Under the blind opening on sealed links,
a coalition learns the sum of the positions in each connected part that it leaves, and no more.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from mwnppac_ros.audit.check.cuts import Cuts, Graph, parts_without, smallest_cuts
from mwnppac_ros.consensus.aggregation import neighbours_of
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.swarm.graphs import components
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.protocol import NamedEdge

HIDDEN_TO = 1000.0
"""The uncertainty, in metres, for which hiding times are given."""
_SUGGESTIONS = 5
_CANDIDATES = 30


@dataclass(frozen=True)
class Split:
    """A coalition, and the groups of which it learns the sum of the positions."""

    coalition: tuple[str, ...]
    groups: tuple[tuple[str, ...], ...]

    @property
    def exposed(self) -> tuple[str, ...]:
        return tuple(group[0] for group in self.groups if len(group) == 1)


@dataclass(frozen=True)
class Suggestion:
    """A new edge, and how many of the known smallest cuts it bridges."""

    edge: NamedEdge
    bridges: int


def split_by(swarm: Swarm, coalition: Collection[str]) -> Split:
    """Return what the graph gives away to a coalition, smallest group first."""
    rest = [name for name in swarm.names if name not in coalition]
    members = tuple(name for name in swarm.names if name in coalition)
    return Split(members, tuple(sorted(components(rest, swarm.edges), key=len)))


def exposed_to(swarm: Swarm, coalition: Collection[str]) -> tuple[str, ...]:
    """Return the robots that a coalition, which may also listen to the network, can place."""
    if not masks_hold(swarm):
        return tuple(name for name in swarm.names if name not in coalition)
    return split_by(swarm, coalition).exposed


def masks_hold(swarm: Swarm) -> bool:
    """Tell whether the settings leave a robot any large mask that others do not know."""
    return swarm.protocol.opening == "blind" and swarm.protocol.links == "sealed"


def smallest_coalition(swarm: Swarm, robot: str) -> tuple[str, ...]:
    """Return a smallest coalition that exposes a robot. It is empty if any listener can."""
    if swarm.protocol.links == "clear":
        return ()
    neighbours = swarm.neighbours[robot]
    return neighbours if masks_hold(swarm) else neighbours[:1]


def hidden_for(swarm: Swarm, robot: str) -> float:
    """Return the seconds for which one neighbour cannot place a parked robot to `HIDDEN_TO`.

    This bounds the attacker from above, by granting it every virtual state. An edge's mask then has
    a known variance of 2 mask_scale^2 chi^2(d') in each axis, whose inverse has the mean
    1 / (2 mask_scale^2 (d' - 2)), and the robot hides behind all its edges but one.
    """
    if not masks_hold(swarm):
        return 0.0
    protocol = swarm.protocol
    per_edge = 2 * (protocol.virtual_dimensions - 2) * protocol.mask_scale**2
    epochs = DIMENSIONS * (len(swarm.neighbours[robot]) - 1) * per_edge / HIDDEN_TO**2
    # In formation its slot stands for its position, so an epoch gives two looks at it.
    looks = 1 if swarm.robots[robot].slot is None else 2
    return epochs / looks / protocol.rate


def spare_robots(swarm: Swarm, cuts: Cuts) -> int:
    """Return how many robots, whichever they are, can be left out while all others carry on."""
    neighbours = min(
        len(others) - (1 if name in swarm.accept_exposed else 2)
        for name, others in swarm.neighbours.items()
    )
    return min(cuts.size - 1, neighbours, len(swarm.names) - swarm.least_roster)


def numbered(swarm: Swarm, extra: Sequence[NamedEdge] = ()) -> Graph:
    """Return the swarm's graph, with any `extra` edges, by the robots' indices in `names`."""
    edges = replace(swarm, edges=(*swarm.edges, *extra)).numbered_edges()
    return neighbours_of(len(swarm.names), edges)


def suggest_edges(swarm: Swarm, cuts: Cuts) -> tuple[list[Suggestion], Cuts]:
    """Choose, one by one, the edges that bridge most cuts. Also return the cuts that would be left.

    Among equals, robots with few neighbours come first, and then those far apart.
    """
    if not cuts.found:
        return [], cuts
    graph, names = numbered(swarm), swarm.names
    degrees = [len(others) for others in graph]
    sides = np.full((len(cuts.found), len(graph)), -1)
    candidates = sorted(range(len(graph)), key=degrees.__getitem__)[:_CANDIDATES]
    for number, cut in enumerate(cuts.found):
        for side, part in enumerate(parts_without(graph, cut)):
            sides[number, part] = side
            if len(candidates) < 2 * _CANDIDATES:
                candidates.append(min(part, key=degrees.__getitem__))
    whole: nx.Graph[int] = nx.Graph((a, b) for a, others in enumerate(graph) for b in others)
    hops = {robot: nx.single_source_shortest_path_length(whole, robot) for robot in set(candidates)}

    def bridged(a: int, b: int) -> list[int]:
        apart = (sides[:, a] != sides[:, b]) & (sides[:, a] >= 0) & (sides[:, b] >= 0)
        return [int(number) for number in np.flatnonzero(apart)]

    def merit(pair: tuple[int, int]) -> tuple[int, int, int]:
        a, b = pair
        return len(bridged(a, b)), -degrees[a] - degrees[b], hops[a][b]

    suggestions = []
    for _ in range(_SUGGESTIONS):
        a, b = max(itertools.combinations(sorted(hops), 2), key=merit)
        if not (numbers := bridged(a, b)):
            break
        suggestions.append(Suggestion((names[a], names[b]), len(numbers)))
        degrees[a] += 1
        degrees[b] += 1
        for number in numbers:
            sides[number, sides[number] == sides[number, b]] = sides[number, a]
    return suggestions, smallest_cuts(numbered(swarm, [s.edge for s in suggestions]))
