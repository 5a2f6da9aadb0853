"""What a running robot keeps in its bundle: a lock, its orders, and a note while it is stopped.

A robot must not drive off, or back to an older goal, because its process or computer restarted.
Each file is replaced whole, so a power cut leaves the old one or the new one.
"""

import fcntl
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from mwnppac_ros.bundles.keys import KEY_FILE
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import read_text, write_over
from mwnppac_ros.swarm.document import read_document
from mwnppac_ros.swarm.fields import Flag, ListOf, Number, Text, key, read_keys
from mwnppac_ros.swarm.loader import check_version

STOP_FILE = "stopped.yaml"
STOP_VERSION = 3
ORDERS_FILE = "orders.txt"
ORDERS_VERSION = 1
_ORDER = Text(r"[0-9]{1,20}", "Remove the file.")  # As text, since a float would round it.
_HEX = Text(r"([0-9a-f]{2})+", "Remove the file.")


@dataclass(frozen=True, kw_only=True)
class StoredStop:
    """Why a robot is stopped, if it is."""

    version: int = key(Number(1, whole=True), 1, "Of the file's format.")
    order: str = key(_ORDER, "0", "The operator's stop up to version 2, or 0.")
    held: bool = key(Flag(), False, "Whether its own stop service was called.")
    halt: str | None = key(Text(r"[A-Z_]+", "Remove the file."), None, "Why it stopped itself.")
    last_resume: str = key(_ORDER, "0", "Of version 2, and no longer used.")
    stops: tuple[str, ...] = key(ListOf(_HEX, "[01ab]"), (), "The operator's signed stops.")
    since: float = key(Number(0), 0.0, "When the last stop or halt came, on the monotonic clock.")

    @property
    def stands(self) -> bool:
        return bool(int(self.order) or self.held or self.halt or self.stops)


@dataclass(frozen=True, kw_only=True)
class StoredOrders:
    """All else that a robot remembers. It holds for one version of the swarm file."""

    swarm: int
    """The digest of that file and its keys."""
    orders: tuple[str, ...] = ()
    """As the operator signed them, in hex."""
    void_up_to: int = 0
    """Goals and yaws up to this number do not hold after a restart."""
    memory: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The controller's."""


def read_stop(folder: Path) -> StoredStop:
    path = folder / STOP_FILE
    if not path.exists():
        return StoredStop()
    root, location = read_document(path), Location(path, 1)
    check_version(root, location, STOP_VERSION)
    stop = StoredStop(**read_keys(StoredStop, root, location))
    if max(int(stop.order), int(stop.last_resume)) >= 2**64:
        raise location.error("holds no order's number", "Remove the file.")
    if not stop.stands:  # The file is there only during a stop.
        raise location.error("names no stop, so it was cut short", "Remove the file.")
    return stop


def write_stop(folder: Path, stop: StoredStop) -> None:
    """Raise OSError if the bundle cannot be written to."""
    path = folder / STOP_FILE
    if stop.stands:
        text = f"version: {STOP_VERSION}\norder: {stop.order}\nheld: {stop.held}\n"
        text += f"halt: {stop.halt}\n" if stop.halt else ""
        text += f"since: {stop.since!r}\nstops: [{', '.join(stop.stops)}]\n"
        write_over(path, text, durable=True)  # A stopped robot is often switched off next.
    else:
        path.unlink(missing_ok=True)


def read_orders(folder: Path) -> StoredOrders | None:
    """The file's second line is the SHA-256 of its first."""
    path = folder / ORDERS_FILE
    if not path.exists():
        return None
    text, _, check = read_text(path, max_bytes=2**20).strip().partition("\n")
    if check != _checksum(text):
        raise Location(path).error("does not match its checksum", "Remove the file.")
    try:
        values = json.loads(text)
        if values.pop("version") == ORDERS_VERSION:
            memory = {name: tuple(numbers) for name, numbers in values["memory"].items()}
            return StoredOrders(**values | {"orders": tuple(values["orders"]), "memory": memory})
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    raise Location(path).error(f"is not of format {ORDERS_VERSION}", "Upgrade mwnppac_ros.")


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Store:
    """Keeps both in memory, which outlasts the restart of a simulated robot."""

    folder = Path()
    _stop = StoredStop()
    _orders: StoredOrders | None = None

    def read_stop(self) -> StoredStop:
        return self._stop

    def read_orders(self) -> StoredOrders | None:
        return self._orders

    def write_stop(self, stop: StoredStop) -> None:
        self._stop = stop

    def write_orders(self, orders: StoredOrders) -> None:
        self._orders = orders

    def check(self) -> None:
        """Raise OSError if a write would."""

    def keep_copy(self, name: str) -> None:
        """Save a damaged file from being replaced."""


class BundleStore(Store):
    """Keeps them in a bundle's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read_stop(self) -> StoredStop:
        return read_stop(self.folder)

    def read_orders(self) -> StoredOrders | None:
        return read_orders(self.folder)

    def write_stop(self, stop: StoredStop) -> None:
        write_stop(self.folder, stop)

    def write_orders(self, orders: StoredOrders) -> None:
        text = json.dumps({"version": ORDERS_VERSION, **asdict(orders)})
        write_over(self.folder / ORDERS_FILE, f"{text}\n{_checksum(text)}\n", durable=True)

    def check(self) -> None:
        with tempfile.TemporaryFile(dir=self.folder, buffering=0) as file:
            file.write(b"\n")

    def keep_copy(self, name: str) -> None:
        with suppress(OSError):  # Not a move, so that the damage is found again after a power cut.
            path = self.folder / name
            shutil.copy(path, f"{path}.damaged-{path.stat().st_mtime_ns}")


def members_with(file: str, folder: Path, names: Iterable[str]) -> list[str]:
    """Return those whose bundle in `folder` holds a file."""
    return [name for name in names if (folder / name / file).exists()]


def lock_bundle(folder: Path) -> bool:
    """Keep any other process from running this bundle, until this one ends.

    Return False if its file system has no such locks, as NFS has not.
    """
    handle = os.open(folder / KEY_FILE, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise Location(folder).error(
            "another process is running this robot", "End that one first."
        ) from None
    except OSError:
        os.close(handle)
        return False
    return True
