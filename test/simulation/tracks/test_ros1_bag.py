"""Tracks from ROS 1 bags."""

import re

import numpy as np
import pytest
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.common.geometry import quaternion_of
from mwnppac_ros.control.frames import fix_of
from mwnppac_ros.simulation.tracks.replay import load_tracks
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import write_swarm

STORE = get_typestore(Stores.ROS1_NOETIC)
STORE.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)
# The sums that ROS 1 itself writes.
MD5 = {
    "geometry_msgs/msg/PoseStamped": "d3812c3cbc69362b77dc0b19b345f8f5",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "953b798c0f514ff060a53a3498ce6246",
    "geometry_msgs/msg/TransformStamped": "b5764a33bfeb3588febc2682852579b0",
    "nav_msgs/msg/Odometry": "cd5e73d190d741a2f92e81eda573aca7",
    "sensor_msgs/msg/NavSatFix": "2d3a8cd499b9b4a0249fb98fd05cfa48",
}


def make(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


HEADER = make("std_msgs/Header", 7, make("builtin_interfaces/Time", 0, 0), "map")


def poses(*position, yaw=0.0):
    """Return one pose as each type of message."""
    turn = make("geometry_msgs/Quaternion", *quaternion_of(yaw))
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *position), turn)
    unsure = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    vector = make("geometry_msgs/Vector3", *position)
    twist = make("geometry_msgs/Twist", vector, vector)
    moving = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    shift = make("geometry_msgs/Transform", vector, turn)
    return [
        make("geometry_msgs/PoseStamped", HEADER, pose),
        make("geometry_msgs/PoseWithCovarianceStamped", HEADER, unsure),
        make("nav_msgs/Odometry", HEADER, "base", unsure, moving),
        make("geometry_msgs/TransformStamped", HEADER, "base", shift),
    ]


@pytest.fixture
def bag(tmp_path):
    """Return the bytes of a bag of {topic: messages}, two seconds apart."""

    def write(topics, compression=None):
        writer = Writer(tmp_path / "written.bag")
        if compression:
            writer.set_compression(Writer.CompressionFormat[compression])
        with writer:
            writer.add_connection("/custom", "lab/msg/Odd", msgdef="no definition!", md5sum="0")
            for topic, messages in topics.items():
                kind = messages[0].__msgtype__
                text, md5 = STORE.generate_msgdef(kind)
                link = writer.add_connection(topic, kind, msgdef=text, md5sum=MD5.get(kind, md5))
                for k, message in enumerate(messages):
                    data = STORE.serialize_ros1(message, kind)
                    writer.write(link, (1_500_000_000 + 2 * k) * 10**9, data)
        return (tmp_path / "written.bag").read_bytes()

    return write


@pytest.mark.parametrize(("kind", "compression"), [(0, None), (1, "BZ2"), (2, "LZ4"), (3, None)])
def test_each_type_and_compression(bag, track_of, kind, compression):
    messages = [poses(1, 2, 3, yaw=0.5)[kind], poses(4, 5, 6, yaw=-1)[kind]]
    track = track_of(bag({"/mocap": messages}, compression), "run.bag")
    assert track.times.tolist() == pytest.approx([0, 2], abs=1e-6)
    np.testing.assert_allclose(track.poses, [[1, 2, 3, 0.5], [4, 5, 6, -1]])


def test_a_topic_with_no_slash_in_a_bag_of_any_name(bag, track_of):
    data = bag({"a/odom": poses(1, 2, 3)[:1], "/b/odom": poses(9, 9, 9)[:1]})
    assert track_of(data, "run.bag.orig", origin={"position": [10, 0]}).at(0)[0] == 11


def test_fixes(bag, tmp_path):
    datum = (47.4, 8.5, 400.0)
    status, place = make("sensor_msgs/NavSatStatus", 0, 1), fix_of((30, -40, 5), datum)
    bag({"/fix": [make("sensor_msgs/NavSatFix", HEADER, status, *place, np.zeros(9), 0)]})
    document = {"robots": {"a": {"track": "written.bag"}, "b": None, "c": None}, "datum": datum}
    track = load_tracks(load_swarm(write_swarm(tmp_path, document)))["a"]
    assert track.at(0).tolist() == pytest.approx([30, -40, 5, 0], abs=1e-6)


def test_a_text_track_named_bag_is_text(track_of):
    assert track_of("t,x,y\n0,1,2\n", "run.bag").at(0).tolist() == [1, 2, 0, 0]


def test_tf_alone_is_named(bag, track_of):
    with pytest.raises(InputError, match="but tf, which is not read"):
        track_of(bag({"/tf": [make("tf2_msgs/TFMessage", poses(1, 2, 3)[3:])]}), "run.bag")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-200],
        lambda data: re.sub(rb"(?s)index_pos=.{8}", b"index_pos=" + bytes(8), data),
        lambda data: data.replace(b"V2.0", b"V1.2"),
    ],
    ids=["cut short", "still recording", "old format"],
)
def test_a_bag_that_cannot_be_read(bag, track_of, damage):
    with pytest.raises(InputError, match=r"run\.bag: cannot be read as a ROS 1 bag .*reindex"):
        track_of(damage(bag({"/odom": poses(1, 2, 3)[:1]})), "run.bag")
