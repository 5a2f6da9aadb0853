import math
import re
import sys
from dataclasses import replace

import pytest

from mwnppac_ros import ControlLaw, FormationLaw
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.law import law_maker
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.reasons import Doubt, HaltReason, PoseProblem, StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.reports import REPORT_TEXT_BYTES
from mwnppac_ros.swarm.fields import keys_of
from support.reference import SECTIONS
from support.swarms import make_swarm

POSE, GO = Pose(position=(1.0, 2.0, 3.0), yaw=0.5), ActiveOrders(goal=None)
ESTIMATE = Estimate(
    epoch=1,
    roster=("a", "b", "c"),
    centroid=(5.0, 2.0, 3.0),
    velocity=(0.5, 0.0, 0.0),
    mean_slot=(0.0, 0.0, 0.0),
    steps=6,
    sampled=0.0,
    stamp=0,
)


def make(law=None, **settings):
    swarm = make_swarm({"robots": {"a": {"slot": [0, 0], **settings}, "b": {}, "c": {}}})
    controller = Controller(
        settings=Settings(swarm.robots["a"]),
        entropy=KeyStream(b"votes"),
        swarm=swarm,
        law=law or FormationLaw(),
    )
    controller.take_estimate(ESTIMATE, 0.0)
    return controller


def test_a_twist_is_in_the_robots_own_frame():
    forward, left, _ = make().steer(replace(POSE, yaw=math.pi / 2), GO, 0.1).linear
    assert forward == pytest.approx(0)
    assert left < 0  # It faces north, and its place is to the east.


@pytest.mark.parametrize(
    ("pose", "orders", "now", "reason"),
    [
        (PoseProblem.STALE, GO, 0.2, "pose is stale"),
        (replace(POSE, arrived=1.1), GO, 1.1, "no fresh centroid"),
        (POSE, GO, 0.6, "older than `steer_timeout`"),
        (replace(POSE, undated=True), GO, 0.2, "`pose_frame`"),
        (POSE, ActiveOrders(None, stopped=True), 0.2, "operator"),
        (replace(POSE, yaw=None), GO, 0.2, "no heading"),
    ],
)
def test_it_stops_at_once_and_says_why(pose, orders, now, reason):
    controller = make()
    assert controller.steer(POSE, GO, 0.1) != Velocity()
    assert controller.steer(pose, orders, now) == Velocity()
    assert reason in controller.stopped_because


def test_avoidance_with_no_scan_stops():
    controller = make(avoid=True)
    assert controller.steer(POSE, GO, 0.1) == Velocity()
    assert "scan" in controller.stopped_because


def test_an_estimate_that_is_not_finite_is_ignored():
    controller = make()
    controller.take_estimate(replace(ESTIMATE, centroid=(math.nan, 0.0, 0.0)), 1.0)
    assert controller.steer(replace(POSE, arrived=1.1), GO, 1.1) == Velocity()
    assert "no fresh centroid" in controller.stopped_because


def test_a_set_point_holds_the_last_good_pose_and_is_never_a_zero_pose():
    controller = make(command_type="PoseStamped")
    assert controller.steer(PoseProblem.NO_POSE, GO, 0.0) is None
    assert controller.steer(POSE, GO, 0.1).position[0] > 1
    assert controller.steer(PoseProblem.NOT_FINITE, GO, 0.2) == SetPoint((1, 2, 3), 0.5)


def test_a_held_set_point_does_not_drift_with_the_robot():
    controller = make(command_type="PoseStamped")
    controller.steer(POSE, GO, 0.1, held=True)
    blown = replace(POSE, position=(1.3, 2.0, 2.8))
    assert controller.steer(blown, GO, 0.2, held=True).position == (1, 2, 3)


def test_a_set_point_needs_no_heading():
    command = make(command_type="PoseStamped").steer(replace(POSE, yaw=None), GO, 0.1)
    assert command.position[0] > 1
    assert command.yaw == 0


@pytest.mark.parametrize(
    "result",
    [lambda: 1 / 0, sys.exit, lambda: [math.nan, 0, 0], lambda: [1, 2], lambda: None, lambda: "go"],
)
def test_a_faulty_law_stops_the_robot(result):
    controller = make(type("Faulty", (ControlLaw,), {"velocity": lambda *_: result()})())
    assert controller.steer(POSE, GO, 0.1) == Velocity()
    assert "control law" in controller.stopped_because


def test_the_centroid_can_be_carried_forward():
    assert ESTIMATE.centroid_at(0.2) == pytest.approx((5.1, 2, 3))


@pytest.mark.parametrize(
    ("text", "name", "complaint"),
    [
        ("", "Mine", "no subclass"),
        ("class Mine: pass", "Mine", "no subclass"),
        ("import nothing_of_this_name", "Mine", "ModuleNotFoundError"),
        ("from mwnppac_ros import ControlLaw\nclass Mine(ControlLaw): pass", "Mine", "velocity"),
        ("", "", "names no class"),
    ],
)
def test_a_law_that_cannot_load_is_refused(tmp_path, text, name, complaint):
    (tmp_path / "law.py").write_text(text)
    with pytest.raises(InputError, match=complaint):
        law_maker(f"{tmp_path}/law.py:{name}")()


def test_a_law_from_a_file_keeps_its_globals(tmp_path):
    (tmp_path / "law.py").write_text(
        "import math\nfrom mwnppac_ros import ControlLaw\n"
        "class Mine(ControlLaw):\n    def velocity(self, s): return [math.sqrt(4), 0, 0]\n"
    )
    assert law_maker(f"{tmp_path}/law.py:Mine")().velocity(None) == [2, 0, 0]


def test_a_hold_does_not_follow_the_pose_however_far_that_goes():
    controller = make(command_type="PoseStamped")
    controller.steer(POSE, GO, 0.1, held=True)
    carried = replace(POSE, position=(9.0, 2.0, 3.0))
    assert controller.steer(carried, GO, 0.2, held=True) is None
    assert controller.reason is StopReason.OFF_SET_POINT
    near = replace(POSE, position=(3.0, 2.0, 3.0))
    assert controller.steer(near, GO, 0.3, held=True).position == (1, 2, 3)


def test_an_estimate_from_long_ago_is_not_fresh():
    controller = make()
    controller.take_estimate(ESTIMATE, 60.0)
    assert controller.steer(replace(POSE, arrived=60.1), GO, 60.1) == Velocity()
    assert (controller.reason, controller.fault) == (StopReason.NO_CENTROID, "")


def test_a_law_that_raises_is_placed_and_not_quoted():
    class Chatty(ControlLaw):
        def velocity(self, situation):
            raise ValueError(situation.position)

    controller = make(Chatty())
    controller.steer(POSE, GO, 0.1)
    line = Chatty.velocity.__code__.co_firstlineno + 1
    assert controller.fault == f"the control law raised ValueError at test_controller.py:{line}"


@pytest.mark.parametrize("yaw", [0.0, math.pi, None])
def test_a_world_frame_velocity_ignores_the_heading_and_needs_none(yaw):
    east, north, _ = make(command_frame="world").steer(replace(POSE, yaw=yaw), GO, 0.1).linear
    assert (east, north) == pytest.approx((0.1, 0))


def test_a_robot_that_may_not_climb_is_never_told_to():
    high = replace(POSE, position=(1.0, 2.0, 3.5))
    assert make().steer(high, GO, 0.1).linear[2] < 0
    assert make(command_vertical=False).steer(high, GO, 0.1).linear[2] == 0


@pytest.mark.parametrize("kind", ["Twist", "PoseStamped"])
def test_it_can_fall_silent_after_a_stop_and_goes_on_from_where_it_was_driven(kind):
    controller, stop = make(silent_after=0.5, command_type=kind), ActiveOrders(None, stopped=True)
    sent = [controller.steer(replace(POSE, arrived=k / 8), stop, k / 8) for k in range(8)]
    assert [command is None for command in sent] == [False] * 5 + [True] * 3
    driven = replace(POSE, position=(-9.0, 2.0, 3.0), arrived=9.0)
    controller.take_estimate(replace(ESTIMATE, sampled=9.0), 9.0)
    command = controller.steer(driven, GO, 9.0)
    if kind == "PoseStamped":
        assert (command.position, controller.reason) == ((-9, 2, 3), StopReason.SETTLING)
    else:
        assert command.linear[0] > 0


@pytest.mark.parametrize("text", [*PoseProblem, *StopReason, *HaltReason, *Doubt], ids=repr)
def test_every_reason_fits_a_report_names_real_keys_and_holds_no_number(text):
    keys = {key for section in SECTIONS.values() for key in keys_of(section)}
    assert set(re.findall(r"`(?:protocol\.)?(\w+)[^`]*`", text)) <= keys
    assert len(text.encode()) <= REPORT_TEXT_BYTES
    assert not re.search(r"\d", text)
