"""What a running robot keeps in its bundle: a lock, and a note while it is stopped.

A robot that was told to stop must not drive off because its process or its computer restarted.
"""

import fcntl
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mwnppac_ros.bundles.keys import KEY_FILE
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import write_over
from mwnppac_ros.swarm.document import read_document
from mwnppac_ros.swarm.fields import Flag, Number, Text, key, read_keys
from mwnppac_ros.swarm.loader import check_version

STOP_FILE = "stopped.yaml"
STOP_VERSION = 2
_ORDER = Text(r"[0-9]{1,20}", "Remove the file.")  # As text, since a float would round it.


@dataclass(frozen=True, kw_only=True)
class StoredStop:
    """Why a robot is stopped, if it is."""

    version: int = key(Number(1, whole=True), 1, "Of the file's format: 2 if it has a `halt`.")
    order: str = key(_ORDER, "0", "The operator's stop, or 0.")
    held: bool = key(Flag(), False, "Whether its own stop service was called.")
    halt: str | None = key(Text(r"[A-Z_]+", "Remove the file."), None, "Why it stopped itself.")
    last_resume: str = key(_ORDER, "0", "The operator's last `resume` before that, or 0.")


def read_stop(folder: Path) -> StoredStop:
    path = folder / STOP_FILE
    if not path.exists():
        return StoredStop()
    root, location = read_document(path), Location(path, 1)
    check_version(root, location, STOP_VERSION)
    stop = StoredStop(**read_keys(StoredStop, root, location))
    if max(int(stop.order), int(stop.last_resume)) >= 2**64:
        raise location.error("holds no order's number", "Remove the file.")
    # The file is there only during a stop. If a power cut emptied it, the robot still waits.
    return StoredStop(held=True) if stop == StoredStop() else stop


def write_stop(folder: Path, stop: StoredStop) -> None:
    """Raise OSError if the bundle cannot be written to."""
    path = folder / STOP_FILE
    if stop == StoredStop():
        path.unlink(missing_ok=True)
    else:
        text = f"version: {stop.version}\norder: {stop.order}\nheld: {stop.held}\n"
        if stop.halt:
            text += f"halt: {stop.halt}\nlast_resume: {stop.last_resume}\n"
        write_over(path, text, durable=True)  # A stopped robot is often switched off next.


class StopStore:
    """Keeps a stop in memory, which outlasts the restart of a simulated robot."""

    name = STOP_FILE
    _stop = StoredStop()

    def read(self) -> StoredStop:
        return self._stop

    def write(self, stop: StoredStop) -> None:
        self._stop = stop

    def check(self) -> None:
        """Raise OSError if `write` would."""


class BundleStopStore(StopStore):
    """Keeps it in a bundle's folder."""

    def __init__(self, folder: Path) -> None:
        self.name, self._folder = str(folder / STOP_FILE), folder

    def read(self) -> StoredStop:
        return read_stop(self._folder)

    def write(self, stop: StoredStop) -> None:
        write_stop(self._folder, stop)

    def check(self) -> None:
        with tempfile.TemporaryFile(dir=self._folder, buffering=0) as file:
            file.write(b"\n")


def stopped_members(folder: Path, names: Iterable[str]) -> list[str]:
    """Return those whose bundle in `folder` holds a stop."""
    return [name for name in names if (folder / name / STOP_FILE).exists()]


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
