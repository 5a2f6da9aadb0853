"""What the pictures hold, read from their figures."""

from io import BytesIO

import networkx as nx
import numpy as np
import pytest
from PIL import Image

from mwnppac_ros.protocol.epochs.quantities import POSITION
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.simulation.in_process import EpochTrace, InProcessSwarm, starting_positions
from mwnppac_ros.simulation.scoreboard import Scoreboard, Thinned
from mwnppac_ros.viewing.epoch_picture import epoch_figure
from mwnppac_ros.viewing.run_picture import RunFigure, run_picture
from support.swarms import PAPER, PAPER_CENTROID, make_swarm, on_graph

START = np.array([[0.0, 0, 0], [3, 0, 0], [0, 3, 0]])


def drifting(seconds, *, velocity=(1, 0, 0), slots=True, estimates=True):
    """Three robots drift. r2's centroid is 0.25 m off, and r3 has no slot."""
    document = on_graph(nx.cycle_graph(3), START)
    if slots:
        document["robots"]["r1"]["slot"], document["robots"]["r2"]["slot"] = [10, 0], [12, 0]
    swarm = make_swarm(document)
    board = Scoreboard(swarm)
    for tick in range(10 * seconds + 1):
        stamp, positions = (10_000 + tick) * 10**8, START + np.multiply(velocity, tick / 10)
        if estimates:
            centroid, zero = tuple(positions.mean(axis=0) + np.array([0, 0.25, 0])), (0, 0, 0)
            rest = {"velocity": zero, "mean_slot": zero, "steps": 6, "sampled": 0, "stamp": stamp}
            board.add_estimate(
                "r2", Estimate(epoch=1, roster=swarm.names, centroid=centroid, **rest), 0
            )
        board.add_truth(stamp, positions)
    return board.history


@pytest.mark.parametrize("protocol", ["{}", "{opening: paper, gains: paper, extent: 1}"])
def test_an_epoch_shows_the_real_errors_and_messages(protocol):
    swarm = make_swarm(f"{PAPER.read_text()}protocol: {protocol}\n")
    positions, steps, sent = starting_positions(swarm), checked_schedule(swarm).steps, {}
    trace = EpochTrace(swarm, positions, sender="r3")

    def observe(message):
        trace.observe(message)
        if (message.sender, message.receiver) == ("r3", "r1"):
            sent[message.step] = message.y[POSITION][3:]

    estimates = InProcessSwarm(swarm, observer=observe).run_epoch(positions)
    trace.finish({name: estimate.centroid for name, estimate in estimates.items()})
    graph, errors, position, messages = epoch_figure(trace).axes

    assert len(graph.collections[0].get_segments()) == 6
    for line, start in zip(errors.lines[:5], positions.values(), strict=True):
        at, values = line.get_data()
        assert (at[-1], len(at) <= 1051) == (steps, True)
        assert values[0] == pytest.approx(np.linalg.norm(np.subtract(start, PAPER_CENTROID)))
        assert np.isfinite(values).all()
        assert values[-1] < 1e-4
    assert tuple(line.get_ydata()[0] for line in position.lines) == positions["r3"]
    assert messages.get_title() == "What r3 sends to r1"
    drawn = np.transpose([line.get_ydata() for line in messages.lines])
    assert np.array_equal(drawn, [sent[step] for step in messages.lines[0].get_xdata()])
    assert all("(m)" in axis.get_ylabel() for axis in (graph, errors, position, messages))


def test_a_run_shows_robots_slots_and_centroids_at_each_moment():
    run = RunFigure(drifting(2))
    for frame, moved in ((20, 2.0), (5, 0.5)):
        run.show(frame)
        assert np.allclose(run.robots.get_offsets(), START[:, :2] + (moved, 0))
        assert np.allclose(run.slots.get_offsets(), [[moved, 1], [moved + 2, 1]])
        assert np.allclose(run.truth.get_xydata()[[0, -1]], [[1, 1], [1 + moved, 1]])
        assert np.allclose(run.estimates.get_offsets(), [[1 + moved, 1.25]])
    distances, errors = run.charts
    assert [line.get_ydata()[-1] for line in distances.lines] == pytest.approx([1, 2**0.5])
    assert errors.lines[1].get_ydata() == pytest.approx([0.25] * 21)
    assert errors.get_xlabel() == "time (s)"


def test_height_gets_a_chart_and_missing_slots_get_none():
    run = RunFigure(drifting(1, velocity=(0, 0, 2), slots=False))
    assert [chart.get_ylabel() for chart in run.charts] == ["z (m)", "error (m)"]
    assert run.charts[0].lines[0].get_ydata()[-1] == 2


@pytest.mark.parametrize(("seconds", "frames"), [(0, 1), (1, 11)])
def test_an_animation_has_a_frame_for_each_moment_even_with_no_centroid(seconds, frames):
    history = drifting(seconds, slots=False, estimates=False)
    assert Image.open(BytesIO(run_picture(history, ".GIF"))).n_frames == frames


@pytest.mark.parametrize("limit", [7, 50])
def test_a_long_series_is_thinned_evenly_and_keeps_both_ends(limit):
    series = Thinned(limit)
    for number in range(1000):
        series.add(number)
        items = series.items
        assert (items[0], items[-1]) == (0, number)
        assert min(number, limit // 2) < len(items) <= limit + 1
        assert len(set(np.diff(items[:-1]))) <= 1
