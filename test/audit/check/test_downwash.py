"""`check` warns of a drone that is above another, in a shape or on the way to one."""

import pytest

from mwnppac_ros.audit.check.review import review
from support.swarms import make_swarm


def warnings(*points, **defaults):
    """r1 has one of these points in each shape, and r2 stays at zero."""
    shapes = {f"s{k}": {"r1": p, "r2": [0, 0, 0], "r3": [0, 3, 0]} for k, p in enumerate(points)}
    robots = {name: {} for name in shapes["s0"]}
    swarm = make_swarm({"robots": robots, "shapes": shapes, "defaults": defaults})
    return {c.setting: c.text for c in review(swarm).cautions if "downwash" in c.text}


@pytest.mark.parametrize("height", [0.3, -0.3, 0.7])
def test_in_a_change_of_shape(height):
    [(setting, text)] = warnings([-1, 0, height], [1, 0, height]).items()
    assert setting == "shapes"
    assert "Between s0 and s1" in text
    assert "r1 with r2." in text


def test_in_a_shape():
    assert list(warnings([1, 0, 0], [0.1, 0, 0.5])) == ["shapes.s1"]


def test_not_far_above_or_beside_or_on_wheels():
    assert not warnings([-1, 0, 0.8], [1, 0, 0.8])
    assert not warnings([-1, 0.3, 0.3], [1, 0.3, 0.3])
    assert not warnings([0, 0, 0.5], drive="differential")


def test_larger_drones_need_more_height():
    assert warnings([0, 0, 1.5], radius=0.3)
