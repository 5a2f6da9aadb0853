"""The spanning tree, and sums along it."""

from collections import Counter

import networkx as nx
import pytest

from mwnppac_ros.consensus.tree import MOST_CHILDREN, spanning_tree
from mwnppac_ros.swarm.graphs import choose_edges


def tree_of(robots, edges):
    parents = spanning_tree(robots, tuple(edges))
    assert parents[0] == 0
    return nx.Graph(list(enumerate(parents))[1:]), Counter(parents[1:])


@pytest.mark.parametrize("seed", range(20))
def test_it_spans_any_connected_graph_whatever_the_order_of_the_edges(seed):
    graph = nx.connected_watts_strogatz_graph(5 + 3 * seed, 2 + 2 * (seed % 2), 0.4, seed=seed)
    tree, _ = tree_of(len(graph), graph.edges)
    assert nx.is_tree(tree)
    assert len(tree) == len(graph)
    assert all(graph.has_edge(*edge) for edge in tree.edges)
    backwards = [(j, i) for i, j in graph.edges][::-1]
    assert tree_of(len(graph), backwards)[0].edges == tree.edges


@pytest.mark.parametrize(("robots", "depth"), [(5, 1), (20, 4), (50, 6), (1000, 8)])
def test_it_is_shallow_and_no_robot_has_many_children(robots, depth):
    edges = nx.complete_graph(5).edges if robots == 5 else choose_edges(robots)
    tree, children = tree_of(robots, edges)
    assert nx.eccentricity(tree, 0) <= depth
    assert max(children.values()) <= MOST_CHILDREN


def test_a_hub_takes_more_children_only_if_it_must():
    assert tree_of(9, nx.star_graph(8).edges)[1] == {0: 8}
    assert max(tree_of(9, nx.wheel_graph(9).edges)[1].values()) == MOST_CHILDREN


def test_a_split_graph_has_none():
    with pytest.raises(ValueError, match="do not connect"):
        spanning_tree(4, ((0, 1), (2, 3)))
