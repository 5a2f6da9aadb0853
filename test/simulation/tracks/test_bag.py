"""Tracks from rosbag2 recordings, in SQLite and in MCAP."""

import math
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.common.geometry import quaternion_of
from mwnppac_ros.control.frames import SourceFrame, fix_of
from mwnppac_ros.simulation.tracks import bag as track_bag
from mwnppac_ros.simulation.tracks.replay import load_tracks
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import write_swarm

STORE = get_typestore(Stores.ROS2_JAZZY)
START = 1_717_156_800 * 10**9


def make(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


HEADER = make("std_msgs/Header", make("builtin_interfaces/Time", 0, 0), "map")


def message(kind, position, yaw=0.0, quaternion=None):
    turn = make("geometry_msgs/Quaternion", *(quaternion or quaternion_of(yaw)))
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *position), turn)
    vector = make("geometry_msgs/Vector3", *position)
    unsure = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    twist = make("geometry_msgs/Twist", vector, vector)
    fields = {
        "geometry_msgs/PoseStamped": [pose],
        "geometry_msgs/PoseWithCovarianceStamped": [unsure],
        "geometry_msgs/TransformStamped": ["base", make("geometry_msgs/Transform", vector, turn)],
        "nav_msgs/Odometry": [
            "base",
            unsure,
            make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
        ],
    }
    return make(kind, HEADER, *fields[kind])


def pose(*position, **keys):
    return message("geometry_msgs/PoseStamped", position, **keys)


def fix(place, status=0):
    state = make("sensor_msgs/NavSatStatus", status, 1)
    return make("sensor_msgs/NavSatFix", HEADER, state, *place, np.zeros(9), 0)


def record(folder, topics, storage=StoragePlugin.SQLITE3):
    """Write a bag from {topic: {second: message}}."""
    with Writer(folder, version=8, storage_plugin=storage) as writer:
        for topic, messages in topics.items():
            kind = next(iter(messages.values())).__msgtype__
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for second, item in messages.items():
                writer.write(connection, START + second * 10**9, STORE.serialize_cdr(item, kind))


def swarm_of(folder, a, b=None, **keys):
    robots = {"a": {"track": "bag"} | a, "b": b, "c": None}
    return load_swarm(write_swarm(folder, {"robots": robots, **keys}))


def assert_rows(track, rows):
    np.testing.assert_allclose(np.column_stack([track.times, track.poses]), rows, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "kind",
    [
        "nav_msgs/Odometry",
        "geometry_msgs/PoseStamped",
        "geometry_msgs/PoseWithCovarianceStamped",
        "geometry_msgs/TransformStamped",
    ],
)
def test_each_type_on_the_only_pose_topic(tmp_path, kind):
    poses = {0: message(kind, (1, 2, 3), 0.5), 2: message(kind, (4, 5, 6), -1)}
    record(tmp_path / "bag", {"/chatter": {0: make("std_msgs/String", "hi")}, "/mocap": poses})
    assert_rows(load_tracks(swarm_of(tmp_path, {}))["a"], [[0, 1, 2, 3, 0.5], [2, 4, 5, 6, -1]])


@pytest.mark.parametrize(
    ("storage", "track"),
    [
        (StoragePlugin.MCAP, "bag"),
        (StoragePlugin.MCAP, "bag/bag.mcap"),
        (StoragePlugin.SQLITE3, "bag/bag.db3"),
        (StoragePlugin.SQLITE3, "bag/metadata.yaml"),
    ],
)
def test_each_way_to_name_a_bag(tmp_path, storage, track):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3)}}, storage)
    assert_rows(load_tracks(swarm_of(tmp_path, {"track": track}))["a"], [[0, 1, 2, 3, 0]])


def test_a_folder_named_like_a_ros_1_bag(tmp_path):
    record(tmp_path / "run.bag", {"/odom": {0: pose(1, 2, 3)}})
    assert_rows(load_tracks(swarm_of(tmp_path, {"track": "run.bag"}))["a"], [[0, 1, 2, 3, 0]])


def test_a_type_that_is_not_the_standard_one(tmp_path):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3)}})
    with closing(sqlite3.connect(tmp_path / "bag" / "bag.db3")) as database:
        database.executescript(
            "UPDATE topics SET type_description_hash = 'RIHS01_0';"
            "UPDATE message_definitions SET type_description_hash = 'RIHS01_0';"
        )
    with pytest.raises(InputError, match=r"/odom: its .*PoseStamped is not the standard one"):
        load_tracks(swarm_of(tmp_path, {"track": "bag/bag.db3"}))


def test_a_bag_with_no_type_definitions_as_humble_writes(tmp_path):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3)}})
    with closing(sqlite3.connect(tmp_path / "bag" / "bag.db3")) as database:
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3;"
        )
    assert_rows(load_tracks(swarm_of(tmp_path, {}))["a"], [[0, 1, 2, 3, 0]])


def test_robots_find_their_topics_in_one_bag_on_its_clock(tmp_path):
    topics = {"/a/odom": {3: pose(1, 0, 0)}, "/b/odom": {0: pose(9, 9, 9)}}
    record(tmp_path / "bag", topics | {"/vicon/b": {1: pose(2, 0, 0)}})
    tracks = load_tracks(swarm_of(tmp_path, {}, {"track": "bag", "track_topic": "/vicon/b"}))
    assert_rows(tracks["a"], [[2, 1, 0, 0, 0]])
    assert_rows(tracks["b"], [[0, 2, 0, 0, 0]])


@pytest.mark.parametrize(
    ("topics", "a", "b"),
    [
        (["/one", "/two"], {}, None),
        (["/one"], {"track_topic": "/other"}, None),
        (["/a/odom"], {}, {"track": "bag"}),
    ],
)
def test_a_topic_is_not_guessed(tmp_path, topics, a, b):
    record(tmp_path / "bag", {topic: {0: pose(1, 2, 3)} for topic in topics})
    with pytest.raises(InputError, match=f"Set `track_topic` .* one of: {', '.join(topics)}"):
        load_tracks(swarm_of(tmp_path, a, b))


def test_bad_poses_are_gaps(tmp_path):
    hidden = pose(0, 0, 0, quaternion=(0, 0, 0, 0))
    poses = [pose(1, 0, 0), hidden, pose(math.nan, 0, 0), pose(0, math.inf, 0), pose(0, 0, 0)]
    record(tmp_path / "bag", {"/odom": dict(enumerate(poses))})
    assert_rows(load_tracks(swarm_of(tmp_path, {}))["a"], [[0, 1, 0, 0, 0], [4, 0, 0, 0, 0]])


@pytest.mark.parametrize("axes", ["enu", "ned"])
def test_axes_and_origin_apply_as_on_the_robot(tmp_path, axes):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3, yaw=0.4)}})
    swarm = swarm_of(tmp_path, {"pose_axes": axes, "origin": {"position": [10, 20], "yaw": 0.7}})
    position, yaw = SourceFrame(swarm.robots["a"]).to_shared((1, 2, 3), 0.4)
    assert_rows(load_tracks(swarm)["a"], [[0, *position, yaw]])


def test_fixes_become_metres_from_the_datum(tmp_path):
    datum = (47.4, 8.5, 400.0)
    fixes = [fix(fix_of((30, -40, 5), datum)), fix((0, 0, 0), -1), fix((47.4, 8.5, math.nan))]
    record(tmp_path / "bag", {"/gps": dict(enumerate(fixes))})
    track = load_tracks(swarm_of(tmp_path, {}, datum=datum))["a"]
    assert_rows(track, [[0, 30, -40, 5, 0], [2, 0, 0, 0, 0]])
    with pytest.raises(InputError, match="needs a datum"):
        load_tracks(swarm_of(tmp_path, {}))


@pytest.mark.parametrize("storage", [StoragePlugin.SQLITE3, StoragePlugin.MCAP])
def test_a_bag_that_was_cut_short(tmp_path, storage):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3)}}, storage)
    (data,) = (tmp_path / "bag").glob("bag.*")
    data.write_bytes(data.read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read as a rosbag2 recording"):
        load_tracks(swarm_of(tmp_path, {}))


def test_what_is_no_bag_of_poses(tmp_path):
    record(tmp_path / "bag", {"/chatter": {0: make("std_msgs/String", "hi")}})
    causes = {"bag": "no topic with poses", ".": "no metadata.yaml", "gone.mcap": "No such file"}
    for track, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_tracks(swarm_of(tmp_path, {"track": track}))


def test_without_rosbags(tmp_path, monkeypatch):
    record(tmp_path / "bag", {"/odom": {0: pose(1, 2, 3)}})
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match="pip install rosbags"):
        load_tracks(swarm_of(tmp_path, {}))


def test_a_topic_over_the_limit(tmp_path, monkeypatch):
    record(tmp_path / "bag", {"/odom": {second: pose(1, 2, 3) for second in range(3)}})
    monkeypatch.setattr(track_bag, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="/odom: has more than the limit of 2 messages"):
        load_tracks(swarm_of(tmp_path, {}))
