"""Read the arguments of the launch files. This needs no `launch`, so it is tested everywhere."""

import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import RECORD_FILE
from mwnppac_ros.common.errors import Location, file_errors
from mwnppac_ros.swarm.model import Swarm

Given = Mapping[str, str]
"""A launch context's configurations."""


def flag(given: Given, name: str) -> bool | None:
    """Return None for an argument that is empty."""
    word = given.get(name, "").lower()
    if word not in ("true", "1", "false", "0", ""):
        raise Location(name).error("is neither true nor false", f"Write as in {name}:=true.")
    return word in ("true", "1") if word else None


def count(given: Given, name: str) -> int | None:
    if given[name] and not given[name].isdecimal():
        raise Location(name).error("is not a whole number", f"Write as in {name}:=4.")
    return int(given[name]) if given[name] else None


def parameters(given: Given) -> list[dict[str, bool]]:
    """Return a robot's parameters. With none given, those that are set from outside stay."""
    sim_time = flag(given, "use_sim_time")
    return [] if sim_time is None else [{"use_sim_time": sim_time}]


def pushed_namespace(given: Given) -> str:
    """Return what `PushRosNamespace` has left in the context."""
    return given.get("ros_namespace") or "/"


def robot_namespace(given: Given, ros_name: str) -> str | None:
    """Return a robot's namespace within the pushed one, unless that already ends in its name."""
    return None if pushed_namespace(given).rpartition("/")[2] == ros_name else ros_name


class BundleFolder:
    """Holds a simulation's bundles while it runs: the folder asked for, or a temporary one."""

    def __init__(self, given: str, swarm: Swarm) -> None:
        self._members = (*swarm.names, OPERATOR)
        self._is_ours = not given or not Path(given).exists()
        self.path = Path(given or tempfile.mkdtemp(prefix="mwnppac-")).absolute()
        # They may be a real swarm's, whose keys and networks a simulation must not touch.
        with file_errors(self.path, "read", "Choose another folder."):
            taken = [name for name in (*self._members, RECORD_FILE) if (self.path / name).exists()]
        if taken:
            raise Location(self.path / taken[0], path="bundles").error(
                "exists, and a simulation makes bundles of its own",
                "Give another folder, or empty this one if a simulation left it.",
            )

    def remove(self) -> None:
        """Remove the bundles, and nothing that someone else has put beside them."""
        for name in self._members:
            shutil.rmtree(self.path / name, ignore_errors=True)
        with suppress(OSError):
            (self.path / RECORD_FILE).unlink(missing_ok=True)
            if self._is_ours:
                self.path.rmdir()
