"""The table of what an epoch averages is the only place that knows its rows."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.protocol.epochs import quantities, runner
from mwnppac_ros.protocol.epochs.quantities import QUANTITIES, Quantity, inputs, state_bytes
from mwnppac_ros.protocol.links.link import TAG_BYTES
from mwnppac_ros.protocol.messages import Estimate, Kind, Masked, Sample
from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
from mwnppac_ros.swarm.model import Robot
from support.swarms import make_swarm, on_graph


def test_the_rows_travel_as_position_slot_velocity_and_pace():
    sample = Sample(position=(1, 2, 3), velocity=(7, 8, 9), brake=0.5)
    assert inputs(QUANTITIES, Robot(name="a", slot=(4, 5, 6)), sample).ravel().tolist() == [
        *range(1, 10),
        0.5,
        1,
        0,
    ]


def test_a_further_quantity_is_one_more_row(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Wider(Estimate):
        squares: tuple

    row = Quantity("squares", lambda _, sample: np.square(sample.position))
    monkeypatch.setattr(quantities, "QUANTITIES", (*QUANTITIES, row))
    monkeypatch.setattr(runner, "Estimate", Wider)
    swarm, sent = make_swarm(on_graph(nx.cycle_graph(4))), []
    positions = starting_positions(swarm)
    estimates = InProcessSwarm(swarm, wiretap=sent.append).run_epoch(positions)
    truth = np.square(list(positions.values())).mean(axis=0)
    assert estimates["r2"].squares == pytest.approx(truth, abs=1e-4)
    sizes = {len(m.sealed) for m in sent if isinstance(m, Masked) and m.kind == Kind.STATE}
    assert sizes == {state_bytes(swarm) + TAG_BYTES} == {4 * 6 * 8 + 16}
