"""A link fails between two robots that are both alive.

While both ends hold its keys, the edge is bypassed. Otherwise it can only be left out.
"""

import networkx as nx
import pytest

from mwnppac_ros.protocol.messages import Kind, Tick
from support.protocol.network import Network, provisioned, running


def cut(network, *pairs, by=1):
    for a, b in pairs:
        network.cuts[a, b] += by
        network.cuts[b, a] += by


def cut_and_restart(network, a, b):
    """Leave an edge with no keys."""
    cut(network, (a, b))
    network.start(b)


def last_tick(network):
    return next(message for message in reversed(network.tape) if isinstance(message, Tick))


def unused(network):
    """Return the edges that carry neither a message nor a mask."""
    tick = last_tick(network)
    return [network.swarm.edges[number] for number in tick.unused if number not in tick.bypassed]


def unbypassed(graph="wheel", **protocol):
    """Return a swarm that can only leave a broken edge out: the paper's opening has no bypass."""
    return running(graph, opening="paper", **protocol)


def rosters(network):
    return {p.estimate.roster for p in network.published}


def reasons(network):
    return {agent.verdict.waiting for agent in network.agents.values()}


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("edge", provisioned()[0].swarm.edges)
def test_a_fixed_swarm_bypasses_any_edge_and_takes_it_back(edge, one_way):
    network = running()
    network.cuts.update([edge] if one_way else [edge, edge[::-1]])
    assert network.run_until_published(network.names, within=1.6)
    assert last_tick(network).bypassed == (network.swarm.edges.index(edge),)
    assert unused(network) == []
    network.cuts.clear()
    assert network.run_until(lambda: not last_tick(network).unused, within=3)
    assert network.run_until_published(network.names, within=0.5)


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("edge", provisioned()[0].swarm.edges)
def test_an_elastic_swarm_goes_on_without_any_edge_and_takes_it_back(edge, one_way):
    network = unbypassed(roster="elastic")
    network.cuts.update([edge] if one_way else [edge, edge[::-1]])
    network.run(0.1)
    assert network.run(1.3) == []
    assert reasons(network) <= {"", f"waiting: the link between {edge[0]} and {edge[1]} is not up"}
    assert network.run_until_published(network.names, within=1.6)
    assert unused(network) == [edge]
    network.cuts.clear()
    assert network.run_until(lambda: not unused(network), within=3)
    assert network.run_until_published(network.names, within=0.5)
    assert rosters(network) == {network.names}


@pytest.mark.parametrize(("graph", "roster"), [("wheel", "fixed"), ("ring", "elastic")])
def test_a_swarm_that_cannot_spare_the_edge_names_it(graph, roster):
    network = running(graph, roster=roster)
    cut_and_restart(network, "r2", "r3")
    network.run(0.1)
    assert network.run(5) == []
    assert reasons(network) == {"waiting: the link between r2 and r3 is not up"}
    network.cuts.clear()
    assert network.run_until_published(network.names, within=2.5)
    assert rosters(network) == {network.names}


@pytest.mark.parametrize("roster", ["elastic", "stand_in"])
def test_lost_links_never_let_one_robot_split_the_swarm(roster):
    network = running(nx.wheel_graph(6), roster=roster, aggregation="tree")
    cut_and_restart(network, "r2", "r6")
    assert network.run_until(lambda: unused(network), within=3)
    network.run(1)
    cut_and_restart(network, "r3", "r4")  # Each keeps two neighbours, but the hub learns r2 + r3.
    network.run(1.5)
    assert network.run(5) == []
    assert reasons(network) == {"waiting: the link between r2 and r6 is not up"}
    cut(network, ("r2", "r6"), by=-1)
    assert network.run_until_published(network.names, within=4)


def test_a_robot_that_hears_nobody_is_named():
    network = running()
    network.cuts.update((name, "r3") for name in network.names)
    network.run(4)
    assert network.agents["r1"].verdict.waiting == "waiting for r3 (does not hear r1)"
    assert "r2 (silent), r4 (silent), r5 (out of reach)" in network.agents["r3"].verdict.waiting


def test_a_robot_with_one_link_left_is_left_out_no_sooner_than_a_dead_one():
    network = unbypassed(roster="elastic")
    cut(network, ("r2", "r3"))
    assert network.run_until(lambda: unused(network), within=3)
    cut(network, ("r3", "r4"))
    network.run(1.2)
    cut(network, ("r3", "r4"), by=-1)
    network.run(3)
    assert rosters(network) == {network.names}

    cut(network, ("r3", "r4"))
    assert network.run_until_published(("r1", "r2", "r4", "r5"), within=3)
    assert network.agents["r3"].verdict.waiting == "left out: too few live neighbours"


def test_jamming_all_but_one_link_of_a_robot_leaves_it_in_with_all_its_masks():
    network = running(roster="elastic")
    cut(network, ("r2", "r3"), ("r3", "r4"))
    assert len(network.run(5)) > 80
    assert (len(last_tick(network).bypassed), unused(network)) == (2, [])
    assert rosters(network) == {network.names}


@pytest.mark.parametrize("opening", ["blind", "paper"])
def test_a_link_that_comes_and_goes_halts_the_swarm_once(opening):
    network = running(roster="elastic", opening=opening)
    cut(network, ("r2", "r3"))
    assert network.run_until(lambda: last_tick(network).unused, within=3)
    for start in (0, 3, 6):
        network.after(start, lambda: cut(network, ("r2", "r3"), by=-1))
        network.after(start + 0.4, cut, network, ("r2", "r3"))
    assert sum(p.name == "r3" for p in network.run(9)) >= 44


def test_a_swarm_starts_and_a_robot_rejoins_with_a_link_that_never_works():
    network = Network(*provisioned(roster="elastic", start_wait=2, directions_per_step="all"))
    cut(network, ("r2", "r3"))
    network.start(*network.names)
    assert network.run(2) == []
    assert network.run_until_published(network.names, within=1)
    network.start("r3")
    assert network.run_until_published(network.names, within=3)
    assert rosters(network) == {network.names}
    assert not any(
        getattr(m, "kind", 0) == Kind.STATE and m[1:3] == ("r2", "r3") for m in network.tape
    )


@pytest.mark.parametrize(
    ("roster", "edges"),
    [("fixed", [0]), ("elastic", [0, 4]), ("elastic", [8]), ("elastic", [-1])],
    ids=["fixed", "exposed", "beyond", "negative"],
)
def test_a_tick_without_edges_that_are_needed_is_refused(roster, edges):
    network = running(roster=roster)
    assert network.swarm.edges[:5:4] == (("r1", "r2"), ("r2", "r3"))
    network.announce(network.tick_for(network.names, clock="r1", unused=tuple(edges)))
    network.run(0.002)
    assert network.dropped()["refused"] == 4
