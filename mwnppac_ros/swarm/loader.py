"""Read a swarm file, and refuse one that cannot run or would expose a robot."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from mwnppac_ros.common.errors import Location, quoted, suggest
from mwnppac_ros.consensus.method import CONSENSUS_ONLY
from mwnppac_ros.swarm.averages import ROOM
from mwnppac_ros.swarm.document import Node, document_of, read_document
from mwnppac_ros.swarm.fields import Number, entries_of, keys_of, read_keys
from mwnppac_ros.swarm.graphs import choose_edges, components
from mwnppac_ros.swarm.handing_out import handed_out
from mwnppac_ros.swarm.model import FORMAT_VERSION, Robot, Swarm
from mwnppac_ros.swarm.names import RobotNames, ros_name
from mwnppac_ros.swarm.protocol import MAX_ROBOTS, MIN_ROBOTS, NamedEdge, ProtocolSettings

NEVER_SHARED = ("slot", "slots", "public_key", "position", "track", "origin")
DATUM_CURE = "Add `datum: [latitude, longitude, altitude]`, with the altitude above the ellipsoid."
_SWARM_KEYS = frozenset(keys_of(Swarm))
_FLEET_KEYS = {"crazyflies", "fileversion", "robot_types"}


def load_swarm(given: str | os.PathLike[str] | Mapping[str, Any]) -> Swarm:
    """Read and check a swarm file or its keys. Raise `InputError`, with the place and the cure."""
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        root = read_document(path)
    else:
        path = Path("the swarm")  # It names the source in errors. Its folder is the working one.
        root = document_of(given, Location(path))
    file = _File(path, root)
    if root.value is None:
        raise Location(path).error("is empty", "`mwnppac init` writes a file to start from.")
    if isinstance(root.value, dict) and _FLEET_KEYS & root.value.keys():
        raise Location(path).error(
            "is a Crazyswarm fleet file", "Convert it with `mwnppac init --from`."
        )
    check_version(root, Location(path, min(root.line, 1)), FORMAT_VERSION)
    values = read_keys(Swarm, root, Location(path, root.line))

    robots = _read_robots(values.pop("robots", None), values.pop("defaults", None), file)
    if "edges" in values:
        edges = _checked_edges(values.pop("edges"), robots, file, "edges")
    else:
        names = list(robots)
        edges = tuple((names[i], names[j]) for i, j in choose_edges(len(names)))
    swarm = Swarm(**values, robots=robots, edges=edges, source=str(path))
    swarm = replace(swarm, sets_stretch="stretch" in values)
    trusted = _checked_edges(swarm.protocol.trusted, robots, file, "protocol", "trusted")
    swarm = replace(swarm, protocol=replace(swarm.protocol, trusted=trusted))

    swarm = handed_out(swarm, file.at)

    _check_graph(swarm, file)
    for keys, problem, cure in _conflicts(swarm):
        raise file.at(*keys).error(problem, cure)
    for robot in swarm.robots.values():
        check_robot(robot, swarm, file.at("robots", robot.name))
    return swarm


def check_version(root: Node, location: Location, newest: int) -> None:
    """Refuse a newer format before its unknown keys can be blamed."""
    node = entries_of(root, location, "key: value").get("version")
    if node is not None and node.value is not None:
        location = location.inside("version", node.line)
        if Number(1, whole=True).read(node, location) > newest:
            raise location.error(
                f"this release reads formats up to {newest}", "Upgrade mwnppac_ros."
            )


def check_robot(robot: Robot, swarm: Swarm, location: Location) -> None:
    """Refuse settings of one robot that contradict each other or the swarm's."""
    if robot.position is not None and robot.track is not None:
        raise location.error("has both a position and a track", "Keep one of them.")
    if robot.pose_type == "NavSatFix" and swarm.datum is None:
        raise location.error("NavSatFix needs a datum", DATUM_CURE)
    if robot.command_frame == "world" and not robot.motion_model.slides:
        raise location.error(
            f"a {robot.drive} drive takes only a forward speed", "Remove `command_frame: world`."
        )
    origin = robot.origin.position if robot.origin else None
    points = {"position": robot.position, "slot": robot.slot, "origin": origin}
    for shape, slot in (robot.slots or {}).items():
        if shape not in swarm.shape_names[1:]:
            raise location.error(
                f"`slots` has {quoted(shape)}, which is not one of the further shapes",
                "List it under `shapes` as `private`. The first shape's slot goes in `slot`.",
            )
        points[f"slot in {quoted(shape)}"] = slot
    for name, point in points.items():
        if isinstance(point, tuple) and max(map(abs, point)) > swarm.protocol.extent:
            raise location.error(
                f"its {name} is beyond {swarm.protocol.extent:g} m",
                "Give it in metres, or raise protocol.extent.",
            )


def check_own_topics(robots: Iterable[Robot], swarm: Swarm) -> None:
    """Refuse robots on one local network that would read each other's poses or commands."""
    owners: dict[str, str] = {}
    for robot in robots:
        used = [
            None if robot.pose_frame else robot.pose_topic,
            robot.command_topic,
            robot.scan_topic if robot.avoid else None,
            robot.autopilot_topic,
        ]
        topics = [*map(robot.topic, filter(None, used))]
        values = {robot.topic(each.topic) for each in (swarm.averages or {}).values()}
        for topic in (*topics, *sorted(values.difference(topics))):
            if topic in owners:
                raise Location(swarm.source, path=f"robots.{robot.name}").error(
                    f"shares the topic {topic} with {owners[topic]!r}, and both would run here",
                    "Drop the leading '/', so that each has its own.",
                )
            owners[topic] = robot.name


class _File:
    """Finds the line of a key, for errors that come to light after reading."""

    def __init__(self, path: Path, root: Node) -> None:
        self.path = path
        self._root = root

    def at(self, *keys: str | int) -> Location:
        node = self._root
        for step in keys:
            if isinstance(node.value, dict):
                node = node.value.get(str(step), node)
            elif isinstance(node.value, list) and isinstance(step, int):
                node = node.value[step]
        return Location(self.path, node.line, ".".join(k for k in keys if isinstance(k, str)))


def _read_robots(listed: Node | None, defaults: Node | None, file: _File) -> dict[str, Robot]:
    location = file.at("robots")
    entries = entries_of(listed, location, "r1: {position: [0, 0]}") if listed else {}
    for given, node in entries.items():
        if given in _SWARM_KEYS and not isinstance(node.value, dict | None):
            raise location.at(node.line).error(
                f"{given!r} is indented as if it were a robot", "Start it at the left margin."
            )
    if len(entries) < MIN_ROBOTS:
        raise location.error(
            f"{len(entries)} listed, and at least three are needed",
            "Add robots: the centroid tells each of two robots where the other is.",
        )
    if len(entries) > MAX_ROBOTS:
        raise location.error(f"more than the limit of {MAX_ROBOTS} are listed", "Split the swarm.")
    shared = read_keys(Robot, defaults, file.at("defaults")) if defaults else {}
    for name in NEVER_SHARED:
        if name in shared:
            raise file.at("defaults", name).error("cannot be shared", "Give it for each robot.")

    robots: dict[str, Robot] = {}
    names = RobotNames()
    for given, node in entries.items():
        name = names.add(given, location.at(node.line))
        values = shared | read_keys(Robot, node, location.inside(name, node.line))
        if "track" in values:
            # Unlike pathlib's, this one does not raise for a name such as ~lock.csv.
            track = os.path.expanduser(values["track"].replace("\\", "/"))  # noqa: PTH111
            values["track"] = str(file.path.parent / track)
        robots[name] = Robot(name=name, **values)
    return {name: robots[name] for name in sorted(robots, key=_natural)}


def _natural(name: str) -> tuple[list[Any], str]:
    """Sort r2 before r10, so that the order of the file does not matter."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _checked_edges(
    listed: tuple[NamedEdge, ...], robots: dict[str, Robot], file: _File, *keys: str
) -> tuple[NamedEdge, ...]:
    """Return each edge once, in the robots' order."""
    index = {name: number for number, name in enumerate(robots)}
    pairs = set()
    for number, (a, b) in enumerate(listed):
        for end in (a, b):
            if end not in index:
                raise file.at(*keys, number).error(
                    f"{quoted(end)} is an unknown robot", suggest(end, robots)
                )
        if a == b:
            raise file.at(*keys, number).error(f"{a!r} is joined to itself", "Remove that edge.")
        pairs.add((min(index[a], index[b]), max(index[a], index[b])))
    names = list(robots)
    return tuple((names[i], names[j]) for i, j in sorted(pairs))


def _check_graph(swarm: Swarm, file: _File) -> None:
    largest, *others = components(swarm.names, swarm.edges)
    if others:
        raise file.at("edges").error(
            f"the graph is not connected: no path joins {others[0][0]!r} to {largest[0]!r}",
            f"Add edges such as [{largest[0]}, {others[0][0]}], or remove `edges`.",
        )
    for name in swarm.accept_exposed:
        if name not in swarm.robots:
            raise file.at("accept_exposed").error(
                f"{quoted(name)} is an unknown robot", suggest(name, swarm.names)
            )
    for name, neighbours in swarm.neighbours.items():
        if len(neighbours) == 1 and name not in swarm.accept_exposed:
            raise file.at("edges").error(
                f"{name!r} is a leaf, so its one neighbour {neighbours[0]!r} learns its position",
                f"Give it a second edge, or accept that with `accept_exposed: [{name}]`.",
            )


def _conflicts(swarm: Swarm) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """Yield the key, the problem and the cure for each setting that does not fit the others."""
    protocol, box, network = swarm.protocol, swarm.workspace, swarm.network
    period = protocol.virtual_dimensions + 2
    if not ros_name(swarm.name):
        yield ("name",), "makes no topic name", "Put a Latin letter or digit in it."
    for name in (*CONSENSUS_ONLY, "steps_per_tick") if protocol.aggregation == "tree" else ():
        if getattr(protocol, name) != getattr(ProtocolSettings, name):
            yield ("protocol", name), "does not apply to `aggregation: tree`", "Remove it."
    if protocol.trusted and protocol.opening != "paper":
        yield ("protocol", "trusted"), "applies only to `opening: paper`", "Remove it."
    for a, b in sorted(set(protocol.trusted) - set(swarm.edges)):
        yield ("protocol", "trusted"), f"[{a}, {b}] is not an edge", "Add it to `edges`."
    if protocol.directions_per_step != "all" and protocol.directions_per_step > period:
        yield ("protocol", "directions_per_step"), "is too large", f"Use 1 to {period}, or `all`."
    if protocol.ring and protocol.gains == "paper":
        yield ("protocol", "ring"), "does not apply to `gains: paper`", "Remove it."
    if swarm.quorum > len(swarm.robots):
        yield ("protocol", "quorum"), "is more than there are robots", "Lower it."
    if swarm.averages and swarm.tally_unit * max(len(swarm.robots), ROOM**2) > protocol.extent:
        yield (
            ("protocol", "tolerance"),
            "is too coarse for `averages`",
            "Lower it, or raise extent.",
        )
    if swarm.goal and max(map(abs, swarm.goal)) > protocol.extent:
        yield ("goal",), f"is beyond {protocol.extent:g} m", "Give it in metres."
    if swarm.datum and not (abs(swarm.datum[0]) <= 90 and abs(swarm.datum[1]) <= 180):
        yield ("datum",), "is not on Earth", "Give latitude, then longitude, in degrees."
    if network.swarm_domain is None and network.local_domain is not None:
        yield ("network",), "has a local_domain but no swarm_domain", "Add a swarm_domain."
    if network.swarm_domain is not None and network.swarm_domain == network.local_domain:
        yield ("network",), "has the same domain on both sides", "Use two different numbers."
    if network.addresses:
        yield from _address_conflicts(swarm, network.addresses)
    for name, speed in (("cruise_speed", swarm.cruise_speed), ("turn_rate", swarm.turn_rate)):
        if speed and any(robot.slot is None for robot in swarm.robots.values()):
            yield (name,), "would leave robots with no slot behind", "Give each a slot."
    for name, robot in swarm.robots.items() if swarm.stands_in else ():
        if robot.slot is None:
            problem = f"`stand_in` needs a place for every robot, and {name!r} has no slot"
            yield ("protocol", "roster"), problem, "Give each a slot, or choose another roster."
    if any(a[:2] == b[:2] for a, b in swarm.walls):
        yield ("walls",), "has a wall of no length", "Give each two different ends."
    if box is not None:
        if box.min is None or box.max is None:
            yield ("workspace",), "lacks a corner", "Write {min: [x, y], max: [x, y]}."
        elif box.min[0] >= box.max[0] or box.min[1] >= box.max[1] or box.min[2] > box.max[2]:
            yield ("workspace",), "is empty", "Put the lower numbers in `min`."
        elif swarm.goal and not box.contains(swarm.goal):
            yield ("goal",), "is outside the workspace", "Move it, or widen the workspace."


def _address_conflicts(
    swarm: Swarm, addresses: dict[str, str]
) -> Iterator[tuple[tuple[str, ...], str, str]]:
    keys = ("network", "addresses")
    for name, address in addresses.items():
        if name not in swarm.robots:
            yield (*keys, name), "is an unknown robot", suggest(name, swarm.names)
        if ":" in address:
            yield (*keys, name), "ROS takes neither IPv6 nor a port", "Give its IPv4 address alone."
        if re.fullmatch(r"[0-9.]+", address) and not _is_ipv4(address):
            cure = "Write four numbers from 0 to 255 with no leading zeros, as in 192.0.2.11."
            yield (*keys, name), "is not an IPv4 address", cure
    for name in swarm.names:
        if name not in addresses:
            yield keys, f"has none for {name!r}", "List every robot."
    if swarm.network.swarm_domain is None:
        yield ("network",), "has addresses but no swarm_domain", "Add one, or use `peers`."


def _is_ipv4(text: str) -> bool:
    """The C library would read 192.0.2.011 as octal, and 192.0.2 as another address."""
    try:
        return bool(IPv4Address(text).packed)
    except ValueError:
        return False
