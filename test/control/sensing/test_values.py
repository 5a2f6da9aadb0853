"""Values out of real ROS messages."""

import math
import re

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, Point32, Polygon, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, Image, Imu, JointState, LaserScan
from std_msgs.msg import Bool, Float64, Float64MultiArray, Header, Int64, String

from mwnppac_ros.control.sensing.values import ValueFilter
from mwnppac_ros.swarm.averages import AverageSettings

SCAN = LaserScan(ranges=[1.0, 2.0, 3.0, 4.0])
SQUARE = Polygon(points=[Point32(x=1.0), Point32(x=2.0, y=3.0)])
SECRET = 1234.5


def sensed(message, at=0.0, latched=False, **keys):
    values = ValueFilter(AverageSettings(topic="t", **keys), largest=1e3)
    values.latched = latched
    values.take_message(message, 0.0)
    return values.sense(at)


@pytest.mark.parametrize(
    ("message", "field", "value"),
    [
        (BatteryState(percentage=0.5), "percentage", (0.5,)),
        (BatteryState(present=True), "present", (1.0,)),
        (Bool(data=False), None, (0.0,)),
        (Int64(data=-7), None, (-7.0,)),
        (DiagnosticStatus(level=DiagnosticStatus.ERROR), "level", (2.0,)),
        (Vector3(x=1.0, y=2.0, z=3.0), None, (1.0, 2.0, 3.0)),
        (Float64MultiArray(data=[1.0, 2.0]), None, (1.0, 2.0)),
        (Odometry(), "twist.twist", (0.0,) * 6),
        (Imu(), "orientation.w", (1.0,)),
        (Imu(orientation_covariance=list(map(float, range(9)))), "orientation_covariance[4]", (4,)),
        (SCAN, "ranges[-1]", (4.0,)),
        (SCAN, "ranges[1:3]", (2.0, 3.0)),
        (SCAN, "ranges[-2:]", (3.0, 4.0)),
        (SQUARE, "points[1].y", (3.0,)),
        (SQUARE, "points", (1, 0, 0, 2, 3, 0)),
        (Image(data=bytes(range(200))), "data[100]", (100.0,)),
    ],
)
def test_any_field_that_holds_numbers(message, field, value):
    assert sensed(message, field=field) == value


@pytest.mark.parametrize(
    ("message", "keys", "words"),
    [
        (
            BatteryState(),
            {"field": "percent"},
            "BatteryState has no field `percent`; it has header,",
        ),
        (Odometry(), {"field": "twist.linear"}, "`twist` has no .* it has twist, covariance$"),
        (Point(), {"field": "SLOT_TYPES"}, "no field `SLOT_TYPES`; it has x, y, z"),
        (Point(), {"field": "x.real"}, "`x` has no fields"),
        (Point(), {"field": "x[0]"}, "`x` is no array"),
        (String(data="1.5"), {}, "`data` holds text"),
        (Header(), {}, "Header holds text; choose among its fields stamp, frame_id"),
        (JointState(name=["1"]), {"field": "name"}, "holds text"),
        (SQUARE, {"field": "points.x"}, r"write `points\[0\].x`"),
        (SCAN, {"field": "ranges[4]"}, "too short, with a length of 4"),
        (SCAN, {"field": "ranges[-5]"}, "too short"),
        (SCAN, {"field": "ranges[2:5]"}, "too short"),
        (SCAN, {"field": "intensities"}, "empty"),
        (SCAN, {"field": "ranges", "size": 3}, "length of 4, and `size` is 3"),
        (Imu(), {"field": "orientation_covariance"}, "add `size: 9`"),
        (Image(data=bytes(10**6)), {}, "over 36 numbers"),
        (Float64(data=math.nan), {}, "NaN"),
        (Vector3(z=-math.inf), {}, "infinite"),
        (Float64(data=SECRET), {}, "beyond 1000, too large for its `tolerance`"),
    ],
)
def test_what_is_wrong_is_said_without_the_value(message, keys, words):
    why = sensed(message, **keys)
    assert re.search(words, why)
    assert "1234" not in why


def test_a_value_goes_stale_unless_it_is_latched():
    assert sensed(Float64(), at=2.9) == (0.0,)
    assert "stale" in sensed(Float64(), at=3.1)
    assert sensed(Float64(), at=50, timeout=60) == sensed(Float64(), at=1e5, latched=True) == (0.0,)
    assert "stale" in sensed(Float64(), at=61, timeout=60, latched=True)


def test_a_bad_message_replaces_a_good_one():
    values = ValueFilter(AverageSettings(topic="t"), largest=1e3)
    assert values.sense(0.0) == "no message has come"
    for number in (1.0, math.nan):
        values.take_message(Float64(data=number), 0.0)
    assert "NaN" in values.sense(0.0)
