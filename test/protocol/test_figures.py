"""A quick share of test/protocol_campaign.py. The times are simulated, so no load changes them."""

import networkx as nx
import pytest
from protocol_campaign import GROWTH_ALLOWED, RECOVER_WITHIN

from support.protocol.figures import broken_link, datagrams, death_and_restart, started
from support.protocol.watch import remembered_signatures


@pytest.fixture(autouse=True)
def _quick_signatures():
    with remembered_signatures():
        yield


def test_a_robot_sends_no_more_in_a_larger_swarm():
    seconds = 4.8  # Four whole batches of openings, and about three of the slowest beats.
    (small, busiest), (large, busiest_of_large) = (
        datagrams(started(nx.random_regular_graph(4, robots, seed=1), aggregation="tree"), seconds)
        for robots in (20, 80)
    )
    assert large <= GROWTH_ALLOWED * small < 50
    assert max(busiest, busiest_of_large) < 150


def test_an_idle_robot_sends_only_beats():
    network = started(20, aggregation="tree", rate=0.1)
    assert datagrams(network, 5)[1] == pytest.approx(2 * network.swarm.degree, rel=0.1)


def test_fifty_robots_recover_from_the_death_of_the_root():
    network = started(50, aggregation="tree", roster="elastic")
    died, restarted = death_and_restart(network, "r1")
    assert network.swarm.wait / 2 < died <= RECOVER_WITHIN
    assert restarted <= 1


@pytest.mark.parametrize("edge", [("r1", "r2"), ("r2", "r3")], ids=["on", "off"])
def test_the_tree_goes_on_without_an_edge_that_is_on_it_or_off_it(edge):
    network = started("wheel", aggregation="tree", roster="elastic")
    assert broken_link(network, edge) <= RECOVER_WITHIN
    assert network.agents["r3"].epochs.newest.tick.unused == (network.swarm.edges.index(edge),)
    assert {p.estimate.roster for p in network.published} == {network.names}
