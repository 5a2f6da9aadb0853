"""What makes a rosbag2 a recording of ours: its topics, and the `custom_data` of its metadata."""

import json
import math
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import read_text
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.swarm.model import Robot, Swarm
from mwnppac_ros.swarm.protocol import MAX_ROBOTS

FORMAT_VERSION = 1
PRIVACY = "holds every robot's true position and slot"
TRUTH_TOPIC = "/simulator/poses"
COLLISIONS_TOPIC = "/simulator/collisions"
ESTIMATE_TYPE = "mwnppac_ros/msg/CentroidEstimate"

_VERSION, _PRIVACY, _SWARM = "mwnppac_version", "mwnppac_privacy", "mwnppac_swarm"
_MAX_BYTES = 16 * 2**20
_OURS = "Give a folder that `mwnppac demo --record` wrote."


def require_rosbags(folder: Path) -> None:
    try:
        import_module("rosbags.rosbag2").StoragePlugin  # noqa: B018 (older releases lack it)
    except (ImportError, AttributeError):
        raise Location(folder).error(
            "a recording needs the package `rosbags`", "Run `pip install 'rosbags>=0.11'`."
        ) from None


def custom_data(swarm: Swarm) -> dict[str, str]:
    """Return what a picture needs and no topic carries. The slots are in the order of the poses."""
    described = {
        "robots": [
            {"name": name, "slot": robot.slot, "slots": robot.slots or {}}
            for name, robot in swarm.robots.items()
        ],
        "shapes": swarm.shape_names,
        "walls": swarm.walls,
        "edges": swarm.edges,
        "goal": swarm.goal,
    }
    return {
        _VERSION: str(FORMAT_VERSION),
        _PRIVACY: f"This recording {PRIVACY}.",
        _SWARM: json.dumps(described),
    }


def recorded_swarm(folder: Path) -> Swarm:
    """Return the names, slots, edges, walls and goal of a recording. Refuse a newer format."""
    path = folder / "metadata.yaml"
    if not folder.is_dir():
        raise Location(folder).error("is not a folder", _OURS)
    if not path.exists():
        raise Location(folder).error("has no metadata.yaml, so it is no whole recording", _OURS)
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        data = yaml.safe_load(text)["rosbag2_bagfile_information"]["custom_data"]
        version = int(data[_VERSION])
    except (yaml.YAMLError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise Location(path, path="custom_data").error(f"has no {_VERSION}", _OURS) from None
    if version > FORMAT_VERSION:
        raise Location(path, path=_VERSION).error(
            f"this release reads formats up to {FORMAT_VERSION}", "Upgrade mwnppac_ros."
        )
    try:
        return _swarm_of(json.loads(data[_SWARM]), str(path))
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise Location(path, path=_SWARM).error("is damaged", "Copy the recording again.") from None


def _swarm_of(described: Any, source: str) -> Swarm:
    """Recordings of release 0.1.0 have no shapes and no walls."""
    shapes = list(map(str, described.get("shapes", ())))
    listed = [
        Robot(
            name=str(robot["name"]),
            slot=None if robot["slot"] is None else _vector(robot["slot"]),
            slots={s: _vector(robot["slots"][s]) for s in shapes[1:] if robot["slot"] is not None},
        )
        for robot in described["robots"]
    ]
    robots = {robot.name: robot for robot in listed}
    if not 0 < len(robots) == len(listed) <= MAX_ROBOTS:
        raise ValueError("robots")
    edges = tuple((robots[a].name, robots[b].name) for a, b in described["edges"])
    return Swarm(
        robots=robots,
        edges=edges,
        goal=None if described["goal"] is None else _vector(described["goal"]),
        shapes=dict.fromkeys(shapes, "private") or None,
        walls=tuple((_vector(a), _vector(b)) for a, b in described.get("walls", ())),
        source=source,
    )


def _vector(values: Any) -> Vector:
    x, y, z = map(float, values)
    if not math.isfinite(x + y + z):
        raise ValueError("vector")
    return x, y, z
