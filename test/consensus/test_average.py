import networkx as nx
import numpy as np
import pytest

from mwnppac_ros import Method, private_average
from mwnppac_ros.consensus.weights import orthogonal_basis
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import PAPER, PAPER_CENTROID, random_connected_graph

SWARM = load_swarm(PAPER)
POSITIONS = {name: robot.position for name, robot in SWARM.robots.items()}


def worst_error(result, values):
    mean = np.mean(list(values.values()), axis=0)
    return max(np.linalg.norm(estimate - mean) for estimate in result.estimates.values())


def test_the_papers_example_takes_21_steps_of_rank_two():
    result = private_average(POSITIONS, SWARM.edges, record=True)
    for estimate in result.estimates.values():
        assert estimate == pytest.approx(PAPER_CENTROID, abs=1e-6)
    assert result.steps == 21
    assert len(result.transcript) == 21 * 12
    assert {np.linalg.matrix_rank(m.weight) for m in result.transcript if m.step} == {2}


def test_algorithm_one_converges_with_weights_as_the_paper_defines_them():
    method = Method(opening="paper", gains="paper", extent=1)
    trusted = [("r1", "r3")]
    result = private_average(POSITIONS, SWARM.edges, method, trusted=trusted, record=True, seed=1)
    assert worst_error(result, POSITIONS) < method.tolerance

    basis = orthogonal_basis(6)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    weights = {(m.step, m.sender, m.receiver): m.weight for m in result.transcript if m.step < 17}
    for (step, sender, receiver), weight in weights.items():
        assert np.array_equal(weight, weights[step, receiver, sender])
        if step == 0 and {sender, receiver} == {"r1", "r3"}:
            assert np.linalg.matrix_rank(weight) == 6
            continue
        gains = basis @ weight @ basis.T
        moving = [max(step - 1, 0) % 5, 5]
        assert np.all((gains[moving, moving] > 0) & (gains[moving, moving] < 1 / (4 * (5 - 1))))
        gains[moving, moving] = 0
        assert np.abs(gains).max() < 1e-15
        if step > 5:
            assert np.array_equal(weight, weights[step - 5, sender, receiver])


@pytest.mark.parametrize("seed", range(48))
def test_the_tolerance_holds_on_random_graphs(seed):
    rng = np.random.default_rng(seed)
    robots = 3 + seed  # From 3 to 50.
    graph = random_connected_graph(rng, robots)
    dimensions, virtual = int(rng.choice([1, 2, 3, 6])), int(rng.choice([3, 4, 6]))
    method = Method(virtual_dimensions=virtual, directions_per_step=[1, 2, "all"][seed % 3])
    centre, spread = [(0, 10), (5e6, 100), (0, 5e6), (5e6, 5e6)][seed % 4]
    values = {node: centre + rng.uniform(-spread, spread, dimensions) for node in graph}
    assert worst_error(private_average(values, graph.edges, method, seed=seed), values) < 1e-4


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_another_tolerance_holds_too(tolerance):
    graph = nx.random_regular_graph(4, 40, seed=2)
    values = {node: [node, -3.0 * node] for node in graph}
    result = private_average(values, graph.edges, Method(tolerance=tolerance), seed=0)
    assert worst_error(result, values) < tolerance


def test_the_opening_messages_do_not_depend_on_the_values():
    moved = {name: np.add(position, 1000) for name, position in POSITIONS.items()}
    first, second = (
        private_average(values, SWARM.edges, record=True, seed=7).transcript
        for values in (POSITIONS, moved)
    )
    same = [np.array_equal(a.y, b.y) for a, b in zip(first, second, strict=True)]
    assert all(same[:12])
    assert not any(same[12:24])


def test_masks_are_new_in_every_run():
    first, second = (private_average(POSITIONS, SWARM.edges, record=True) for _ in range(2))
    assert np.abs(first.transcript[0].weight - second.transcript[0].weight).max() > 1e4


def test_scalars_work():
    result = private_average({"a": 1, "b": 2, "c": 6}, [("a", "b"), ("b", "c"), ("c", "a")])
    assert result.estimates["b"] == pytest.approx([3], abs=1e-6)


TRIANGLE = [(0, 1), (1, 2), (2, 0)]


@pytest.mark.parametrize(
    ("values", "edges", "complaint"),
    [
        ({0: 1, 1: 2}, [(0, 1)], "three"),
        ({0: 1, 1: 2, 2: np.nan}, TRIANGLE, "of 2 must be finite"),
        ({0: 1, 1: 2, 2: 1e12}, TRIANGLE, "extent"),
        ({0: 1, 1: 2, 2: [1, 2]}, TRIANGLE, "as long as"),
        ({0: 1, 1: 2, 2: 3}, [(0, 1), (1, 9)], "different agents"),
        ({0: 1, 1: 2, 2: 3, 3: 4}, TRIANGLE, "not connected"),
    ],
)
def test_bad_arguments_are_refused(values, edges, complaint):
    with pytest.raises(ValueError, match=complaint):
        private_average(values, edges)


@pytest.mark.parametrize(
    "choice",
    [{"virtual_dimensions": 2}, {"opening": "dense"}, {"tolerance": 0}, {"directions_per_step": 0}],
)
def test_a_bad_method_is_refused(choice):
    with pytest.raises(ValueError, match=next(iter(choice))):
        Method(**choice)
