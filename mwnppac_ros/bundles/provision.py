"""Write the bundles of a swarm. A key that exists is never replaced."""

import hashlib
import os
import secrets
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mwnppac_ros.bundles.bundle import (
    BUNDLE_VERSION,
    EARLIER,
    MEAN_SLOTS,
    OPERATOR,
    OWNER_FILE,
    ROBOT_FILE,
    SWARM_FILE,
)
from mwnppac_ros.bundles.keys import KEY_FILE, Identity, PublicKey
from mwnppac_ros.common.errors import Location, file_errors, quoted, suggest
from mwnppac_ros.common.files import write_over
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.swarm.fields import plain, simulator_keys
from mwnppac_ros.swarm.handing_out import shuffled
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Robot, Swarm

RECORD_FILE = ".provisioned.yaml"
"""A copy of the public part that stays behind when the bundles are moved to their robots."""
DEALER_FILE = ".slots.key"
"""The secret that orders the slots of robots with no known start, so that the next run agrees."""

_MOVE_IT = "Move it away, or choose another folder."
_HEADER = "# Written by `mwnppac provision`, which replaces it. Edit the swarm file"


@dataclass(frozen=True)
class Provisioned:
    """What a run of `provision` did. The operator counts as a member named `operator`."""

    swarm: Swarm
    new_keys: tuple[str, ...]
    own_keys: tuple[str, ...]
    """Members whose private key is not in the folder."""
    retired: tuple[str, ...]
    """Robots of the last run that the file no longer lists. Their folders are left alone."""
    last: Swarm | None = None
    """The public part of the last run."""


def provision(swarm: Swarm, folder: Path, *, replace_keys: tuple[str, ...] = ()) -> Provisioned:
    """Write `folder/<robot>` for each robot and `folder/operator`.

    A member's key is the one in its folder, or else the one whose public half the file gives, or
    else the one of the last run, so bundles can be moved off this machine. Only a new member, or
    one in `replace_keys`, gets a new key.
    """
    members = (*swarm.names, OPERATOR)
    for name in replace_keys:
        if name not in members:
            raise Location(swarm.source).error(
                f"{quoted(name)}, whose key is to be replaced, is not a member",
                suggest(name, members),
            )
    with file_errors(folder, "written", "Choose another folder."):
        _check_folder(folder, swarm)
        last = _last_run(folder, members)
        earlier = _listed_keys(last) if last else {}
        public, fresh = _choose_keys(swarm, folder, earlier, replace_keys)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        salt = swarm.salt or (last.salt if last else None) or secrets.token_hex(16)
        keyed = _with_keys(replace(worked_out(_dealt(swarm, folder)), salt=salt), public)
        _write(keyed, folder, fresh, last)
    return Provisioned(
        keyed,
        new_keys=tuple(fresh),
        own_keys=tuple(name for name in public if not (folder / name / KEY_FILE).exists()),
        retired=tuple(name for name in earlier if name not in public),
        last=last,
    )


def worked_out(swarm: Swarm) -> Swarm:
    """Add what follows from all robots' keys together, which no bundle has.

    That is the speeds and, for standing in from the start, the mean slots. Those go to the robots
    alone: any epoch would tell them, and none tells the operator.
    """
    swarm, robots = swarm.with_speeds(), swarm.robots
    known = all(isinstance(r.slot, tuple) and not swarm.unset_shapes(r) for r in robots.values())
    if not (swarm.stands_in and known):
        return swarm
    slots = [[r.slot_in(shape) for shape in swarm.shape_names or [None]] for r in robots.values()]
    means = tuple(np.mean(slots, axis=0).ravel().tolist())
    return replace(swarm, robots={name: replace(r, mean_slots=means) for name, r in robots.items()})


def with_new_keys(swarm: Swarm, entropy: Entropy = os.urandom) -> tuple[Swarm, dict[str, Identity]]:
    """Give every member a key in memory, for a run inside one process."""
    identities = {name: Identity.generate(entropy) for name in (*swarm.names, OPERATOR)}
    return _with_keys(swarm, {n: i.public.text for n, i in identities.items()}), identities


def public_document(swarm: Swarm) -> dict[str, Any]:
    """Return the public part of a swarm as a swarm file, with every default spelt out."""
    document: dict[str, Any] = plain(swarm.public())
    document["robots"] = {
        name: {key: robot[key] for key in ("slot", "public_key") if key in robot}
        for name, robot in document["robots"].items()
    }
    return {name: value for name, value in document.items() if name not in simulator_keys(Swarm)}


def _dealt(swarm: Swarm, folder: Path) -> Swarm:
    if not swarm.unplaced:
        return swarm
    if not (folder / DEALER_FILE).exists():
        Identity.generate().write(folder / DEALER_FILE)
    dealer = Identity.read(folder / DEALER_FILE)
    return shuffled(swarm, lambda name: dealer.sign(name.encode()))


def _with_keys(swarm: Swarm, public: dict[str, str]) -> Swarm:
    robots = {name: replace(r, public_key=public[name]) for name, r in swarm.robots.items()}
    return replace(swarm, robots=robots, operator_key=public[OPERATOR])


def _check_folder(folder: Path, swarm: Swarm) -> None:
    """Refuse, before anything is written, to write over what is not ours."""
    bundles = [folder / name for name in (*swarm.names, OPERATOR)]
    for path in (folder, *bundles):
        if path.exists() and not path.is_dir():
            raise Location(path).error("is not a folder", _MOVE_IT)
    source = Path(swarm.source)
    files = [bundle / name for bundle in bundles for name in (SWARM_FILE, ROBOT_FILE)]
    for path in filter(Path.exists, (folder / RECORD_FILE, *files)):
        if not path.is_file() or not _has_header(path):
            raise Location(path).error("was not written by `mwnppac provision`", _MOVE_IT)
        if source.exists() and source.samefile(path):
            raise Location(swarm.source).error(
                "is only the public part, so the bundles would lose their slots and settings",
                "Give the swarm file that they were made from.",
            )


def _has_header(path: Path) -> bool:
    with path.open("rb") as file:
        return _HEADER.encode() in file.readline(200)


def _last_run(folder: Path, members: tuple[str, ...]) -> Swarm | None:
    """Return the public part of the last run, from its record or else from its newest bundle."""
    found = [path for name in members if (path := folder / name / SWARM_FILE).exists()]
    if (folder / RECORD_FILE).exists():
        found = [folder / RECORD_FILE]
    return load_swarm(max(found, key=lambda path: path.stat().st_mtime)) if found else None


def _listed_keys(swarm: Swarm) -> dict[str, str | None]:
    keys = {name: robot.public_key for name, robot in swarm.robots.items()}
    return keys | {OPERATOR: swarm.operator_key}


def _choose_keys(
    swarm: Swarm, folder: Path, earlier: dict[str, str | None], replace_keys: tuple[str, ...]
) -> tuple[dict[str, str], dict[str, Identity]]:
    """Return each member's public key, and the private keys that are yet to be written."""
    fresh: dict[str, Identity] = {}
    owners: dict[str, str] = {}
    for name, given in _listed_keys(swarm).items():
        path = folder / name / KEY_FILE
        entry = "operator_key" if name == OPERATOR else f"robots.{name}.public_key"
        location = Location(swarm.source, path=entry)
        if given and not ((key := PublicKey.from_text(given)).is_usable and key.text == given):
            raise location.error("is not a key", "Paste the line that `mwnppac keygen` printed.")
        if name in replace_keys and given:
            raise location.error(
                "is its owner's to replace", "Put the new public half here, or remove the entry."
            )
        if name in replace_keys and path.exists():
            raise Location(path).error(
                f"still holds the key of {name!r}, and a key is never overwritten",
                "Move it away or delete it first.",
            )
        if path.exists():
            public = Identity.read(path).public.text
            if given not in (None, public):
                raise Location(path).error(
                    f"is not the key that {swarm.source} lists for {name!r}",
                    "Move it away, or remove the public key from the file.",
                )
        elif known := given or (name not in replace_keys and earlier.get(name)):
            public = known
        else:
            fresh[name] = Identity.generate()
            public = fresh[name].public.text
        if owners.setdefault(public, name) != name:
            raise Location(swarm.source).error(
                f"{owners[public]!r} and {name!r} have the same key", "Give each its own."
            )
    return {name: public for public, name in owners.items()}, fresh


def _write(swarm: Swarm, folder: Path, fresh: dict[str, Identity], last: Swarm | None) -> None:
    """Write the keys first, so that no file ever lists a key that an interruption has lost."""
    members = (*swarm.names, OPERATOR)
    for name in members:
        (folder / name).mkdir(mode=0o700, exist_ok=True)
    for name, identity in fresh.items():
        identity.write(folder / name / KEY_FILE)
    shared = f"{_HEADER}.\n{_dump(public_document(swarm))}"
    if last and (old := Path(last.source).read_text(encoding="utf-8")) != shared:
        (kept := folder / OPERATOR / EARLIER).mkdir(mode=0o700, exist_ok=True)
        write_over(kept / f"{hashlib.sha256(old.encode()).hexdigest()[:12]}.yaml", old)
    write_over(folder / RECORD_FILE, shared)
    for name in members:
        write_over(folder / name / SWARM_FILE, shared)
    left_out = {*simulator_keys(Robot), "public_key"}
    for name, robot in swarm.robots.items():
        own = {k: v for k, v in plain(robot).items() if k not in left_out}
        own |= {MEAN_SLOTS: list(robot.mean_slots)} if robot.mean_slots else {}
        text = _dump({"version": BUNDLE_VERSION, "name": name, **own})
        write_over(folder / name / ROBOT_FILE, f"{_HEADER}, or add {OWNER_FILE}.\n{text}")


def _dump(document: dict[str, Any]) -> str:
    """Write a key on each line, and a list of numbers or names in brackets."""
    style = None if any(isinstance(value, list | dict) for value in document.values()) else False
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=style, allow_unicode=True)
