import itertools

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.audit.check import cuts as cuts_module
from mwnppac_ros.audit.check.cuts import LARGEST_SOUGHT, parts_without, smallest_cuts
from mwnppac_ros.audit.check.exposure import exposed_to, numbered, spare_robots, suggest_edges
from mwnppac_ros.audit.check.review import review
from mwnppac_ros.protocol.membership.roster import objection
from support.swarms import make_swarm, on_graph, random_connected_graph


def lists(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return [list(graph[node]) for node in range(len(graph))]


def joined(rng, left, right, links):
    """Two well-connected graphs with a few edges between them: a cut that no degree shows."""
    graph = nx.disjoint_union(left, right)
    ends = (rng.choice(len(side), links, replace=False).tolist() for side in (left, right))
    graph.add_edges_from((a, len(left) + b) for a, b in zip(*ends, strict=True))
    return graph


def test_the_size_of_the_smallest_cut_is_networkx_s(monkeypatch):
    monkeypatch.setattr(cuts_module, "_VISITS", 0)
    rng = np.random.default_rng(0)
    for seed in range(120):
        if seed % 2:
            graph = random_connected_graph(rng, int(rng.integers(3, 20)))
        else:
            halves = (nx.random_regular_graph(5, 10, seed=seed + k) for k in (0, 1))
            graph = joined(rng, *halves, int(rng.integers(1, 7)))
        cuts = smallest_cuts(lists(graph))
        assert (cuts.size, cuts.exact) == (nx.node_connectivity(graph), True), seed
        for cut in cuts.found:
            assert len(cut) == cuts.size
            assert len(parts_without(lists(graph), cut)) > 1


def test_a_small_graphs_cuts_are_all_listed():
    cuts = smallest_cuts(lists(nx.cycle_graph(7)))
    assert cuts.complete
    apart = {(a, b) for a, b in itertools.combinations(range(7), 2) if b - a not in (1, 6)}
    assert set(cuts.found) == apart


def test_a_narrow_waist_is_found_among_a_thousand_robots():
    halves = (nx.random_regular_graph(6, 500, seed=seed) for seed in (1, 2))
    graph = lists(joined(np.random.default_rng(0), *halves, 3))
    cuts = smallest_cuts(graph)
    assert (cuts.size, cuts.exact, cuts.complete) == (3, True, False)
    assert len(parts_without(graph, cuts.found[0])[0]) > 490


def test_the_search_says_where_it_stopped():
    cuts = smallest_cuts(lists(nx.complete_bipartite_graph(12, 12)))
    assert (cuts.size, cuts.exact, cuts.found) == (LARGEST_SOUGHT + 1, False, ())


def test_the_named_coalition_exposes_a_robot_and_no_smaller_one_does():
    swarm = make_swarm(on_graph(nx.lollipop_graph(4, 2)))
    for robot, coalition in review(swarm).exposed_by.items():
        assert robot in exposed_to(swarm, coalition)
        smaller = itertools.combinations(swarm.names, len(coalition) - 1)
        assert not any(robot in exposed_to(swarm, others) for others in smaller)


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
def test_the_spare_robots_are_those_that_the_roster_rules_allow(roster):
    def survives(swarm, count):
        return not any(
            objection(swarm, tuple(n for n in swarm.names if n not in lost), lost)
            for lost in itertools.combinations(swarm.names, count)
        )

    graphs = [nx.path_graph(4), nx.cycle_graph(5), nx.complete_graph(7), nx.petersen_graph()]
    graphs += [nx.barbell_graph(4, 0), nx.octahedral_graph(), nx.complete_graph(4)]
    for graph in graphs:
        swarm = make_swarm(on_graph(graph, protocol={"roster": roster}))
        spare = spare_robots(swarm, smallest_cuts(numbered(swarm)))
        assert all(survives(swarm, count) for count in range(spare + 1))
        assert not survives(swarm, spare + 1)


@pytest.mark.parametrize(
    ("graph", "needed"),
    [(nx.path_graph(6), 1), (nx.barbell_graph(4, 0), 1), (nx.cycle_graph(6), 3)],
)
def test_the_fewest_edges_that_help_are_suggested(graph, needed):
    swarm = make_swarm(on_graph(graph))
    before = smallest_cuts(numbered(swarm))
    suggestions, after = suggest_edges(swarm, before)
    edges = [suggestion.edge for suggestion in suggestions]
    assert len(edges) == needed
    assert after.size == nx.node_connectivity(nx.Graph([*swarm.edges, *edges])) == before.size + 1
