"""What a member can work out from the sums of the user's averages, withheld ones included."""

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.epochs import averages, quantities
from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
from support.swarms import make_swarm, on_graph

VALUES = {"r1": (0.91, 5.0), "r2": (0.37, 6.0), "r3": (0.64, 7.0), "r4": (0.12, 8.0)}


@pytest.fixture(params=["consensus", "tree"])
def sums(request, monkeypatch):
    """Return a function that runs an epoch and gives the sums that a member's memory holds."""
    seen = []

    def outcome(swarm, means, roster):
        seen.append(len(roster) * np.array(means[:2]))
        return averages.outcome(swarm, means, roster)

    monkeypatch.setattr(quantities, "outcome", outcome)
    keys = {"averages": {"v": {"topic": "v"}}, "protocol": {"aggregation": request.param}}
    swarm = make_swarm(on_graph(nx.complete_graph(4), **keys))
    agents, positions = InProcessSwarm(swarm, entropy=KeyStream(b"sums")), starting_positions(swarm)

    def epoch(values, without=()):
        named = {name: {"v": value} for name, value in values.items()}
        agents.run_epoch(positions, values=named, without=without)
        return seen[-1]

    return epoch


@pytest.mark.parametrize("lacking", [(), (0.12,)], ids=["no value", "a short one"])
def test_the_sum_while_a_value_is_lacking_does_not_give_it_away(sums, lacking):
    whole = sums(VALUES)
    errors = [(whole - sums(VALUES | {"r4": lacking}))[1] - 8.0 for _ in range(30)]
    assert np.std(errors) > 5e6
    assert np.min(np.abs(np.diff(errors))) > 1  # The noise is new in each epoch.


def test_with_zeros_in_place_of_noise_it_would(sums, monkeypatch):
    monkeypatch.setattr(averages, "_noise", lambda _: 0.0)
    assert sums(VALUES) - sums(VALUES | {"r4": ()}) == pytest.approx(VALUES["r4"], abs=1e-3)


def test_a_value_that_changes_alone_shows_its_change(sums):
    assert sums(VALUES | {"r2": (0.35, 6.0)}) - sums(VALUES) == pytest.approx((-0.02, 0), abs=1e-3)


def test_a_change_of_roster_gives_the_leavers_values_away(sums):
    assert sums(VALUES) - sums(VALUES, without=["r3"]) == pytest.approx(VALUES["r3"], abs=1e-3)
