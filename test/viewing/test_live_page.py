"""What the live page holds, read from its scene and its cards."""

import asyncio
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from mwnppac_ros.audit.perspective import Perspectives
from mwnppac_ros.protocol.orders.states import Condition, State
from mwnppac_ros.simulation.in_process import starting_positions
from mwnppac_ros.simulation.places import Target, places
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.viewing.live import cards
from mwnppac_ros.viewing.live.moment import Moment
from mwnppac_ros.viewing.live.page import Page
from mwnppac_ros.viewing.live.scene import Scene
from mwnppac_ros.viewing.live.server import PrivateServer
from support.swarms import DEMO, make_swarm
from support.taps import tapped_epoch


def moment_of(swarm, folder, viewer):
    positions = starting_positions(swarm)
    poses = np.array([(*position, 0) for position in positions.values()])
    return Moment(
        poses=poses,
        target=Target((3, 1.5, 0)),
        places=places(swarm, (3, 1.5, 0)),
        centroids=dict.fromkeys(swarm.names, tuple(poses[:, :3].mean(axis=0))),
        rate=10,
        collisions=0,
        conditions={name: Condition(State.WAITING, 1, f"for {viewer}") for name in swarm.names},
        arrived=False,
        out=frozenset(),
        leg="",
        viewer=viewer,
        perspective=Perspectives(swarm).of(viewer, tapped_epoch(swarm, positions, folder)[0]),
    )


@pytest.fixture
def server():
    server = PrivateServer(0, "test")
    yield server
    server.stop()


def test_seen_as_a_robot_nothing_is_drawn_where_another_is(server, tmp_path):
    swarm = load_swarm(DEMO)
    moment = moment_of(swarm, tmp_path, "r2")
    scene = Scene(server, swarm, moment.poses[:, :3])
    scene.remember(moment.poses + np.array([0.1, 0, 0, 0]))
    scene.remember(moment.poses)

    scene.show(replace(moment, viewer=None, perspective=None, out=frozenset(["r1"])))
    assert np.allclose([body.position[:2] for body in scene.bodies], moment.poses[:, :2])
    assert (len(scene.edges.handle.points), len(scene.trails.handle.points)) == (6, 6)
    assert [label.text for label in scene.labels[:2]] == ["r1 (out)", "r2"]
    assert scene.walls.visible

    scene.show(moment)
    assert [body.visible for body in scene.bodies] == [name == "r2" for name in swarm.names]
    assert not scene.edges.handle.visible
    assert not scene.walls.visible
    for lines, own in (scene.trails, moment.poses[1, :3]), (scene.places, moment.places[1]):
        assert np.abs(lines.handle.points - own).max() < 0.2
    assert [label.visible for label in scene.labels] == [True, True, True, False, True, False]
    for k in (0, 2, 4):  # Of those that are not its neighbours, it has no estimate.
        ends = scene.labels[k].position, moment.perspective.guesses[swarm.names[k]].position
        tag, way = (end[:2] - moment.poses[1, :2] for end in ends)
        assert tag / np.linalg.norm(tag) == pytest.approx(way / np.linalg.norm(way), abs=0.01)


def test_quick_presses_are_all_carried_out_and_a_resume_counts_from_its_press(server, monkeypatch):
    controls, threads, clock = Mock(), Mock(), Mock()
    monkeypatch.setattr("mwnppac_ros.viewing.live.page.Thread", threads)
    monkeypatch.setattr("mwnppac_ros.viewing.live.page.time", clock)
    Page(server, load_swarm(DEMO), np.zeros((1, 3)), controls)
    (row,) = (r for r in server.gui._gui_input_handle_from_uuid.values() if r.label == "Drive")
    for second, label in enumerate(("Resume", "Stop", "↺ Left")):
        row._impl.value, clock.monotonic.return_value = label, second
        asyncio.run(row._impl.update_cb[0](None))
    for thread in reversed(threads.call_args_list):  # They get their turns late, and out of order.
        thread.kwargs["target"](*thread.kwargs["args"])
    assert [name for name, _, _ in controls.method_calls] == ["turn", "stop", "resume"]
    controls.resume.assert_called_with(2)


def test_names_stay_text(tmp_path):
    name = "<img src=x onerror=go()>"
    robots = {n: {"position": [k, 0]} for k, n in enumerate([name, "<img a>", "c"])}
    swarm = make_swarm({"robots": robots})
    moment = moment_of(swarm, tmp_path, name)
    for card in (
        cards.notes(swarm, replace(moment, out=frozenset([name])), refusal=f"`{name}`"),
        cards.overview(swarm, moment),
        cards.insight(swarm, name, moment.perspective),
        cards.insight(swarm, name, None),
    ):
        assert "&lt;img src=x onerror=go()&gt;" in card
        assert "<img" not in card
