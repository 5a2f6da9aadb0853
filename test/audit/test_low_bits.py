"""Exact masking, and the two attacks that it stops. `make test-low-bits` runs more seeds."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from low_bits_campaign import MODES, planted, play

from mwnppac_ros.audit.low_bits import AttackResult, Trick
from mwnppac_ros.consensus.aggregation import snap_flows
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.epochs.quantities import grid_of
from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
from support.swarms import make_swarm, on_graph, write_swarm


@pytest.mark.parametrize(("mode", "epochs"), [("rank 2", 300), ("tree", 500)])
def test_each_attack_finds_its_planted_bug_and_nothing_in_the_product(mode, epochs):
    def leaks(count):
        """An attack wins only about half its games, so those of one seed are too few."""
        return {trick for trick, score in play(mode, range(2), count).items() if score.leaks}

    assert leaks(epochs) == set()
    with planted(Trick.POWER_OF_TWO):
        assert leaks(epochs) == {Trick.POWER_OF_TWO}
    with planted(Trick.TRAILING_ZEROS):
        assert Trick.TRAILING_ZEROS in leaks(100)


@pytest.mark.parametrize("mode", MODES)
def test_every_quantity_is_masked_without_rounding(mode):
    document = on_graph(nx.cycle_graph(4), protocol=MODES[mode])
    for number, robot in enumerate(document["robots"].values()):
        robot |= {"position": [4e6 + number / 7, 1.337, 0.001], "slot": [number / 3, 0.866, 0.1]}
    swarm, seen = make_swarm(document), {}
    agents = InProcessSwarm(
        swarm,
        entropy=KeyStream(b"exact"),
        observer=lambda m: seen.setdefault((m.epoch, m.sender, m.receiver, min(m.step, 1)), m),
    )
    list(agents.mask(starting_positions(swarm), 12, step=2))
    grid, exact = Fraction(grid_of(swarm)), np.vectorize(Fraction, otypes=[object])
    # In the tree r4 is a leaf, so like every robot of a consensus it sends x(1) itself.
    masked = [message for key, message in seen.items() if key[1:] == ("r4", "r1", 1)]
    assert len(masked) == 12
    for message in masked:
        total = exact(seen[message.epoch, "r4", "r1", 0].state[:, -3:]) / grid
        assert all(value.denominator == 1 for value in total.flat)
        for other in ("r1", "r3"):
            flow = seen[message.epoch, other, "r4", 0].y - seen[message.epoch, "r4", other, 0].y
            total += np.vectorize(int, otypes=[object])(exact(flow[:, -3:]) / grid)
        assert (exact(message.state[:, -3:]) / grid == total).all()


def test_flows_favour_neither_odd_nor_even_points_of_the_grid():
    quarters = np.arange(4, 4004) / 4
    assert (snap_flows(quarters, 1.0) % 2).mean() == 0.5
    assert (snap_flows(-quarters, 1.0) == -snap_flows(quarters, 1.0)).all()


def test_luck_is_the_binomial_tail():
    assert AttackResult(attack=Trick.POWER_OF_TWO, games=3, won=2, candidates=4).luck == 10 / 64


def test_the_command_gives_a_verdict(mwnppac, tmp_path):
    file = write_swarm(tmp_path, on_graph(nx.cycle_graph(3)))
    words = ("audit", file, "--low-bits", "--run", 100, "--seed", 0)
    code, out, _ = mwnppac(*words)
    assert (code, out.count("no better than chance")) == (0, 2)
    with planted(Trick.TRAILING_ZEROS):
        code, out, _ = mwnppac(*words, "--json")
    first = json.loads(out)["attacks"][0]
    assert (code, first["attack"], first["leaks"]) == (1, "trailing zeros", True)
    assert mwnppac(*words, "--wiretap")[0] == 2
    paper = write_swarm(tmp_path, on_graph(nx.cycle_graph(3), protocol={"opening": "paper"}))
    assert "has no masks" in mwnppac("audit", paper, "--low-bits")[2]
