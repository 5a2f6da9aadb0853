"""The paper's lemmas and theorems, on random graphs and on the weights that robots really use."""

from dataclasses import replace
from functools import reduce

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.audit.witness import paper_witness
from mwnppac_ros.consensus.aggregation import edge_of
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import opening_weights
from mwnppac_ros.consensus.planning import plan
from mwnppac_ros.consensus.run import Run
from mwnppac_ros.consensus.weights import ConsensusSchedule, gain_bound, orthogonal_basis
from mwnppac_ros.paper.results import EDGES, FIXED_SIGMA, FIXED_WEIGHT
from support.swarms import random_connected_graph

SEEDS = range(15)


class Case:
    """A random connected graph with the weights of Algorithm 1."""

    def __init__(self, seed, most=8):
        self.rng = np.random.default_rng(seed)
        self.robots, self.size = int(self.rng.integers(3, most + 1)), int(self.rng.integers(4, 9))
        self.graph = random_connected_graph(self.rng, self.robots)
        self.edges = sorted(edge_of(*edge) for edge in self.graph.edges)
        self.schedule = ConsensusSchedule(
            robots=self.robots, size=self.size, directions=1, periods=3
        )
        self.period = [
            laplacian(self.robots, {edge: self.schedule.weight(step, edge) for edge in self.edges})
            for step in range(1, self.size)
        ]

    def run(self, curious=()):
        entropy, shape = KeyStream(self.rng.bytes(8)), (1, self.size)
        trusted = [not set(edge) & set(curious) for edge in self.edges]
        shared = [entropy] * len(self.edges)
        weights = opening_weights(Method(opening="paper"), shared, shape, self.robots, trusted)
        openings = dict(zip(self.edges, weights[:, 0], strict=True))
        starts = self.rng.uniform(size=(self.robots, self.size))
        return Run(starts=starts, openings=openings, schedule=self.schedule)

    def semidefinite(self, rank):
        roots = {edge: self.rng.normal(size=(self.size, rank)) for edge in self.edges}
        return {edge: root @ root.T for edge, root in roots.items()}


def difference(robots, edge):
    return np.eye(robots)[edge[0]] - np.eye(robots)[edge[1]]


def laplacian(robots, weights):
    return sum(
        np.kron(np.outer(difference(robots, e), difference(robots, e)), w)
        for e, w in weights.items()
    )


def null(matrix):
    """Return the projector on a matrix's null space."""
    _, strengths, right = np.linalg.svd(matrix, full_matrices=False)
    basis = right[strengths < 1e-10 * strengths[0]]
    return basis.T @ basis


def consensus(case):
    return np.kron(np.full((case.robots, case.robots), 1 / case.robots), np.eye(case.size))


def transition(laplacians):
    return reduce(np.matmul, [np.eye(len(step)) - step for step in reversed(laplacians)])


def contraction(case, laplacians):
    """Return the square root of the paper's mu_{D+1}."""
    return np.linalg.norm(transition(laplacians) - consensus(case), 2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_null_space_is_where_no_edge_sees_a_difference(seed):
    case = Case(seed)
    weights = case.semidefinite(rank=1)
    matrix = laplacian(case.robots, weights)
    seen = np.vstack([np.kron(difference(case.robots, e), w) for e, w in weights.items()])
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10
    assert np.allclose(null(matrix), null(np.vstack([seen, 0 * matrix])), atol=1e-6)
    assert np.allclose(matrix @ consensus(case), 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_positive_spanning_tree_leaves_only_consensus(seed):
    case = Case(seed)
    definite = case.semidefinite(rank=2 * case.size)
    tree = {edge_of(*e): definite[edge_of(*e)] for e in nx.bfs_edges(case.graph, 0)}
    matrix = laplacian(case.robots, case.semidefinite(rank=1) | tree)
    assert np.allclose(null(matrix), consensus(case))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_null_space_of_a_union_is_the_intersection(seed):
    case = Case(seed)
    arbitrary = [laplacian(case.robots, case.semidefinite(rank=1)) for _ in range(3)]
    for steps in (arbitrary, case.period[:2], case.period):
        assert np.allclose(null(sum(steps)), null(np.vstack(steps)), atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_whole_period_contracts_and_no_part_of_one_does(seed):
    case = Case(seed)
    assert np.allclose(null(sum(case.period)), consensus(case), atol=1e-7)
    assert contraction(case, case.period) < 1 - 1e-6
    for skipped in range(len(case.period)):
        part = case.period[:skipped] + case.period[skipped + 1 :]
        assert np.trace(null(sum(part))) == pytest.approx(case.size + case.robots - 1)
        assert contraction(case, part) == pytest.approx(1)


def test_contraction_needs_the_gain_bound():
    case = Case(0)
    large = [1000 * step for step in case.period]
    assert np.allclose(null(sum(large)), consensus(case), atol=1e-7)
    assert contraction(case, large) > 1


@pytest.mark.parametrize("seed", SEEDS)
def test_the_gain_bound_keeps_every_eigenvalue_under_one_over_sigma(seed):
    case = Case(seed)
    for step, matrix in enumerate(case.period, start=1):
        assert np.linalg.eigvalsh(matrix)[-1] < 1
        for edge in case.edges:
            *zeros, low, high = np.linalg.eigvalsh(case.schedule.weight(step, edge))
            assert np.allclose(zeros, 0)
            assert 1e-9 < low <= high < gain_bound(case.robots)
    # The worst case: every edge there, and every gain at the bound.
    weight = gain_bound(case.robots) * np.eye(case.size)
    worst = laplacian(case.robots, dict.fromkeys(nx.complete_graph(case.robots).edges, weight))
    assert np.linalg.eigvalsh(worst)[-1] < 1


def test_the_cluster_example_meets_the_conclusion_of_that_lemma_but_not_its_bound():
    weight = FIXED_SIGMA * FIXED_WEIGHT
    assert np.linalg.eigvalsh(weight)[-1] > gain_bound(5)
    assert np.linalg.eigvalsh(laplacian(5, dict.fromkeys(EDGES, weight)))[-1] < 1


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_1_converges_at_the_rate_of_its_proof(seed):
    case = Case(seed, most=4)
    method = Method(opening="paper", gains="paper", tolerance=1e-3, extent=1.0)
    schedule = plan(case.robots, tuple(case.edges), method, case.size - 3)
    run = replace(case.run(curious=[0]), schedule=schedule)
    states = run.play().states
    assert np.allclose(states.mean(axis=1), run.starts.mean(axis=0), atol=1e-12)
    errors = np.linalg.norm(states[1:] - run.starts.mean(axis=0), axis=(1, 2))
    assert (np.diff(errors) < 1e-14).all()
    by_period = errors[:: case.size - 1]
    assert (by_period[1:] <= contraction(case, case.period) * by_period[:-1] + 1e-14).all()
    assert errors[-1] < 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_robot_with_a_legitimate_neighbour_could_have_been_anywhere(seed):
    case = Case(seed)
    robot, partner = case.edges[case.rng.integers(len(case.edges))]
    others = [other for other in case.graph if other not in (robot, partner)]
    curious = others[: case.rng.integers(1, len(others) + 1)]
    run = case.run(curious)
    # Choose any real state, and a virtual one that v_1 and v_D cannot tell from the old.
    shift, pair = 10 * case.rng.normal(size=case.size), orthogonal_basis(case.size)[[0, -1]]
    shift[:3] = -np.linalg.pinv(pair[:, :3]) @ pair[:, 3:] @ shift[3:]

    other = paper_witness(run, robot, partner, run.starts[robot] + shift, curious)
    first, second = run.play(), other.play()
    assert np.allclose(second.states[0, robot] - first.states[0, robot], shift)
    assert np.abs(first.states[1:] - second.states[1:]).max() < 1e-10
    for edge, heard in first.messages.items():
        if set(edge) & set(curious):
            assert (other.openings[edge_of(*edge)] == run.openings[edge_of(*edge)]).all()
            assert np.abs(second.messages[edge] - heard).max() < 1e-10
