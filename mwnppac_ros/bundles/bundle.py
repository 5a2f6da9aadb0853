"""A bundle is the folder that one robot, or the operator, runs from.

swarm.yaml    the public part of the swarm, the same in every bundle
robot.yaml    this robot's name, slot and settings, and the mean slots (not in the operator's)
private.key   its key
private.yaml  optional: keys that its owner sets over robot.yaml; never written by us
earlier/      the operator's: each swarm.yaml that `provision` has replaced
"""

import os
from dataclasses import dataclass, field
from pathlib import Path

from mwnppac_ros.bundles.keys import KEY_FILE, Identity
from mwnppac_ros.common.errors import InputError, Location, file_errors, quoted, suggest
from mwnppac_ros.swarm.document import Node, read_document
from mwnppac_ros.swarm.fields import ListOf, Number, entries_of, read_keys
from mwnppac_ros.swarm.loader import check_robot, check_version, load_swarm
from mwnppac_ros.swarm.model import Robot, Swarm
from mwnppac_ros.swarm.names import NAME
from mwnppac_ros.swarm.names import OPERATOR as OPERATOR

BUNDLE_VERSION = 3
"""Version 2 spelt out more keys, and 3 added the mean slots. All are read in just the same way."""
MEAN_SLOTS = "mean_slots"
SWARM_FILE = "swarm.yaml"
ROBOT_FILE = "robot.yaml"
OWNER_FILE = "private.yaml"
EARLIER = "earlier"


@dataclass(frozen=True)
class Bundle:
    """All that one robot knows."""

    swarm: Swarm
    robot: Robot
    identity: Identity = field(repr=False)


def load_bundle(folder: str | os.PathLike[str]) -> Bundle:
    """Read a robot's bundle."""
    folder = Path(folder)
    swarm = load_public_swarm(folder)
    if not (folder / ROBOT_FILE).is_file():
        raise Location(folder).error(
            f"has no {ROBOT_FILE}, so it is not a robot's bundle", "Give DIR/<robot>."
        )
    location = Location(folder / ROBOT_FILE, 1)
    root = read_document(folder / ROBOT_FILE)
    check_version(root, location, BUNDLE_VERSION)
    entries = dict(entries_of(root, location, "name: r1"))
    entries.pop("version", None)
    name = NAME.read(entries.pop("name", Node(None, 1)), location.inside("name", 1))
    if name not in swarm.robots:
        raise location.error(f"{quoted(name)} is not in {SWARM_FILE}", suggest(name, swarm.names))

    means: tuple[float, ...] = ()
    if node := entries.pop(MEAN_SLOTS, None):
        numbers = ListOf(Number(), "[0, 0, 0]", length=3 * max(len(swarm.shape_names), 1))
        means = numbers.read(node, location.inside(MEAN_SLOTS, node.line))
    values = read_keys(Robot, Node(entries, 1), location)
    if (folder / OWNER_FILE).exists():
        location = Location(folder / OWNER_FILE, 1)
        own = read_keys(Robot, read_document(folder / OWNER_FILE), location)
        values |= own | {"slots": values.get("slots", {}) | own.get("slots", {}) or None}
    robot = Robot(name=name, mean_slots=means, **values)
    check_robot(robot, swarm, location)
    if robot.slot == "private":
        raise Location(folder / OWNER_FILE).error(
            f"the slot of {name!r} is left to its owner", "Write `slot: [x, y, z]` in this file."
        )
    if unset := swarm.unset_shapes(robot):
        raise Location(folder / OWNER_FILE).error(
            f"the slot of {name!r} in {quoted(unset[0])} is left to its owner",
            f"Write `slots: {{{unset[0]}: [x, y, z]}}` in this file.",
        )
    if (robot.slot is None) != (swarm.robots[name].slot is None):
        raise location.error(
            f"does not agree with {SWARM_FILE} on whether {name!r} has a slot",
            "Give it a slot, or `slot: private`, in the swarm file and provision again.",
        )
    return Bundle(swarm, robot, _identity(folder, swarm.robots[name].public_key, repr(name)))


def load_operator(folder: str | os.PathLike[str]) -> tuple[Swarm, Identity]:
    """Read the operator's bundle."""
    folder = Path(folder)
    swarm = load_public_swarm(folder)
    if (folder / ROBOT_FILE).exists():
        raise Location(folder).error(
            "is a robot's bundle, and only the operator's key can give orders",
            f"Give DIR/{OPERATOR}.",
        )
    return swarm, _identity(folder, swarm.operator_key, "the operator")


def load_public_swarm(folder: Path) -> Swarm:
    """Read the public part of any bundle."""
    with file_errors(folder, "read", "Run as the user who owns the bundle."):
        found = (folder / SWARM_FILE).is_file()
    if not folder.exists():
        raise Location(folder).error(
            "does not exist",
            "Check the path, or write the bundles with `mwnppac provision FILE DIR`. "
            "A simulation deletes its bundles when it ends.",
        )
    if folder.is_file():
        raise Location(folder).error("is a file", "Give the bundle's folder.")
    if not found:
        raise Location(folder).error(
            f"is not a bundle: there is no {SWARM_FILE} in it",
            "Give one of the folders that `mwnppac provision FILE DIR` writes into DIR.",
        )
    return _load_provisioned(folder / SWARM_FILE)


def load_earlier(folder: Path) -> tuple[list[Swarm], list[str]]:
    """Read what earlier runs of `provision` wrote. A damaged file must not hold up a stop.

    Return a warning for each such file too.
    """
    swarms, warnings = [], []
    for path in sorted((folder / EARLIER).glob("*.yaml")):
        try:
            swarms.append(_load_provisioned(path))
        except InputError as error:
            warnings.append(f"robots that still run this version may be out of reach. {error}")
    return swarms, warnings


def _load_provisioned(path: Path) -> Swarm:
    swarm = load_swarm(path)
    if swarm.operator_key is None or not all(r.public_key for r in swarm.robots.values()):
        raise Location(swarm.source).error("lacks public keys", "Run `mwnppac provision` on it.")
    return swarm


def _identity(folder: Path, expected: str | None, owner: str) -> Identity:
    path = folder / KEY_FILE
    if not path.exists():
        raise Location(path).error("is missing", f"Copy the key of {owner} here.")
    identity = Identity.read(path)
    if identity.public.text != expected:
        raise Location(path).error(
            f"is not the key that {SWARM_FILE} lists for {owner}",
            "Copy the right key here, or provision again with this one's public half.",
        )
    return identity
