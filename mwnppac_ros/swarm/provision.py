"""Write the bundles of a swarm. A key that exists is never replaced."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.swarm.bundle import (
    BUNDLE_VERSION,
    OPERATOR,
    OWNER_FILE,
    ROBOT_FILE,
    SWARM_FILE,
)
from mwnppac_ros.swarm.errors import Place
from mwnppac_ros.swarm.fields import plain
from mwnppac_ros.swarm.keys import KEY_FILE, Identity
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Swarm

_SIMULATOR_KEYS = ("position", "yaw", "track", "track_topic", "stuck")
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


def provision(swarm: Swarm, folder: Path, *, replace_keys: tuple[str, ...] = ()) -> Provisioned:
    """Write `folder/<robot>` for each robot and `folder/operator`.

    A member's key is the one in its folder, or else the one whose public half the file gives, or
    else the one of the last run, so bundles can be moved off this machine. Only a new member, or
    one in `replace_keys`, gets a new key.
    """
    _check_names(swarm)
    listed = {name: robot.public_key for name, robot in swarm.robots.items()}
    listed[OPERATOR] = swarm.operator_key
    earlier = _earlier_keys(folder, swarm)
    fresh: dict[str, Identity] = {}
    public: dict[str, str] = {}
    for name, given in listed.items():
        path = folder / name / KEY_FILE
        if name in replace_keys and (given or path.exists()):
            raise Place(swarm.source if given else str(path)).error(
                f"still holds the key of {name!r}", "Remove it from there first."
            )
        if path.exists():
            public[name] = Identity.read(path).public.text
            if given not in (None, public[name]):
                raise Place(str(path)).error(
                    f"is not the key that {swarm.source} lists for {name!r}",
                    "Move it away, or remove the public key from the file.",
                )
        elif known := given or (name not in replace_keys and earlier.get(name)):
            public[name] = known
        else:
            fresh[name] = Identity.generate()
            public[name] = fresh[name].public.text
    if len(set(public.values())) < len(public):
        raise Place(swarm.source).error("two members have the same key", "Give each its own.")

    keyed = _with_keys(swarm, public)
    try:
        _write(keyed, folder, fresh)
    except OSError as error:
        raise Place(str(error.filename or folder)).error(
            f"cannot be written ({error.strerror})", "Choose another folder."
        ) from None
    return Provisioned(
        keyed,
        new_keys=tuple(fresh),
        own_keys=tuple(name for name in public if not (folder / name / KEY_FILE).exists()),
        retired=tuple(name for name in earlier if name not in public),
    )


def with_new_keys(swarm: Swarm, entropy: Entropy = os.urandom) -> tuple[Swarm, dict[str, Identity]]:
    """Give every member a key in memory, for a run inside one process."""
    _check_names(swarm)
    identities = {name: Identity.generate(entropy) for name in (*swarm.names, OPERATOR)}
    return _with_keys(swarm, {n: i.public.text for n, i in identities.items()}), identities


def public_document(swarm: Swarm) -> dict[str, Any]:
    """Return the public part of a swarm as a swarm file, with every default spelt out."""
    document: dict[str, Any] = plain(swarm.public())
    document["robots"] = {
        name: {key: robot[key] for key in ("slot", "public_key") if key in robot}
        for name, robot in document["robots"].items()
    }
    return document


def _check_names(swarm: Swarm) -> None:
    if OPERATOR in swarm.robots:
        raise Place(swarm.source, path=f"robots.{OPERATOR}").error(
            "this name is taken by the operator's bundle", "Rename the robot."
        )


def _with_keys(swarm: Swarm, public: dict[str, str]) -> Swarm:
    robots = {name: replace(r, public_key=public[name]) for name, r in swarm.robots.items()}
    return replace(swarm, robots=robots, operator_key=public[OPERATOR])


def _earlier_keys(folder: Path, swarm: Swarm) -> dict[str, str | None]:
    """Return the public keys of the last run. Refuse to write over files that are not ours."""
    ours = [
        path
        for name in (OPERATOR, *swarm.names)
        for path in (folder / name / SWARM_FILE, folder / name / ROBOT_FILE)
        if path.exists()
    ]
    for path in ours:
        if not path.is_file() or not path.read_bytes().startswith(_HEADER.encode()):
            raise Place(str(path)).error(
                "was not written by `mwnppac provision`", "Move it away, or choose another folder."
            )
    for path in ours:
        if path.name == SWARM_FILE:
            last = load_swarm(path)
            return {n: r.public_key for n, r in last.robots.items()} | {OPERATOR: last.operator_key}
    return {}


def _write(swarm: Swarm, folder: Path, fresh: dict[str, Identity]) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    shared = f"{_HEADER}.\n{_dump(public_document(swarm))}"
    for name in (*swarm.names, OPERATOR):
        (folder / name).mkdir(mode=0o700, exist_ok=True)
        if name in fresh:
            fresh[name].write(folder / name / KEY_FILE)
        _replace(folder / name / SWARM_FILE, shared)
    for name, robot in swarm.robots.items():
        own = {k: v for k, v in plain(robot).items() if k not in (*_SIMULATOR_KEYS, "public_key")}
        text = _dump({"version": BUNDLE_VERSION, "name": name, **own})
        _replace(folder / name / ROBOT_FILE, f"{_HEADER}, or add {OWNER_FILE}.\n{text}")


def _dump(document: dict[str, Any]) -> str:
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _replace(path: Path, text: str) -> None:
    """Write a file with mode 0600, whole or not at all."""
    handle, temporary = tempfile.mkstemp(dir=path.parent)
    with os.fdopen(handle, "w", encoding="utf-8") as file:
        file.write(text)
    Path(temporary).replace(path)
