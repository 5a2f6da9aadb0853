"""Read the robots of a Crazyswarm or Crazyswarm2 fleet file. Its other settings are ignored."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.swarm.document import Node, read_document
from mwnppac_ros.swarm.fields import Flag, Number, Point, entries_of
from mwnppac_ros.swarm.names import RobotNames
from mwnppac_ros.swarm.protocol import MAX_ROBOTS, MIN_ROBOTS, ProtocolSettings

_ID = Number(0, 2**40, whole=True)


@dataclass(frozen=True)
class Fleet:
    """The enabled robots by name, with their initial positions."""

    positions: dict[str, Vector] = field(repr=False)
    disabled: int
    is_crazyswarm2: bool


def read_fleet(path: Path) -> Fleet:
    """Read either kind of fleet file, and refuse one that cannot make a swarm."""
    root = read_document(path)
    sections = _any_spelling(root.value if isinstance(root.value, dict) else {})
    section = next((name for name in ("robots", "crazyflies") if name in sections), None)
    if section is None:
        raise Location(path).error(
            "is not a fleet file: it has neither `crazyflies` nor `robots`",
            "Give the crazyflies.yaml of Crazyswarm or Crazyswarm2.",
        )
    location = Location(path, sections[section].line, section)
    names = RobotNames()
    positions = {}
    disabled = 0
    for given, keys, line in _robots(sections[section], location):
        enabled = keys.get("enabled", Node("true", line))
        if not Flag().read(enabled, location.inside("enabled", enabled.line)):
            disabled += 1
            continue
        name = names.add(given, location.at(line))
        positions[name] = _position(keys, location.inside(name, line))

    if len(positions) < MIN_ROBOTS:
        count = ("no robot is", "only one robot is", "only two robots are")[len(positions)]
        raise location.error(
            f"{count} enabled, and at least three are needed",
            f"{'Enable or add' if disabled else 'Add'} robots: "
            "the centroid tells each of two robots where the other is.",
        )
    if len(positions) > MAX_ROBOTS:
        raise location.error(f"more than the limit of {MAX_ROBOTS} are enabled", "Split the fleet.")
    return Fleet(positions, disabled, is_crazyswarm2=section == "robots")


def _robots(listed: Node, location: Location) -> Iterator[tuple[str, dict[str, Node], int]]:
    """Yield each robot's name, keys and line. Crazyswarm lists ids, and Crazyswarm2 maps names."""
    if not isinstance(listed.value, list):
        example = "cf1: {initial_position: [0, 0, 0]}"
        for name, node in entries_of(listed, location, example).items():
            yield name, _keys(node, location), node.line
        return
    for node in listed.value:
        keys = _keys(node, location)
        if "id" not in keys:
            raise location.at(node.line).error("a robot has no `id`", "Give it one.")
        number = _ID.read(keys["id"], location.inside("id", keys["id"].line))
        yield f"cf{number}", keys, node.line


def _keys(node: Node, location: Location) -> dict[str, Node]:
    return _any_spelling(entries_of(node, location.at(node.line), "key: value"))


def _any_spelling(entries: dict[str, Node]) -> dict[str, Node]:
    """Make `initialPosition` and `initial_position` the same key."""
    return {name.lower().replace("_", ""): node for name, node in entries.items()}


def _position(keys: dict[str, Node], location: Location) -> Vector:
    if "initialposition" not in keys:
        raise location.error(
            "has no initial position",
            "Add `initial_position: [x, y, z]`. If this is a swarm file, it needs no converting.",
        )
    location = location.at(keys["initialposition"].line)
    position = Point().read(keys["initialposition"], location)
    if max(map(abs, position)) > ProtocolSettings.extent:
        raise location.error(f"is beyond {ProtocolSettings.extent:g} m", "Give it in metres.")
    return position
