"""A key either takes effect or is named."""

import numpy as np
import pytest
import yaml

from mwnppac_ros import Simulation
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.unused import ON_LOOPBACK, WITHOUT_ROS, unused_keys
from support.operated import lined_up
from support.swarms import DEMO, make_swarm

GNSS = {"pose_type": "NavSatFix", "command_type": "Twist"}
OF_A_ROBOT = [
    ({}, {"scan_yaw": 1, "scan_timeout": 0.1}, {"avoid": True}),
    ({"command_type": "Twist"}, {"autopilot_topic": "local"}, {}),
    ({"supervise": False}, {"motion_margin": 0, "progress_timeout": 0.1}, {}),
    ({"command_type": "PoseStamped"}, {"command_frame": "world"}, {}),
    ({"pose_frame": "base"}, {"pose_type": "NavSatFix", "max_pose_error": 0.001}, {}),
    ({"pose_type": "PoseStamped"}, {"max_pose_error": 0.001}, {}),
    (GNSS, {"heading_noise": 0.5}, {}),
    (GNSS, {"origin": {"position": [3, 3]}, "pose_axes": "ned"}, {"pose_type": "Odometry"}),
    ({"slot": None}, {"command_vertical": False, "gain": 9, "arrive_within": 5}, {}),
]


def with_r1(*keys):
    merged = {"pose_noise": 0.01} | {key: value for each in keys for key, value in each.items()}
    return lined_up([5, 0], {"r1": merged}, datum=[48, 11, 500])


@pytest.mark.parametrize(("idle", "keys", "active"), OF_A_ROBOT)
def test_a_robots_key_is_named_just_where_it_changes_nothing(idle, keys, active):
    ((named, text),) = unused_keys(make_swarm(with_r1(idle, keys)))
    assert (set(named.split(", ")), text[:23]) == (set(keys), "No effect on r1, since ")
    assert unused_keys(make_swarm(with_r1(active, keys))) == []
    runs = [Simulation(with_r1(idle, extra), seed=1) for extra in ({}, keys)]
    for run in runs:
        run.run(1.5)
    assert np.array_equal(runs[0].poses["r1"], runs[1].poses["r1"])
    assert np.array_equal(runs[0].estimates["r2"].centroid, runs[1].estimates["r2"].centroid)
    assert len(runs[0].estimates["r2"]) > 5


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"protocol": {"quorum": 3, "start_wait": 1}}, "start_wait, quorum"),
        ({"protocol": {"quorum": 3, "roster": "elastic"}}, None),
        ({"protocol": {"opening": "paper", "mask_scale": 5}}, "mask_scale"),
        ({"protocol": {"opening": "paper"}}, None),
        ({"datum": [48, 11], "defaults": {"pose_type": "Odometry"}}, "datum"),
        ({"datum": [48, 11]}, None),
        ({"robots": {"a": {}, "b": {}, "c": {}}, "goal": [1, 1]}, "goal"),
        ({"defaults": {"track_topic": "/odom"}}, "track_topic"),
    ],
)
def test_so_is_a_key_of_the_swarm(keys, named):
    assert [keys for keys, _ in unused_keys(make_swarm(lined_up() | keys))] == [named] * bool(named)


def test_every_command_says_so_and_adds_what_it_has_no_use_for(mwnppac, tmp_path, caplog):
    path, keys = tmp_path / "swarm.yaml", {"scan_yaw": 1, "motor_lag": 0.1, "centroid_frame": "c"}
    path.write_text(yaml.safe_dump(lined_up([1, 0], defaults=keys)))
    laser = "scan_yaw: No effect on r1, r2, r3, since a robot reads its laser only"
    assert laser in " ".join(mwnppac("check", path)[1].split())
    for words, also in [
        (("provision", path, tmp_path / "out"), "no robot knows of them: motor_lag, position."),
        (("simulate", path), "motor_lag: No effect on r1, r2, r3, since one epoch"),
        (("simulate", path, "--duration", 0.1), "centroid_frame: No effect on r1, r2, r3"),
    ]:
        caplog.clear()
        said = mwnppac(*words)[1] + caplog.text
        assert (f"{path}: {laser}" in said, also in said) == (True, True)


def test_the_demo_sets_no_key_in_vain():
    assert unused_keys(load_swarm(DEMO), ON_LOOPBACK, WITHOUT_ROS) == []
