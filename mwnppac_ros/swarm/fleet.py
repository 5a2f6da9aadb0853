"""Read the robots of a Crazyswarm or Crazyswarm2 fleet file. Its other settings are ignored."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.common.errors import Place
from mwnppac_ros.swarm.document import Node, read_document
from mwnppac_ros.swarm.fields import Flag, Number, Point, entries_of
from mwnppac_ros.swarm.model import MAX_ROBOTS, MIN_ROBOTS, ProtocolSettings
from mwnppac_ros.swarm.names import RobotNames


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
        raise Place(str(path)).error(
            "is not a fleet file: it has neither `crazyflies` nor `robots`",
            "Give the crazyflies.yaml of Crazyswarm or Crazyswarm2.",
        )
    place = Place(str(path), sections[section].line, section)
    names = RobotNames()
    positions = {}
    disabled = 0
    for given, keys, line in _robots(sections[section], place):
        enabled = keys.get("enabled", Node("true", line))
        if not Flag().read(enabled, place.inside("enabled", enabled.line)):
            disabled += 1
            continue
        name = names.add(given, replace(place, line=line))
        positions[name] = _position(keys, place.inside(name, line))

    if len(positions) < MIN_ROBOTS:
        count = ("no robot is", "only one robot is", "only two robots are")[len(positions)]
        raise place.error(
            f"{count} enabled, and at least three are needed",
            f"{'Enable or add' if disabled else 'Add'} robots: "
            "the centroid tells each of two robots where the other is.",
        )
    if len(positions) > MAX_ROBOTS:
        raise place.error(f"more than the limit of {MAX_ROBOTS} are enabled", "Split the fleet.")
    return Fleet(positions, disabled, is_crazyswarm2=section == "robots")


def _robots(listed: Node, place: Place) -> Iterator[tuple[str, dict[str, Node], int]]:
    """Yield each robot's name, keys and line. Crazyswarm lists ids, and Crazyswarm2 maps names."""
    if not isinstance(listed.value, list):
        for name, node in entries_of(listed, place, "cf1: {initial_position: [0, 0, 0]}").items():
            yield name, _keys(node, place), node.line
        return
    for node in listed.value:
        keys = _keys(node, place)
        if "id" not in keys:
            raise replace(place, line=node.line).error("a robot has no `id`", "Give it one.")
        number = Number(0, 2**40, whole=True).read(keys["id"], place.inside("id", keys["id"].line))
        yield f"cf{number}", keys, node.line


def _keys(node: Node, place: Place) -> dict[str, Node]:
    return _any_spelling(entries_of(node, replace(place, line=node.line), "key: value"))


def _any_spelling(entries: dict[str, Node]) -> dict[str, Node]:
    """Make `initialPosition` and `initial_position` the same key."""
    return {name.lower().replace("_", ""): node for name, node in entries.items()}


def _position(keys: dict[str, Node], place: Place) -> Vector:
    if "initialposition" not in keys:
        raise place.error(
            "has no initial position",
            "Add `initial_position: [x, y, z]`. If this is a swarm file, it needs no converting.",
        )
    place = replace(place, line=keys["initialposition"].line)
    position = Point().read(keys["initialposition"], place)
    if max(map(abs, position)) > ProtocolSettings.extent:
        raise place.error(f"is beyond {ProtocolSettings.extent:g} m", "Give it in metres.")
    return position
