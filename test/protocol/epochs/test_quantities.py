"""The table of what an epoch averages is the only place that knows its rows."""

import os
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.protocol import shared_config
from mwnppac_ros.protocol.epochs import quantities, runner
from mwnppac_ros.protocol.epochs.quantities import Own, Quantity, inputs, quantities_of, row_count
from mwnppac_ros.protocol.messages import Estimate, FormationState, Kind, Masked, Sample
from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
from mwnppac_ros.swarm.model import Robot
from support.protocol.traffic import TAG_BYTES
from support.swarms import make_swarm, on_graph


def test_the_numbers_travel_as_position_slot_velocity_further_slots_and_formation_state():
    shapes = {"shapes": {"vee": "private"}}
    swarm = make_swarm({"robots": {name: {"slot": "private"} for name in "abc"}} | shapes)
    robot = Robot(name="a", slot=(4, 5, 6), slots={"vee": (10, 11, 12)})
    sample = Sample(
        position=(1, 2, 3), velocity=(7, 8, 9), formation=FormationState(*range(13, 26))
    )
    own = Own(robot, sample, swarm.names, os.urandom)
    assert inputs(quantities_of(swarm), own).ravel().tolist() == [*range(1, 26), 0, 0]


def test_a_further_quantity_is_one_more_row(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Wider(Estimate):
        squares: tuple

    row = Quantity("squares", 3, lambda own: np.square(own.sample.position))
    for module in (quantities, shared_config):
        monkeypatch.setattr(module, "quantities_of", lambda swarm: (*quantities_of(swarm), row))
    monkeypatch.setattr(runner, "Estimate", Wider)
    swarm, sent = make_swarm(on_graph(nx.cycle_graph(4))), []
    positions = starting_positions(swarm)
    estimates = InProcessSwarm(swarm, wiretap=sent.append).run_epoch(positions)
    truth = np.square(list(positions.values())).mean(axis=0)
    assert estimates["r2"].squares == pytest.approx(truth, abs=1e-4)
    sizes = {len(m.sealed) for m in sent if isinstance(m, Masked) and m.kind == Kind.STATE}
    rows = row_count(quantities.quantities_of(swarm))
    assert sizes == {rows * 6 * 8 + TAG_BYTES} == {4 * 6 * 8 + 16}
