"""What is made of tf's answers."""

import math

import pytest

from mwnppac_ros.common.geometry import Transform
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.sensing.poses import PoseFilter
from mwnppac_ros.control.sensing.scans import mount_of
from mwnppac_ros.control.sensing.tf_links import TfLinks
from mwnppac_ros.control.settings import Settings
from support.swarms import make_swarm

HALF = math.sqrt(0.5)


@pytest.mark.parametrize(
    ("orientation", "yaw", "flipped"),
    [
        ((0, 0, HALF, HALF), math.pi / 2, False),
        ((1, 0, 0, 0), 0, True),
        ((0, 1, 0, 0), math.pi, True),
        ((HALF, HALF, 0, 0), math.pi / 2, True),
    ],
)
def test_a_lasers_mounting(orientation, yaw, flipped):
    mount = mount_of(Transform((-0.04, 0, 0.19), orientation, 0))
    assert (mount.position, mount.flipped) == ((-0.04, 0, 0.19), flipped)
    assert abs(mount.yaw) == pytest.approx(yaw)


@pytest.mark.parametrize("orientation", [(HALF, 0, 0, HALF), (0, 0.26, 0, 0.97), (0, 0, 0, 0)])
def test_a_laser_that_is_not_level_has_none(orientation):
    assert mount_of(Transform((0, 0, 0), orientation, 0)) is None


@pytest.mark.parametrize(
    ("stamp", "fresh"), [(lambda k: 10**9 + k, True), (lambda k: 10**9, False), (lambda k: 0, True)]
)
def test_only_a_newer_or_a_static_transform_keeps_a_pose_fresh(stamp, fresh):
    swarm = make_swarm({"robots": {"a": {}, "b": {}, "c": {}}})
    poses = PoseFilter(Settings(swarm.robots["a"]), swarm)
    for k in range(30):
        poses.take_transform(Transform((1, 2, 0), (0, 0, 0, 1), stamp(k)), k / 10)
    assert (poses.sense(3.0) is not PoseProblem.STALE) == fresh


@pytest.mark.parametrize(
    ("stamps", "set_back"),
    [
        ([900, 901, 1, 2, 3, 4, 5], True),
        ([900, 901, 899, 902, 903], False),
        ([900] * 9, False),
        ([900, 1, 901, 2, 902, 3, 903, 4, 904, 5], False),
    ],
    ids=["set back", "a straggler", "repeated", "two publishers"],
)
def test_only_stamps_that_stay_old_show_a_clock_that_was_set_back(stamps, set_back):
    links = TfLinks()
    assert any(links.take_moving("base", "odom", stamp) for stamp in stamps) == set_back


def test_the_odometrys_frame_is_found_through_fixed_links():
    links = TfLinks()
    for child, parent in [("base", "footprint"), ("a", "b"), ("b", "a")]:
        links.take_fixed(child, parent)
    links.take_moving("footprint", "odom", 1)
    links.take_moving("odom", "map", 1)
    found = [links.odometry_frame(frame) for frame in ("base", "footprint", "a", "unknown")]
    assert found == ["odom", "odom", None, None]
