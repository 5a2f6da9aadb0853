import networkx as nx
import numpy as np
import pytest

from mwnppac_ros import Method, private_average
from mwnppac_ros.consensus.planning import PlanningError, find_ring, laplacian, leja_order, plan

PAPER = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 4), (2, 3), (3, 4)])
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))


@pytest.mark.parametrize(
    ("graph", "rank_two", "all_at_once"),
    [
        (PAPER, 21, 5),
        (nx.cycle_graph(20), 51, 11),
        (GRID, 650, 130),
        (nx.random_regular_graph(6, 1000, seed=1), 190, 39),
    ],
    ids=["paper", "ring", "grid", "regular"],
)
def test_steps_per_epoch(graph, rank_two, all_at_once):
    edges = tuple(graph.edges)
    assert plan(len(graph), edges, Method(), 3).steps <= rank_two
    assert plan(len(graph), edges, Method(directions_per_step="all"), 3).steps <= all_at_once


@pytest.mark.parametrize("graph", [GRID, nx.lollipop_graph(25, 25)], ids=["grid", "lollipop"])
def test_graphs_that_ruin_finite_time_still_hold_the_tolerance(graph):
    values = {node: [5e6 + node, 4e5, -node] for node in graph}
    estimates = np.array(list(private_average(values, graph.edges, seed=3).estimates.values()))
    assert np.linalg.norm(estimates - np.mean(list(values.values()), axis=0), axis=1).max() < 1e-4


def test_leja_order_does_not_turn_on_the_last_bits():
    spectrum = np.linalg.eigvalsh(laplacian(20, list(nx.cycle_graph(20).edges)))
    roots = np.unique(spectrum.round(12))[1:]
    rng = np.random.default_rng(0)
    for _ in range(20):
        jittered = roots * (1 + rng.uniform(-1e-14, 1e-14, len(roots)))
        assert leja_order(jittered) == pytest.approx(leja_order(roots))


def test_a_tolerance_out_of_reach_is_refused_with_one_that_works():
    edges = tuple(PAPER.edges)
    with pytest.raises(PlanningError, match="raise the tolerance to") as refusal:
        plan(5, edges, Method(tolerance=1e-12), 3)
    reachable = float(str(refusal.value).split()[-3])
    assert plan(5, edges, Method(tolerance=reachable), 3).steps >= 21


def test_the_papers_gains_are_refused_where_they_would_never_end():
    with pytest.raises(PlanningError, match="use accelerated gains"):
        plan(100, tuple(nx.path_graph(100).edges), Method(gains="paper"), 3)


@pytest.mark.parametrize(
    "graph",
    [PAPER, GRID, nx.random_geometric_graph(50, 0.3, seed=1), nx.dodecahedral_graph()],
    ids=["paper", "grid", "geometric", "dodecahedron"],
)
def test_a_ring_visits_everyone_along_edges(graph):
    ring = find_ring(len(graph), list(graph.edges))
    assert sorted(ring) == sorted(graph)
    assert nx.is_path(graph, [*ring, ring[0]])


@pytest.mark.parametrize(
    "graph", [nx.petersen_graph(), nx.lollipop_graph(4, 1), nx.complete_bipartite_graph(3, 4)]
)
def test_a_graph_with_no_ring_uses_every_edge(graph):
    assert plan(len(graph), tuple(graph.edges), Method(ring=True), 3).ring == ()
    assert find_ring(len(graph), list(graph.edges)) == ()


@pytest.mark.parametrize(
    ("directions", "ring", "steps", "later_edges"),
    [(1, None, 21, 6), (1, True, 11, 5), ("all", None, 3, 5), ("all", False, 5, 6)],
)
def test_the_opening_uses_every_edge_and_later_steps_may_not(directions, ring, steps, later_edges):
    method = Method(directions_per_step=directions, ring=ring)
    result = private_average({k: [k, 1e6, 0] for k in PAPER}, PAPER.edges, method, record=True)
    counts = np.bincount([message.step for message in result.transcript])
    assert counts.tolist() == [12] + [2 * later_edges] * (steps - 1)
    assert plan(5, tuple(PAPER.edges), method, 3).messages(6) == len(result.transcript)
    assert list(result.estimates.values()) == [pytest.approx([2, 1e6, 0], abs=1e-6)] * 5


def test_a_ring_is_not_taken_where_it_is_slower():
    assert plan(6, tuple(nx.complete_graph(6).edges), Method(ring=True), 3).steps == 6
