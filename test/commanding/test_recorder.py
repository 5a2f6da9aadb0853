"""An operator's record of a simulated swarm, and the picture of it."""

import json
import math
import resource
import stat

import numpy as np
import pytest
from PIL import Image

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.commanding.goal_mux import GoalMux
from mwnppac_ros.commanding.recorder import Recorder
from mwnppac_ros.commanding.targets import Waypoint, order_to
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.control.reasons import HaltReason
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.states import State
from mwnppac_ros.viewing.record_picture import _STATES, record_figure
from mwnppac_ros.viewing.record_reader import read_record
from support.closed_loop import formation, ring
from support.whole_swarm import WholeSwarm

STARTED = "2026-03-01T22:00:00+01:00"
ODD = '$a_$ "é"'


class Watched(WholeSwarm):
    """An operator's node that records, and a second operator."""

    def __init__(self, path):
        document = formation(ring(3), None) | {"protocol": {"aggregation": "tree"}}
        document["robots"][ODD] = document["robots"].pop("r2")
        super().__init__(document)
        self.path, self.troubles, self.other = path, [], self.new_operator()
        self.network.admit(self.other)
        self.mux = GoalMux(self.swarm, self.network.operator, self.order)
        self.recorder = Recorder(path, self.swarm, self.now, STARTED)

    def order(self, order, within=5, by=None):
        given, out = (by or self.network.operator).give(order, self.now, within=within)
        self.network.send(OPERATOR, out)
        return given

    def step(self):
        super().step()
        self.mux.step(self.now)
        if self.steps % 5 == 0:
            entries = self.recorder.look(self.network.operator, self.mux.given, self.now)
            self.troubles.append(self.recorder.write(entries))

    def entries(self, key):
        lines = map(json.loads, self.path.read_text().splitlines()[1:])
        return [entry for entry in lines if key in entry]


@pytest.fixture
def watched(tmp_path):
    swarm = Watched(tmp_path / "night.jsonl")
    yield swarm.run(3)
    swarm.recorder.close()


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    swarm = Watched(tmp_path_factory.mktemp("night") / "night.jsonl").run(3)
    swarm.mux.go(order_to(swarm.swarm, Waypoint(2, 0, yaw=0.3)), swarm.now)
    swarm.given = [swarm.run(7).mux.given[-1]]
    for order, seconds in [
        (order_to(swarm.swarm, Waypoint(2, 3)), 2),
        (Order(subject=Subject.MOTION, stopped=True), 2),
        (Order(subject=Subject.MOTION), 7),
    ]:
        swarm.given.append(swarm.order(order, by=swarm.other))
        swarm.run(seconds)
    swarm.blind.add(ODD)
    swarm.run(4).kill("r1")
    swarm.run(5).recorder.close()
    return swarm


def test_it_holds_every_operators_orders_as_the_robots_call_them(night):
    own, other, stop, _ = (given.order.label for given in night.given)
    orders = night.entries("order")
    assert [entry.pop("time") for entry in orders] == pytest.approx(
        [3.3, 10.3, 12.3, 14.3], abs=0.5
    )
    assert orders == [
        {"order": "goal", "label": own, "own": True, "goal": [2, 0, None], "yaw": 0.3},
        {"order": "goal", "label": other, "own": False},
        {"order": "stop", "label": stop},
        {"order": "resume", "ends": [stop]},
    ]


def test_it_holds_the_centroids_path_and_no_robots_position(night):
    trail = np.array(night.trail)[..., :3]
    seen = [entry for entry in night.entries("centroid") if entry["centroid"]]
    assert 8 < len(seen) < 20
    for entry in seen:
        true = trail[round(entry["time"] / 0.05) - 1]
        assert math.dist(entry["centroid"], true.mean(axis=0)) < 0.15
    assert math.dist(seen[-1]["centroid"], (2, 3, 0)) < 0.1
    lists = {key for e in night.entries("time") for key, v in e.items() if isinstance(v, list)}
    assert lists == {"centroid", "goal", "ends", "robots"}
    assert stat.S_IMODE(night.path.stat().st_mode) == 0o600


def test_it_holds_each_robots_states_with_their_reasons(night):
    def state_at(time, robot):
        spells = (s for s in read_record(night.path).spells if s.robot == robot)
        return next((s.state, s.why) for s in spells if s.start <= time < s.end)

    assert state_at(5, "r1") == state_at(18, "r1") == ("running", "")
    assert state_at(13.5, "r1") == ("stopped", "by the operator")
    assert (state_at(24, ODD)[0], state_at(24, "r0")[0]) == ("no pose", "waiting")
    assert state_at(read_record(night.path).end - 0.5, "r1") == ("missing", "not heard")
    assert len(night.entries("state")) < 25


def test_the_picture_has_the_marks_and_the_reasons(night):
    figure = record_figure(read_record(night.path))
    ground, reasons, orders, states = figure.axes
    assert set(_STATES) == set(State)
    kinds = ["goal", "goal (another operator)", "stop", "resume"]
    assert [label.get_text() for label in orders.get_yticklabels()] == kinds
    assert ground.lines[2].get_xydata() == pytest.approx(np.array([[2, 0]]), abs=0.3)
    assert [label.get_text() for label in states.get_yticklabels()] == [*night.swarm.names]
    assert f"22:00:12, {ODD}, r0, r1: stopped: by the operator" in reasons.texts[0].get_text()


@pytest.mark.parametrize(
    ("changed", "lost"),
    [
        (lambda data: data[:-9], 1),
        (lambda data: data[:-9] + bytes(4096), 1),
        (lambda data: data.replace(b'"robots":["r1"]', b'"time":NaN', 1), 1),
        (lambda data: data.decode().replace("\n", "\r\n\r\n").encode("utf-16"), 0),
    ],
)
def test_a_cut_or_a_copy_costs_no_more_than_a_line(night, tmp_path, changed, lost):
    (tmp_path / "copy").write_bytes(changed(night.path.read_bytes()))
    record = read_record(tmp_path / "copy")
    assert (len(record.damaged), record.marks) == (lost, read_record(night.path).marks)


def test_plot_draws_a_cut_record_and_replaces_nothing(night, mwnppac, tmp_path):
    (file := tmp_path / "cut.jsonl").write_bytes(night.path.read_bytes()[:-9])
    code, _, err = mwnppac("plot", file)
    assert (code, Image.open(tmp_path / "cut.jsonl.png").format) == (0, "PNG")
    assert f"damaged are left out: {len(file.read_text().splitlines())}." in err
    assert mwnppac("plot", file)[0] == mwnppac("plot", file, tmp_path / "a.gif")[0] == 2


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("", 2, "does not begin as a record does"),
        ('{"mwnppac_record": 1, "started": "noon", "robots": []}', 2, "does not begin as"),
        ('{"mwnppac_record": 2}', 2, "reads formats up to 1. Upgrade"),
        (json.dumps({"mwnppac_record": 1, "started": STARTED, "robots": ["a"]}), 0, "Wrote"),
    ],
)
def test_a_file_with_nothing_to_draw(mwnppac, tmp_path, text, code, words):
    (tmp_path / "file").write_text(text)
    result = mwnppac("plot", tmp_path / "file")
    assert (result[0], words in result[2]) == (code, True)


def test_a_time_in_which_nothing_was_recorded_stays_blank(night, tmp_path):
    later = '{"time": 3600, "centroid": [5, 5, 0]}\n{"time": 3630, "centroid": [5, 5, 0]}\n'
    (tmp_path / "slept").write_text(night.path.read_text() + later)
    record = read_record(tmp_path / "slept")
    assert not [spell for spell in record.spells if spell.start < 1000 < spell.end]
    assert [spell.state for spell in record.spells if spell.robot == "r1"][-2:] == ["missing"] * 2


def test_a_stream_of_goals_is_thinned_and_a_rest_adds_next_to_nothing(watched):
    for _ in range(50):
        watched.mux.drive((0.3, 0.0, 0.0), 0.0, watched.now, body=True)
        watched.run(0.1)
    orders = watched.run(3).entries("order")
    assert 4 <= len(orders) <= 7
    assert (all(entry["own"] for entry in orders), orders[-1]["order"]) == (True, "hold")
    before = len(watched.entries("time"))
    assert len(watched.run(31).entries("time")) == before + 1


def test_a_full_disk_leaves_a_gap_and_no_broken_line(watched):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (watched.path.stat().st_size + 20, limits[1]))
    try:
        watched.order(Order(subject=Subject.MOTION, stopped=True), by=watched.other)
        watched.run(2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "has a gap: it cannot be written (File too large)" in watched.troubles[-1]
    assert watched.run(1).troubles[-1] == ""
    assert [(e["order"], e["earlier"]) for e in watched.entries("order")] == [("stop", True)]
    assert watched.entries("state")[-1]["state"] == "stopped"


def test_a_halt_is_recorded_with_its_robot_and_a_restart_is_no_order(watched):
    watched.cores["r1"].controller._halt.reason = HaltReason.ODOMETRY_RESET
    watched.run(2).order(Order(subject=Subject.MOTION), by=watched.other)
    halt, resume = watched.run(2).entries("order")
    assert (halt["order"], halt["robot"], resume["ends"]) == ("halt", "r1", [halt["label"]])

    watched.mux.go(order_to(watched.swarm, Waypoint(9, 0)), watched.now)
    watched.run(2).start(*watched.swarm.names)
    assert len(watched.run(5).entries("order")) == 3
    assert "every robot has restarted" in watched.entries("state")[-1]["why"]


def test_it_replaces_nothing(night):
    before = night.path.read_bytes()
    with pytest.raises(InputError, match="exists, and a record replaces nothing"):
        Recorder(night.path, night.swarm, 0, STARTED)
    assert night.path.read_bytes() == before
