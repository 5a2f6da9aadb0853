"""Read one robot's poses from a rosbag2 or a ROS 1 bag, through the optional `rosbags`.

A bag holds what the robot published, so its `pose_axes` and `origin` apply as they do when it
runs. Times are the recorder's: one clock for every topic, however wrong the robots' own were.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from mwnppac_ros.common.errors import InputError, Location, file_errors
from mwnppac_ros.simulation.tracks.pose_log import MAX_ROWS, PoseLog, oriented, to_shared_frame
from mwnppac_ros.swarm.loader import DATUM_CURE
from mwnppac_ros.swarm.model import Robot, Swarm

_ROS1_MARK = b"#ROSBAG V"
_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_FIX = "sensor_msgs/msg/NavSatFix"
_NO_ROTATION = (math.nan,) * 4


def _pose_at(position: str, rotation: str) -> Callable[[Any], tuple[float, ...]]:
    return attrgetter(*(f"{position}.{a}" for a in "xyz"), *(f"{rotation}.{a}" for a in "xyzw"))


def _fix(message: Any) -> tuple[float, ...]:
    latitude = message.latitude if message.status.status >= 0 else math.nan
    return latitude, message.longitude, message.altitude, *_NO_ROTATION


_WITH_COVARIANCE = _pose_at("pose.pose.position", "pose.pose.orientation")
_READERS = {
    "nav_msgs/msg/Odometry": _WITH_COVARIANCE,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _WITH_COVARIANCE,
    "geometry_msgs/msg/PoseStamped": _pose_at("pose.position", "pose.orientation"),
    "geometry_msgs/msg/TransformStamped": _pose_at("transform.translation", "transform.rotation"),
    _FIX: _fix,
}


def is_bag(path: Path) -> bool:
    with file_errors(path, "read", "Check the path."):
        named = path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"
        return named or path.is_dir() or _is_ros1(path)


def _is_ros1(path: Path) -> bool:
    """Go by the content: a rosbag2's folder may be named .bag too."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_ROS1_MARK)) == _ROS1_MARK


def read_bag(path: Path, robot: Robot, swarm: Swarm) -> PoseLog:
    """Return a robot's poses in the shared frame."""
    location = Location(path)
    with file_errors(path, "read", "Check the path."):
        path.stat()
        if path.is_dir() and not (path / "metadata.yaml").exists():
            raise location.error(
                "is a folder with no metadata.yaml, so it is not a bag",
                "Give a file, or a bag's folder. `ros2 bag reindex` restores the metadata.",
            )
        ros1 = _is_ros1(path)
    try:
        from rosbags import rosbag1, rosbag2
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise location.error(
            f"reading a {'ROS 1 ' * ros1}bag needs the package `rosbags`",
            "Run `pip install rosbags`.",
        ) from None

    source = path.parent if path.name == "metadata.yaml" else path
    shared = sum(other.track == robot.track for other in swarm.robots.values()) > 1
    # The standard types, which are the same in every distribution. rosbags would turn a bag's own
    # definitions into code, and fail on a faulty one of any topic.
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    decode = types.deserialize_ros1 if ros1 else types.deserialize_cdr
    try:
        reader = rosbag1.Reader(source) if ros1 else rosbag2.Reader(source)
        with reader:
            _check_has_poses({c.msgtype for c in reader.connections}, location)
            usable = [c for c in reader.connections if c.msgtype in _READERS]
            topic = _choose_topic({_topic(c) for c in usable}, robot, location, shared=shared)
            chosen = [connection for connection in usable if _topic(connection) == topic]
            for c in chosen:
                own = types.generate_msgdef(c.msgtype)[1] if ros1 else types.hash_rihs01(c.msgtype)
                if c.digest and c.digest != own:
                    raise replace(location, path=topic).error(
                        f"its {c.msgtype} is not the standard one", "Save the poses as CSV."
                    )
            if sum(connection.msgcount for connection in chosen) > MAX_ROWS:
                raise replace(location, path=topic).error(
                    f"has more than the limit of {MAX_ROWS:,} messages", "Cut the bag."
                )
            rows = [
                (time * 1e-9, *_READERS[c.msgtype](decode(data, c.msgtype)))
                for c, time, data in reader.messages(chosen)
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged bag fails in SQLite, zstd, struct or rosbags itself.
        if ros1:
            raise location.error(
                f"cannot be read as a ROS 1 bag ({type(error).__name__})",
                "Run `rosbag reindex` if it was cut short. It must be unencrypted, in format 2.0.",
            ) from None
        raise location.error(
            f"cannot be read as a rosbag2 recording ({type(error).__name__})",
            "Check it with `ros2 bag info`, and copy it again if it was cut short.",
        ) from None

    table = np.array(rows).reshape(-1, 8)
    table[np.isinf(table)] = np.nan
    location = replace(location, path=topic)
    lines = np.zeros(len(table), dtype=np.int64)
    log = PoseLog(location, table[:, 0], table[:, 1:4], np.full(len(table), np.nan), lines)
    if chosen[0].msgtype == _FIX:
        return _from_fixes(log, swarm)
    return to_shared_frame(oriented(log, table[:, 4:]), robot)


def _topic(connection: Any) -> str:
    """`rosbag record odom` stores the name with no slash."""
    return f"/{connection.topic.lstrip('/')}"


def _check_has_poses(kinds: set[str], location: Location) -> None:
    if not kinds & _READERS.keys():
        types = ", ".join(name.rpartition("/")[2] for name in _READERS)
        but = " but tf, which is not read" if kinds.intersection(_TF) else ""
        raise location.error(
            f"has no topic with poses{but}", f"Record one of these types: {types}."
        )


def _choose_topic(
    topics: Collection[str], robot: Robot, location: Location, *, shared: bool
) -> str:
    """Take `track_topic`, else `pose_topic`, else the only one in a bag of this robot alone."""
    wanted = robot.track_topic or robot.pose_topic
    if robot.topic(wanted) in topics:
        return robot.topic(wanted)
    if not shared and f"/{wanted}" in topics:
        return f"/{wanted}"
    if not shared and not robot.track_topic and len(topics) == 1:
        return next(iter(topics))
    raise location.error(
        f"has no poses on {robot.topic(wanted)}",
        f"Set `track_topic` of {robot.name!r} to one of: {', '.join(sorted(topics)[:30])}.",
    )


def _from_fixes(log: PoseLog, swarm: Swarm) -> PoseLog:
    from pymap3d import geodetic2enu

    if swarm.datum is None:
        raise log.location.error("NavSatFix needs a datum", DATUM_CURE)
    log = log.rows(np.abs(log.positions[:, 0]) <= 90)
    latitude, longitude, altitude = log.positions.T
    # A receiver that knows no altitude sends NaN.
    altitude = np.where(np.isnan(altitude), swarm.datum[2], altitude)
    east_north_up = geodetic2enu(latitude, longitude, altitude, *swarm.datum)
    return replace(log, positions=np.column_stack(east_north_up))
