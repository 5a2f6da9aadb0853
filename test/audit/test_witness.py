import numpy as np
import pytest

from mwnppac_ros.audit.views import WatchedSwarm
from mwnppac_ros.audit.witness import paper_witness
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.paper.results import CURIOUS, STARTS, five_agent_run
from mwnppac_ros.simulation.in_process import starting_positions
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import PAPER, make_swarm, on_graph, random_connected_graph
from support.witness import as_run, blind_witness


def real_epoch(swarm, seed=0):
    watched = WatchedSwarm(swarm, KeyStream(f"witness {seed}".encode()))
    return watched.run_epoch(starting_positions(swarm)).whole


@pytest.mark.parametrize("seed", range(20))
def test_any_other_position_looks_the_same_to_everyone_else(seed):
    rng = np.random.default_rng(seed)
    graph = random_connected_graph(rng, int(rng.integers(3, 9)))
    protocol = {"aggregation": ("consensus", "tree")[seed % 2]}
    real = real_epoch(make_swarm(on_graph(graph, protocol=protocol)), seed)
    run, robot = as_run(real), int(rng.integers(len(graph)))
    honest, *coalition = rng.permutation(run.neighbours[robot]).tolist()
    elsewhere = rng.normal(size=3) * 10.0 ** rng.integers(0, 7)

    other = blind_witness(run, robot, elsewhere, coalition)
    played, private = other.play(), {robot, honest}
    largest = np.abs(played.states).max()
    assert (other.starts[robot, 3:] == elsewhere).all()
    for third in set(graph) - private:
        assert (other.starts[third] == real.starts[third]).all()
        assert np.abs(played.states[-1, third] - real.results[third]).max() < 1e-13 * largest
    for edge, heard in real.messages.items():
        if set(edge) != private:
            assert (other.openings[min(edge), max(edge)] == real.weights[edge]).all()
            assert np.abs(played.messages[edge] - heard).max() < 1e-13 * np.abs(heard).max()
    assert not any(weight[:, 3:].any() for weight in other.openings.values())


def test_a_kilometre_away_is_about_as_likely_as_the_truth():
    run = as_run(real_epoch(load_swarm(PAPER)))
    other = blind_witness(run, 0, [1000, 0, 0], [1])
    squares = [sum(((w / 1e6) ** 2).sum() for w in r.openings.values()) for r in (run, other)]
    assert 0 < abs(squares[0] - squares[1]) / 2 < 0.01  # The log of the ratio of their densities.


@pytest.mark.parametrize(
    ("robot", "position", "coalition", "complaint"),
    [
        (0, [1, 2, 3], [1, 2], "exposed"),
        (0, [1, 2, 3], [0], "outside the coalition"),
        (9, [1, 2, 3], [], "one of the run's"),
        (0, [1, 2, np.nan], [], "finite"),
        (0, [1, 2, 3, 4], [], "not blind"),
    ],
)
def test_where_there_is_no_witness(robot, position, coalition, complaint):
    with pytest.raises(ValueError, match=complaint):
        blind_witness(as_run(real_epoch(load_swarm(PAPER))), robot, position, coalition)


def test_each_construction_refuses_what_the_coalition_would_see():
    run = five_agent_run(0)
    with pytest.raises(ValueError, match="not blind"):
        blind_witness(run, 0, [1, 2, 3])
    with pytest.raises(ValueError, match="would see"):
        paper_witness(run, 0, 2, STARTS[0] + [0, 0, 0, 1, 0, 0], [CURIOUS])
    with pytest.raises(ValueError, match="partner"):
        paper_witness(run, 0, CURIOUS, STARTS[0], [CURIOUS])
