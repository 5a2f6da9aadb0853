"""What the protocol must never do: run a forbidden roster, or publish a wrong centroid.

Each epoch's true mean is worked out from what the robots were given and when they began it, never
from the protocol's own values. With stand-ins, that is the mean of position less offset over the
robots that count, who must be a quorum.
"""

import math

import networkx as nx

MEAN_SLOT = (1.0, 2.0, 3.0)
"""What every robot is told that the whole swarm's is."""


class BrokenInvariantError(AssertionError):
    """The protocol did what it must never do."""


def obeys_rules(swarm, roster, without, unused=(), returning=(), bypassed=()):
    """The rules for a roster, stated apart from the code under test."""
    if bypassed:  # Those edges keep their masks, so only the others must connect the roster.
        talking = nx.Graph(swarm.edges)
        talking.remove_edges_from(edge for k, edge in enumerate(swarm.edges) if k in unused)
        if not (set(bypassed) <= set(unused) and nx.is_connected(talking.subgraph(roster))):
            return False
        unused = set(unused) - set(bypassed)
    allowed, elastic = set(swarm.names) - without, swarm.protocol.roster != "fixed"
    quorum = (swarm.protocol.quorum or len(swarm.names) // 2 + 1) if elastic else 3
    if returning and not (
        swarm.protocol.roster == "stand_in" and len(set(roster) - set(returning)) >= max(3, quorum)
    ):
        return False
    if set(roster) == allowed == set(swarm.names) and not unused:
        return True
    if not (set(roster) <= allowed if elastic else set(roster) == allowed and not unused):
        return False
    graph = nx.Graph(swarm.edges)
    graph.remove_edges_from(edge for k, edge in enumerate(swarm.edges) if k in unused)
    graph, whole = graph.subgraph(roster), nx.Graph(swarm.edges).subgraph(roster)

    def parts_without(name, graph):
        return nx.number_connected_components(nx.restricted_view(graph, [name], []))

    return (
        len(roster) >= max(3, quorum)
        and nx.is_connected(graph)
        and not (unused and any(parts_without(n, graph) > parts_without(n, whole) for n in roster))
        and all(degree >= 2 or name in swarm.accept_exposed for name, degree in graph.degree)
    )


def offset_of(swarm, name):
    """Return a robot's made-up offset from the centroid."""
    return tuple(float(swarm.names.index(name) + axis) for axis in range(3))


class Referee:
    def __init__(self, swarm):
        self.ordered_out = [frozenset()]
        """Each set of robots that an operator has ordered the swarm to do without."""
        self._swarm = swarm
        self._allowed, self._sampled, self._plans = set(), {}, {}

    def note_sample(self, name, tick, position):
        """A robot samples its pose as it begins an epoch. `position` is None if it has none."""
        swarm, roster = self._swarm, tick.roster
        terms = tick.unused, tick.returning, tick.bypassed
        if position is None:
            raise BrokenInvariantError(f"{name} began epoch {tick.epoch} without a pose")
        allowed = (obeys_rules(swarm, roster, out, *terms) for out in self.ordered_out)
        if tick.plan not in self._allowed and not any(allowed):
            raise BrokenInvariantError(f"{name} began an epoch with the forbidden roster {roster}")
        self._allowed.add(tick.plan)
        self._plans[name, tick.epoch] = tick.plan
        sampled = self._sampled.setdefault((tick.epoch, tick.plan), {})
        if name in tick.returning:
            return
        if swarm.stands_in and len(roster) - len(tick.returning) < len(swarm.names):
            position = tuple(p - o for p, o in zip(position, offset_of(swarm, name), strict=True))
        sampled[name] = position

    def check(self, name, estimate, now):
        swarm, what = self._swarm, f"at {now:.3f} s, {name}'s centroid of epoch {estimate.epoch}"
        sampled = self._sampled[estimate.epoch, self._plans[name, estimate.epoch]]
        if set(sampled) != set(estimate.roster):
            raise BrokenInvariantError(f"{what} lists {estimate.roster}; {[*sampled]} took part")
        truth = [math.fsum(axis) / len(sampled) for axis in zip(*sampled.values(), strict=True)]
        error = math.dist(estimate.centroid, truth)
        if not error <= swarm.protocol.tolerance:
            raise BrokenInvariantError(f"{what} is wrong by {error:.3g} m")
        if swarm.stands_in:
            if set(estimate.stand_ins) != set(swarm.names) - set(sampled):
                raise BrokenInvariantError(f"{what} stands in for {estimate.stand_ins}")
            if estimate.stand_ins and math.dist(estimate.mean_slot, MEAN_SLOT) > 1e-3:
                raise BrokenInvariantError(f"{what} has the mean slot of a part of the swarm")
