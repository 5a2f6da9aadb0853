"""What a swarm file says of the whole swarm. Each field is a key, with its default and meaning."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mwnppac_ros.common.geometry import Goal, Vector
from mwnppac_ros.swarm.averages import AverageSettings, AveragesSection
from mwnppac_ros.swarm.fields import (
    Deferred,
    ListOf,
    MappingOf,
    Number,
    Point,
    Section,
    Text,
    key,
    simulator_key,
)
from mwnppac_ros.swarm.names import NAME, ros_name
from mwnppac_ros.swarm.protocol import EDGES, MIN_ROBOTS, NamedEdge, ProtocolSettings
from mwnppac_ros.swarm.robot import PUBLIC_KEY
from mwnppac_ros.swarm.robot import Robot as Robot
from mwnppac_ros.swarm.shapes import Shape, ShapeKind
from mwnppac_ros.swarm.stretch import LONGEST, UNKNOWN_SPACING, fitting, least_gap

FORMAT_VERSION = 1
_WAIT = 1.5
CRUISE_SHARE = 0.85
"""The rest of a robot's speed is left for keeping to its place."""

_DOMAIN = Number(0, 232, whole=True)
_HOST = Text(r"[A-Za-z0-9.:_-]+", "Give an address or a host name.")


@dataclass(frozen=True, kw_only=True)
class Workspace:
    """A box that no command leads out of."""

    min: Vector | None = key(
        Point(), None, "The corner of the workspace with the lowest x, y and z, m."
    )
    max: Vector | None = key(
        Point(),
        None,
        "The corner of the workspace with the highest x, y and z, m. If neither corner has a z, "
        "height is not limited.",
    )

    @cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """The lowest and highest corner, infinite where the file sets no bound."""
        low, high = self.min or (-math.inf,) * 3, self.max or (math.inf,) * 3
        if low[2] == high[2]:
            return (low[0], low[1], -math.inf), (high[0], high[1], math.inf)
        return low, high

    def broken_limits(self, point: Goal) -> list[tuple[str, float, float]]:
        """Return the name and the limits of each axis on which a point is outside."""
        axes = zip("xyz", *self.bounds, point, strict=True)
        return [(axis, a, b) for axis, a, b, v in axes if v is not None and (v < a or v > b)]

    def contains(self, point: Goal) -> bool:
        return not self.broken_limits(point)


@dataclass(frozen=True, kw_only=True)
class Network:
    """Keeps poses and commands off the network that the robots share."""

    swarm_domain: int | None = key(
        _DOMAIN,
        None,
        "The ROS domain on which the robots talk to each other. Setting it keeps each robot's own "
        "topics apart, on `local_domain`. Set it on hardware.",
    )
    local_domain: int | None = key(
        _DOMAIN,
        None,
        "The ROS domain of each robot's own topics, such as its pose and its commands. It needs "
        "`swarm_domain`. Default: ROS_DOMAIN_ID.",
    )
    addresses: dict[str, str] | None = key(
        MappingOf(NAME, _HOST, "r1: 192.0.2.11"),
        None,
        "Each robot's IPv4 address or host name, by the robot's name. A robot then looks only for "
        "its neighbours, and uses no multicast. It needs `swarm_domain`.",
    )
    peers: tuple[str, ...] = key(
        ListOf(_HOST, "[host1, host2]"),
        (),
        "IPv4 addresses or host names that every robot looks for, where multicast does not reach.",
    )


_ROBOT = Section(Robot).schema()


@dataclass(frozen=True, kw_only=True)
class Swarm:
    """A whole swarm, checked. `robots` is sorted by name, and `edges` lists each edge once."""

    version: int = key(
        Number(1, whole=True), FORMAT_VERSION, "The version of the swarm file's format."
    )
    name: str = key(
        NAME, "swarm", "The swarm's name. The topics that its robots share start with it."
    )
    defaults: None = key(
        Deferred(_ROBOT),
        None,
        "Settings for every robot. A robot's own entry under `robots` overrides them.",
    )
    robots: dict[str, Robot] = key(
        Deferred({"type": "object", "minProperties": MIN_ROBOTS, "additionalProperties": _ROBOT}),
        None,
        "The robots, each with its settings under its name. At least three are needed.",
    )
    edges: tuple[NamedEdge, ...] = key(
        EDGES,
        None,
        "The pairs of robots that talk to each other. Default: few pairs, chosen so that each "
        "robot has at least three neighbours, or two in a swarm of three.",
    )
    accept_exposed: tuple[str, ...] = key(
        ListOf(NAME, "[r1]"),
        (),
        "The robots that may have just one neighbour. That neighbour learns their position.",
    )
    goal: Vector | None = key(
        Point(),
        None,
        "Where the formation's centroid should go, m. Give drones a z. Default: the formation "
        "stays where it is.",
    )
    shapes: dict[str, Shape] | None = key(
        MappingOf(NAME, ShapeKind(), "ring: {circle: 1.5}"),
        None,
        "The formation's shapes, by name. Each is `{circle: RADIUS}`, `{line: SPACING}`, `{grid: "
        "SPACING}`, a list of points, a point under each robot's name, or `private` if the "
        "robots' owners give the points.",
        private=True,
    )
    shape: str | None = key(
        NAME,
        None,
        "Which of the `shapes` the formation starts in, if robots have no `slot`. Default: the "
        "first listed.",
    )
    stretch: float = key(
        Number(0.01, 1e6),
        LONGEST,
        "How far the formation may pull ahead of a slow or stuck robot, m. If it is left out and "
        "every robot has a slot, it is lowered to fit the gap between the closest two.",
    )
    cruise_speed: float | None = key(
        Number(0, 100),
        None,
        "How fast the formation travels, m/s. Default: 85% of the lowest `max_speed`, if every "
        "robot has a slot.",
    )
    turn_rate: float | None = key(
        Number(1e-6, 100),
        None,
        "How fast the formation turns, rad/s. Default: what the robots furthest from its centre "
        "can follow, if every robot has a slot.",
    )
    frame: str = key(
        Text(),
        "map",
        "The frame_id of the frame that all robots share. Goals and centroids are in it.",
    )
    datum: Vector | None = key(
        Point("[latitude, longitude] or [latitude, longitude, altitude]"),
        None,
        "Where the shared frame's zero is on Earth, for GNSS poses: latitude and longitude in "
        "degrees, and altitude in m above the WGS 84 ellipsoid.",
    )
    workspace: Workspace | None = key(
        Section(Workspace),
        None,
        "A box that no robot is steered out of. Goals outside it are refused.",
    )
    averages: dict[str, AverageSettings] | None = key(
        AveragesSection(),
        None,
        "Values of your own, such as battery charge, that the robots average as privately as "
        "their positions. Each is listed under its name.",
    )
    walls: tuple[tuple[Vector, Vector], ...] = simulator_key(
        ListOf(ListOf(Point(), "[[0, 1], [0, 4]]", length=2), "[[[0, 1], [0, 4]]]"),
        (),
        "thin walls that the robots' lasers see, each given by its two ends, m.",
    )
    protocol: ProtocolSettings = key(
        Section(ProtocolSettings),
        ProtocolSettings(),
        "How the robots compute the centroid, and what they do when one is missing.",
    )
    network: Network = key(
        Section(Network), Network(), "The ROS domains and addresses that the robots use."
    )
    operator_key: str | None = key(
        PUBLIC_KEY,
        None,
        "The operator's public key, as `mwnppac keygen` prints it. Default: `provision` makes the "
        "operator a key.",
    )
    salt: str | None = key(
        Text(r"[0-9a-f]{32}", "Remove it, and `mwnppac provision` makes one."),
        None,
        "A secret of the bundles, which keeps outsiders from testing guesses at `goal` or `datum` "
        "against the digest that robots broadcast. Default: `provision` makes one, and keeps it.",
        private=True,
    )
    source: str = "the swarm file"
    sets_stretch: bool = field(default=True, compare=False)
    """False if the file leaves `stretch` out."""
    regular_shapes: tuple[str, ...] = ()
    """Those that the file gives as a figure."""
    unplaced: tuple[str, ...] = ()
    """Robots with no known start, whose slots provisioning deals in a secret order."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.robots)

    @cached_property
    def shape_names(self) -> tuple[str, ...]:
        """The first is the one that a swarm starts in. A file without `shapes` has none."""
        return tuple(self.shapes or ())

    @cached_property
    def neighbours(self) -> dict[str, tuple[str, ...]]:
        found: dict[str, list[str]] = {name: [] for name in self.robots}
        for a, b in self.edges:
            found[a].append(b)
            found[b].append(a)
        return {name: tuple(others) for name, others in found.items()}

    @cached_property
    def has_slots(self) -> bool:
        return any(robot.slot is not None for robot in self.robots.values())

    @cached_property
    def degree(self) -> int:
        """The most neighbours that any robot has."""
        return max(map(len, self.neighbours.values()))

    @property
    def wait(self) -> float:
        """Seconds after which a robot is missing."""
        return self.protocol.wait or _WAIT

    @property
    def tally_unit(self) -> float:
        """What a robot puts in to be counted once, so that no error can change the count."""
        return 8 * len(self.robots) * self.protocol.tolerance

    @property
    def quorum(self) -> int:
        return self.protocol.quorum or max(MIN_ROBOTS, len(self.robots) // 2 + 1)

    @property
    def least_roster(self) -> int:
        return self.quorum if self.roster_may_change else MIN_ROBOTS

    @property
    def roster_may_change(self) -> bool:
        """Whether the swarm goes on by itself without a missing robot or a broken link."""
        return self.protocol.roster != "fixed"

    @property
    def stands_in(self) -> bool:
        """Whether a robot that takes no part is counted at its place in the formation."""
        return self.protocol.roster == "stand_in"

    def stand_ins(self, counted: Collection[str]) -> tuple[str, ...]:
        """Return the robots that are counted so, in an epoch that averages only `counted`."""
        if not self.stands_in or len(counted) == len(self.names):
            return ()
        present = set(counted)
        return tuple(name for name in self.names if name not in present)

    def unset_shapes(self, robot: Robot) -> list[str]:
        """Return the further shapes in which a robot's slot is left to its owner."""
        return [shape for shape in self.shape_names[1:] if shape not in (robot.slots or {})]

    def with_speeds(self) -> "Swarm":
        """Work out the default speeds and `stretch`, which need every robot's own keys."""
        robots = self.robots.values()
        if any(robot.slot is None for robot in robots):
            return self
        cruise = self.cruise_speed
        if cruise is None:
            cruise = round(CRUISE_SHARE * min(robot.max_speed for robot in robots), 6)
        slots = np.array([[r.slot_in(s) for r in robots] for s in self.shape_names or [None]])
        offsets = (slots - slots.mean(axis=1, keepdims=True))[..., :2]
        # Where owners keep the slots to themselves, the robots are taken to be a metre apart.
        radius = np.linalg.norm(offsets, axis=2).max() or math.sqrt(len(robots) / 2)
        fastest = min(min(CRUISE_SHARE * r.max_speed / radius, r.max_turn_rate / 2) for r in robots)
        # It is rounded down, so that it gives the size of the formation away only roughly.
        turn = self.turn_rate or 2 ** (math.floor(2 * math.log2(fastest)) / 2)
        swarm = replace(self, cruise_speed=cruise, turn_rate=max(round(turn, 6), 1e-6))
        if self.sets_stretch:
            return swarm
        stretch = fitting(robots, self._least_gap(), cruise, insisted=bool(self.cruise_speed))
        return replace(swarm, stretch=stretch, sets_stretch=True)

    def placed_in(self, shape: str | None) -> list[Robot]:
        """Return the robots whose slot in a shape the file gives."""
        robots = self.robots.values()
        if shape in self.shape_names[1:]:
            return [robot for robot in robots if shape in (robot.slots or {})]
        return [robot for robot in robots if isinstance(robot.slot, tuple)]

    def _least_gap(self) -> float:
        shapes = self.shape_names or (None,)
        gaps = [least_gap(self.placed_in(shape), shape) for shape in shapes]
        if any(len(self.placed_in(shape)) < len(self.robots) for shape in shapes):
            gaps.append(UNKNOWN_SPACING - 2 * max(r.radius for r in self.robots.values()))
        return min(gaps)

    def edges_in_use(self, unused: Collection[int] = ()) -> tuple[NamedEdge, ...]:
        """`unused` has the places in `edges` of those that are out of use."""
        out = set(unused)
        return tuple(e for k, e in enumerate(self.edges) if k not in out) if out else self.edges

    def neighbours_in(self, name: str, unused: Collection[int] = ()) -> tuple[str, ...]:
        """Return a robot's neighbours on the edges in use."""
        cut = {end for k in unused if name in self.edges[k] for end in self.edges[k]}
        return tuple(other for other in self.neighbours[name] if other not in cut)

    def numbered_edges(
        self, roster: tuple[str, ...] | None = None, unused: Collection[int] = ()
    ) -> tuple[tuple[int, int], ...]:
        """Return the edges in use within a roster, by default everyone, as indices into it."""
        if not unused and roster in (None, self.names):
            return self._all_numbered_edges
        return self._number_edges(roster or self.names, unused)

    @cached_property
    def _all_numbered_edges(self) -> tuple[tuple[int, int], ...]:
        return self._number_edges(self.names, ())

    def _number_edges(
        self, roster: tuple[str, ...], unused: Collection[int]
    ) -> tuple[tuple[int, int], ...]:
        index = {name: number for number, name in enumerate(roster)}
        edges = self.edges_in_use(unused)
        return tuple((index[a], index[b]) for a, b in edges if a in index and b in index)

    def network_of(self, robots: Collection[str]) -> Network:
        """Return the network settings of some robots, with only their neighbours' addresses."""
        if not (book := self.network.addresses):
            return self.network
        near = {other: book[other] for name in robots for other in self.neighbours[name]}
        return replace(self.network, addresses=near)

    def topic(self, name: str) -> str:
        """Return the full name of a shared topic."""
        return f"/{ros_name(self.name)}/{name}"

    def edge_topic(self, sender: str, receiver: str) -> str:
        return self.topic(f"edges/{ros_name(sender)}/{ros_name(receiver)}")

    def public(self) -> "Swarm":
        """Return what every member may know."""
        robots = {name: robot.public() for name, robot in self.robots.items()}
        return replace(self, robots=robots, regular_shapes=(), unplaced=())
