import networkx as nx
import pytest

from mwnppac_ros import Method
from mwnppac_ros.consensus.planning import plan
from mwnppac_ros.swarm.graphs import choose_edges, components
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import DEMO


@pytest.mark.parametrize("robots", [*range(3, 34), 49, 50, 65, 100, 151])
def test_the_chosen_graph_is_sparse_and_3_connected(robots):
    graph = nx.Graph(choose_edges(robots))
    assert sorted(graph) == list(range(robots))
    assert max(degree for _, degree in graph.degree) <= 6
    assert nx.node_connectivity(graph) >= min(3, robots - 1)


@pytest.mark.parametrize(("robots", "periods"), [(7, 1), (16, 2), (20, 4), (50, 8), (1000, 38)])
def test_the_chosen_graph_needs_few_steps(robots, periods):
    assert plan(robots, choose_edges(robots), Method(), 3).periods <= periods


def test_the_default_demo_is_six_robots_on_a_3_connected_graph():
    graph = nx.Graph(load_swarm(DEMO).edges)
    assert (len(graph), nx.node_connectivity(graph)) == (6, 3)


def test_components_ignore_edges_to_robots_that_are_not_there():
    edges = [("a", "x"), ("x", "b"), ("c", "b")]
    assert components(["a", "b", "c"], edges) == [("b", "c"), ("a",)]


@pytest.mark.parametrize("seed", range(30))
def test_components_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(20, seed, seed=seed)
    expected = [tuple(sorted(part)) for part in nx.connected_components(graph)]
    assert components(list(graph), graph.edges) == sorted(expected, key=lambda p: (-len(p), p))
