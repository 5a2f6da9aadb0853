import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.audit.attack import Attack, blind_flow, dense_flow, rank_two_flow
from mwnppac_ros.audit.audit import audit, positions_to_audit
from mwnppac_ros.audit.check.exposure import HIDDEN_TO, exposed_to, hidden_for
from mwnppac_ros.audit.dynamics import ModelError
from mwnppac_ros.audit.views import WatchedSwarm
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import blind_blocks, opening_weights
from mwnppac_ros.protocol.epochs import aggregations, openings
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import PAPER, make_swarm, on_graph, random_connected_graph

A_DAY = 864_000


def paper_swarm(**protocol):
    swarm = load_swarm(PAPER)
    return replace(swarm, protocol=replace(swarm.protocol, **protocol))


def attack(swarm, *coalitions, seed=0, **options):
    """Audit as each of `coalitions`, or else as each robot alone."""
    coalitions = coalitions or [(name,) for name in swarm.names]
    entropy = KeyStream(f"test {seed}".encode())
    return audit(swarm, positions_to_audit(swarm)[0], coalitions, entropy=entropy, **options)


def recovered(result, aggregation="consensus"):
    """Return who is placed but for rounding, having checked that the attacker knows it."""
    rounding = {"consensus": 1e-6, "tree": 1e-5}[aggregation]
    placed = {finding.robot for finding in result.findings if finding.error < rounding}
    assert placed == result.exposed(within=1e4 * rounding)
    return placed


def by_neighbours(swarm, result):
    return [f for f in result.findings if f.coalition[0] in swarm.neighbours[f.robot]]


@pytest.mark.parametrize("protocol", [{}, {"directions_per_step": 2}, {"virtual_dimensions": 5}])
@pytest.mark.parametrize("offset", [0, 5e6])
def test_a_leaf_is_recovered(protocol, offset):
    positions = offset + np.random.default_rng(0).uniform(0, 50, (7, 3))
    swarm = make_swarm(on_graph(nx.lollipop_graph(4, 3), positions, protocol=protocol))
    assert recovered(attack(swarm, ("r6",))) == {"r7"}


@pytest.mark.parametrize("directions", [1, "all"])
@pytest.mark.parametrize("victim", ["r1", "r4", "r5"])
def test_all_neighbours_together_recover_a_robot(victim, directions):
    swarm = paper_swarm(directions_per_step=directions)
    assert recovered(attack(swarm, swarm.neighbours[victim])) == {victim}


@pytest.mark.parametrize("opening", ["blind", "paper"])
def test_a_wiretap_on_clear_links_recovers_everyone(opening):
    swarm = paper_swarm(links="clear", opening=opening)
    assert recovered(attack(swarm, (), wiretap=True)) == set(swarm.names)


def test_clear_links_tell_nothing_more_to_those_who_do_not_listen():
    assert not attack(paper_swarm(links="clear")).exposed(within=1e4)


def test_a_wiretap_on_sealed_links_adds_nothing():
    swarm = paper_swarm()
    assert {f.uncertainty for f in attack(swarm, (), wiretap=True).findings} == {math.inf}
    assert attack(swarm, wiretap=True) == attack(swarm)


@pytest.mark.parametrize("dense", [False, True], ids=["rank 2", "dense"])
def test_one_kind_of_paper_opening_on_every_edge_shows_each_neighbour(dense):
    swarm = paper_swarm(opening="paper", trusted=load_swarm(PAPER).edges if dense else ())
    findings = by_neighbours(swarm, attack(swarm))
    assert len(findings) == 12
    assert max(max(f.error, f.uncertainty) for f in findings) < 1e-6


def test_algorithm_1_as_written_hides_a_robot_only_to_metres():
    honest = (("r1", "r3"), ("r3", "r4"), ("r4", "r5"))
    findings = attack(paper_swarm(opening="paper", trusted=honest), ("r2",)).findings
    assert all(1e-2 < f.error < 30 and 1 < f.uncertainty < 30 for f in findings)


def test_the_papers_gains_are_followed_through_thousands_of_steps():
    protocol = {"gains": "paper", "directions_per_step": "all", "tolerance": 1.0}
    swarm = make_swarm(on_graph(nx.path_graph(4), protocol=protocol))
    result = attack(swarm, ("r2",))
    assert recovered(result) == {"r1"}
    assert all(1e5 < f.uncertainty < 1e8 for f in result.findings[1:])


def test_a_robot_that_leaves_is_recovered_by_every_other():
    result = attack(paper_swarm(), leaves="r1")
    assert recovered(result) == {"r1"}
    assert [f.error < 1e-6 for f in result.findings if f.robot == "r1"] == [True] * 4


def test_fifty_robots():
    graph = nx.random_regular_graph(4, 50, seed=1)
    swarm = make_swarm(on_graph(graph, protocol={"directions_per_step": "all"}))
    result = attack(swarm, swarm.neighbours["r1"])
    assert recovered(result) == {"r1"}
    assert min(f.uncertainty for f in result.findings if f.robot != "r1") > 1e6


@pytest.fixture(scope="module")
def single_epochs():
    swarm = paper_swarm()
    return swarm, [attack(swarm, seed=seed) for seed in range(60)]


def test_one_neighbours_median_error_is_thousands_of_kilometres(single_epochs):
    swarm, results = single_epochs
    assert np.median([f.error for r in results for f in by_neighbours(swarm, r)]) > 2e6


def test_errors_are_as_large_as_the_uncertainty_says(single_epochs):
    ratios = [f.error / f.uncertainty for result in single_epochs[1] for f in result.findings]
    assert math.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("dense", [False, True], ids=["rank 2", "dense"])
def test_under_the_papers_opening_too_within_a_factor_of_two(dense):
    rng, ratios = np.random.default_rng(0), []
    for seed in range(20):
        document = on_graph(nx.cycle_graph(6), rng.normal(0, 20, (6, 3)))
        document["protocol"] = {"opening": "paper", "trusted": document["edges"] * dense}
        findings = attack(make_swarm(document), ("r1", "r2"), seed=seed).findings
        ratios += [f.error / f.uncertainty for f in findings if f.robot in ("r4", "r5")]
    assert 0.5 < math.sqrt(np.mean(np.square(ratios))) < 2


def test_pooled_errors_fall_with_the_square_root_of_the_epochs():
    swarm = make_swarm(on_graph(nx.cycle_graph(3), protocol={"directions_per_step": "all"}))
    scaled = {}
    for epochs in (8, 64):
        findings = [attack(swarm, ("r1",), epochs=epochs, seed=s).findings[0] for s in range(16)]
        ratios = [f.error / f.uncertainty for f in findings]
        assert math.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.3)
        scaled[epochs] = np.median([f.uncertainty for f in findings]) * math.sqrt(epochs)
    assert scaled[64] / scaled[8] == pytest.approx(1, abs=0.25)
    # On a triangle a neighbour knows every virtual state, so it attains the bound that check uses.
    bound = HIDDEN_TO * math.sqrt(hidden_for(swarm, "r2") * swarm.protocol.rate)
    assert scaled[64] == pytest.approx(bound, rel=0.2)


@pytest.mark.parametrize("graph", [nx.cycle_graph(3), nx.cycle_graph(5)], ids=["triangle", "ring"])
def test_a_day_of_epochs_leaves_over_a_kilometre(graph):
    result = attack(make_swarm(on_graph(graph)), ("r1",), epochs=A_DAY, run=150)
    assert (result.epochs, result.epochs_run) == (A_DAY, 150)
    for finding in result.findings:
        assert finding.uncertainty == pytest.approx(finding.measured_uncertainty / 5760**0.5)
        assert 1e3 < finding.uncertainty < 1e4


@pytest.mark.parametrize("aggregation", ["consensus", "tree"])
def test_check_and_audit_agree_on_200_random_graphs_and_coalitions(aggregation):
    rng, exposures = np.random.default_rng(3), 0
    for seed in range(200):
        robots = int(rng.integers(3, 10))
        protocol = {"aggregation": aggregation}
        if aggregation == "consensus" and seed % 10:
            protocol["directions_per_step"] = "all"
        positions = rng.uniform(-100, 100, (robots, 3))
        graph = random_connected_graph(rng, robots)
        swarm = make_swarm(on_graph(graph, positions, protocol=protocol))
        size = rng.integers(1, robots // 2 + 2)
        coalition = tuple(rng.choice(swarm.names, size, replace=False).tolist())
        exposed = set(exposed_to(swarm, coalition))
        result = attack(swarm, coalition, seed=seed)
        assert result.exposed(within=100) == recovered(result, aggregation) == exposed, seed
        exposures += bool(exposed)
    assert 50 < exposures < 150


@pytest.mark.parametrize(
    "spoil",
    [lambda weight: weight * 1e-6, lambda weight: weight + np.eye(6)],
    ids=["small masks", "not blind"],
)
def test_a_bug_planted_in_the_opening_is_found(monkeypatch, spoil):
    monkeypatch.setattr(
        aggregations, "opening_weights", lambda *a, **k: spoil(opening_weights(*a, **k))
    )
    swarm = paper_swarm()
    assert attack(swarm).exposed(within=100) == set(swarm.names)


def tree_swarm(graph, **protocol):
    return make_swarm(on_graph(graph, protocol={"aggregation": "tree", **protocol}))


def test_the_tree_gives_a_wiretap_everything_on_clear_links_and_nothing_on_sealed_ones():
    clear = tree_swarm(nx.petersen_graph(), links="clear")
    result = attack(clear, (), wiretap=True, epochs=25)  # That takes three batches of openings.
    assert recovered(result, "tree") == set(clear.names)
    sealed = tree_swarm(nx.petersen_graph())
    assert attack(sealed, wiretap=True) == attack(sealed)


@pytest.mark.parametrize("leaver", ["r1", "r4"])
def test_the_tree_gives_away_a_robot_that_leaves(leaver):
    assert recovered(attack(tree_swarm(nx.wheel_graph(5)), leaves=leaver), "tree") == {leaver}


def test_the_tree_hides_a_parked_robot_for_the_century_that_check_says():
    swarm = tree_swarm(nx.cycle_graph(3))
    findings = [attack(swarm, ("r1",), epochs=64, seed=s).findings[0] for s in range(16)]
    ratios = [f.error / f.uncertainty for f in findings]
    assert math.sqrt(np.mean(np.square(ratios))) == pytest.approx(1, abs=0.3)
    bound = HIDDEN_TO * math.sqrt(hidden_for(swarm, "r2") * swarm.protocol.rate)
    assert np.median([f.uncertainty for f in findings]) * 8 == pytest.approx(bound, rel=0.2)
    assert hidden_for(swarm, "r2") > 100 * 365 * A_DAY / 10


def test_small_masks_planted_in_the_trees_openings_are_found(monkeypatch):
    monkeypatch.setattr(openings, "blind_blocks", lambda *a: 1e-8 * blind_blocks(*a))
    swarm = tree_swarm(nx.complete_graph(4))
    assert attack(swarm).exposed(within=100) == {"r2", "r3", "r4"}  # The root sends only the mean.


def test_a_run_that_breaks_the_public_rules_gets_no_verdict():
    swarm = paper_swarm()
    capture = WatchedSwarm(swarm, KeyStream(b"rules")).run_epoch(positions_to_audit(swarm)[0])
    view = capture.seen_by(["r1"])
    view.messages[1, 0][12] += 1.0
    with pytest.raises(ModelError):
        Attack(swarm).watch(view)


def test_a_view_holds_only_the_coalitions_own():
    swarm = paper_swarm()
    capture = WatchedSwarm(swarm, KeyStream(b"view")).run_epoch(positions_to_audit(swarm)[0])
    view = capture.seen_by(["r1"], wiretap=True)
    assert set(view.starts) == set(view.results) == {0}
    assert set(view.weights) == set(view.messages) == {(0, 1), (1, 0), (0, 2), (2, 0)}


@pytest.mark.parametrize(
    ("opening", "trusted", "model"),
    [
        ("blind", False, lambda moment: blind_flow(moment, 1e6)),
        ("paper", True, dense_flow),
        ("paper", False, lambda moment: rank_two_flow(moment, 5)),
    ],
)
def test_the_attackers_model_of_unseen_weights_fits_the_real_ones(opening, trusted, model):
    gap = np.array([0.3, 1.2, -0.7, 4.0, -2.0, 9.0])
    shared = [KeyStream(b"many")]
    (weights,) = opening_weights(Method(opening=opening), shared, (20_000, 6), 5, [trusted])
    mean, root = model(np.outer(gap, gap))
    deviations, covariance = (weights - mean) @ gap, root @ root.T
    moment = deviations.T @ deviations / len(deviations)
    assert np.abs(moment - covariance).max() < 0.05 * covariance.max()
