"""The spanning tree, and sums along it."""

import math
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros import Method, private_average
from mwnppac_ros.consensus.planning import PlanningError, plan
from mwnppac_ros.consensus.tree import MOST_CHILDREN, spanning_tree
from mwnppac_ros.swarm.graphs import choose_edges

TREE = Method(aggregation="tree")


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


@pytest.mark.parametrize("dimensions", [1, 3, 7])
@pytest.mark.parametrize("robots", [3, 20, 300])
def test_every_agent_gets_the_same_exact_mean(robots, dimensions):
    values = np.random.default_rng(robots).uniform(1e7, 2e7, (robots, dimensions))
    average = private_average(dict(enumerate(values)), choose_edges(robots), TREE, seed=0)
    assert len({estimate.tobytes() for estimate in average.estimates.values()}) == 1
    assert math.dist(average.estimates[0], values.mean(axis=0)) < TREE.tolerance / 8


def test_the_transcript_has_an_opening_on_every_edge_and_then_only_the_tree():
    graph = nx.petersen_graph()
    values = {robot: [robot, 1.0] for robot in graph}
    average = private_average(values, graph.edges, TREE, record=True, seed=0)
    opened = [message for message in average.transcript if message.step == 0]
    later = [message for message in average.transcript if message.step]
    assert (len(opened), len(later), later[-1].step) == (30, 18, average.steps - 1)
    assert not any(message.weight[:, 3:].any() for message in opened)
    assert nx.is_tree(nx.Graph([(message.sender, message.receiver) for message in later]))
    assert min(np.abs(message.y).max() for message in later[:9]) > 1e6


def test_its_masks_are_larger_unless_a_size_is_given():
    assert (Method().mask_scale, TREE.mask_scale) == (1e6, 1e8)
    assert Method(aggregation="tree", mask_scale=1e6).mask_scale == 1e6


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"aggregation": "ring"}, "'consensus' or 'tree'"),
        ({"opening": "paper"}, "opening does not apply"),
        ({"directions_per_step": "all"}, "directions_per_step does not apply"),
        ({"tolerance": 1e-8}, "raise the tolerance"),
    ],
)
def test_settings_that_it_cannot_keep(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        private_average({0: 1, 1: 2, 2: 3}, choose_edges(3), replace(TREE, **settings))


@pytest.mark.parametrize("robots", [3, 8, 100])
def test_the_tightest_tolerance_that_it_accepts_is_kept(robots):
    edges, rng = choose_edges(robots), np.random.default_rng(0)
    with pytest.raises(PlanningError) as refusal:
        plan(robots, edges, replace(TREE, tolerance=1e-12), 3)
    method = replace(TREE, tolerance=0.7 * float(refusal.value.cure.split()[4]))
    for seed in range(20):
        values = rng.uniform(1.9e7, 2e7, (robots, 3))
        mean = private_average(dict(enumerate(values)), edges, method, seed=seed).estimates[0]
        assert (
            math.dist(mean, [math.fsum(axis) / robots for axis in values.T]) < method.tolerance / 3
        )
