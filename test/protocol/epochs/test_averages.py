"""The user's own averages, through real epochs."""

import math

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.messages import Masked
from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
from support.swarms import make_swarm, on_graph

AVERAGES = {
    "charge": {"topic": "battery", "size": 1},
    "wind": {"topic": "wind"},
    "field": {"topic": "compass", "size": 3, "tolerance": 1e-12},
}


def good_values(count):
    random = np.random.default_rng(count)
    sizes = {"charge": (1, 1), "wind": (2, 1e7), "field": (3, 5e-5)}
    return {
        f"r{k + 1}": {n: tuple(random.uniform(-s, s, size)) for n, (size, s) in sizes.items()}
        for k in range(count)
    }


def mean_of(values, name):
    return np.mean([own[name] for own in values.values()], axis=0)


@pytest.fixture(params=["consensus", "tree"])
def run(request):
    """Return a function that runs an epoch of five robots, and checks its centroid."""
    protocol = {"aggregation": request.param}
    swarm = make_swarm(on_graph(nx.wheel_graph(5), averages=AVERAGES, protocol=protocol))
    positions, sent = starting_positions(swarm), []
    agents = InProcessSwarm(swarm, entropy=KeyStream(b"averages"), wiretap=sent.append)

    def epoch(values, without=()):
        estimates = agents.run_epoch(positions, values=values, without=without)
        truth = np.mean([positions[name] for name in estimates], axis=0)
        assert all(math.dist(e.centroid, truth) < 1e-4 for e in estimates.values())
        return [estimate.averaged for estimate in estimates.values()]

    epoch.sent = sent
    return epoch


def test_each_average_keeps_its_own_tolerance(run):
    values = good_values(5)
    for averaged in run(values):
        assert averaged.withheld == {}
        for name, tolerance in {"charge": 1e-4, "wind": 1e-4, "field": 1e-12}.items():
            assert averaged.values[name] == pytest.approx(mean_of(values, name), abs=tolerance)


@pytest.mark.parametrize("bad", [(), (math.nan,), (math.inf,), (3e7,), (1e300,), (0.5, 0.5)])
def test_a_bad_value_withholds_only_its_average_and_names_its_robot(run, bad):
    values = good_values(5)
    values["r4"]["charge"] = bad
    for averaged in run(values):
        assert averaged.withheld == {"charge": "r4 has no good value"}
        assert averaged.values.keys() == {"wind", "field"}
        assert averaged.values["wind"] == pytest.approx(mean_of(values, "wind"), abs=1e-4)


def test_several_robots_without_a_value_are_counted(run):
    values = good_values(5)
    del values["r1"]["wind"], values["r2"]["wind"]
    assert run(values)[0].withheld["wind"].startswith("2 robots have no good value")
    assert set(run({})[0].withheld.values()) == {"no robot has a good value"}


def test_a_length_unlike_the_others_is_blamed(run):
    values = good_values(5)
    values["r2"]["wind"] = (1.0, 2.0, 3.0)
    for averaged in run(values):
        assert "differ in length" in averaged.withheld["wind"]
        assert 3 in averaged.odd_lengths["wind"]
        assert 2 not in averaged.odd_lengths["wind"]


def test_a_smaller_roster_averages_its_own_values_and_names_the_right_robot(run):
    values = good_values(5)
    del values["r2"], values["r5"]["charge"]
    averaged = run(values, without=["r2"])[0]
    assert averaged.values["wind"] == pytest.approx(mean_of(values, "wind"), abs=1e-4)
    assert averaged.withheld == {"charge": "r5 has no good value"}


def test_a_robot_without_values_sends_messages_of_the_same_sizes(run):
    def sizes(values):
        run.sent.clear()
        run(values)
        states = [m for m in run.sent if isinstance(m, Masked) and m.kind.name == "STATE"]
        return sorted((m.sender, m.receiver, len(m.sealed)) for m in states)

    assert sizes({}) == sizes(good_values(5)) != []


def test_the_last_of_many_robots_is_named():
    protocol = {"aggregation": "tree", "tolerance": 0.01}
    swarm = make_swarm(on_graph(nx.cycle_graph(120), averages=AVERAGES, protocol=protocol))
    values = good_values(120)
    del values["r120"]["charge"]
    estimates = InProcessSwarm(swarm).run_epoch(starting_positions(swarm), values=values)
    assert {e.averaged.withheld["charge"] for e in estimates.values()} == {"r120 has no good value"}
