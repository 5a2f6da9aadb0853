"""What the live page shows of one robot is what it received, and what the audit makes of that."""

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.audit.perspective import Perspectives
from mwnppac_ros.protocol.messages import Kind, Masked
from mwnppac_ros.simulation.in_process import starting_positions
from support.swarms import make_swarm, on_graph
from support.taps import tapped_epoch


def seen_by_r2(tmp_path, graph, *, without=(), **keys):
    swarm = make_swarm(on_graph(graph, **keys))
    insides, wire = tapped_epoch(swarm, starting_positions(swarm), tmp_path, without=without)
    return Perspectives(swarm).of("r2", insides), wire


def test_the_messages_are_those_on_the_wire(tmp_path):
    seen, wire = seen_by_r2(tmp_path, nx.cycle_graph(5), protocol={"links": "clear"})
    states = [m for m in wire if isinstance(m, Masked) and m.kind == Kind.STATE]
    sent = {(m.sender, m.step): [*np.frombuffer(m.y)[3:6]] for m in states if m.receiver == "r2"}
    assert {(m.sender, m.step): [*m.y] for m in seen.received} == sent
    assert {sender for sender, _ in sent} == {"r1", "r3"}


@pytest.mark.parametrize("aggregation", ["consensus", "tree"])
def test_a_leaf_is_found_and_the_others_are_not(tmp_path, aggregation):
    graph = nx.cycle_graph(4)
    graph.add_edge(1, 4)
    keys = {"accept_exposed": ["r5"], "protocol": {"aggregation": aggregation}}
    guesses = seen_by_r2(tmp_path, graph, **keys)[0].guesses
    assert guesses.pop("r5").error < 1e-3
    assert guesses.keys() == {"r1", "r3", "r4"}
    assert all(guess.error > 100 > guess.centroid_error for guess in guesses.values())


def test_a_robot_that_is_out_gets_no_guess(tmp_path):
    seen, _ = seen_by_r2(tmp_path, nx.complete_graph(5), without=["r1"])
    assert seen.guesses.keys() == {"r3", "r4", "r5"}


def test_robots_that_wrote_different_epochs_give_nothing(tmp_path):
    swarm = make_swarm(on_graph(nx.cycle_graph(3)))
    insides, _ = tapped_epoch(swarm, starting_positions(swarm), tmp_path)
    late = insides["r3"]._replace(epoch=insides["r3"].epoch + 1)
    assert Perspectives(swarm).of("r2", insides | {"r3": late}) is None
    assert Perspectives(swarm).of("r2", {"r2": insides["r2"]}) is None
