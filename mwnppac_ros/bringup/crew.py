"""The demo's processes, of which the page may end a robot's and start it again."""

import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path

from mwnppac_ros.bringup.description import Process
from mwnppac_ros.bringup.processes import start

_PATIENCE = 3.0


class Crew:
    """`children` is what `running` yielded for `processes`. Any thread may call the methods."""

    def __init__(
        self,
        processes: Sequence[Process],
        children: dict[str, "subprocess.Popen[bytes]"],
        folder: Path,
        log: int,
    ) -> None:
        self._processes = dict(zip(children, processes, strict=True))
        self._children, self._folder, self._log = children, folder, log
        self._lock = threading.Lock()
        self._ended: frozenset[str] = frozenset()
        self._closed = False

    @property
    def out(self) -> frozenset[str]:
        """The robots of the processes that were ended. Those that share one go together."""
        return frozenset(robot for key in self._ended for robot in self._robots_of(key))

    def casualty(self) -> str:
        """Name a process that has ended by itself, or return an empty string."""
        with self._lock:
            for key, child in self._children.items():
                if key not in self._ended and child.poll() is not None:
                    return f"the process {key} ended with code {child.returncode}"
        return ""

    def take_out(self, robot: str) -> None:
        with self._lock:
            for key, child in self._children.items():
                if robot in self._robots_of(key):
                    self._ended |= {key}
                    child.terminate()

    def bring_back(self) -> None:
        with self._lock:
            for key in () if self._closed else self._ended:
                try:  # A bundle serves one process at a time.
                    self._children[key].wait(_PATIENCE)
                except subprocess.TimeoutExpired:
                    self._children[key].kill()
                    self._children[key].wait()
                self._children[key] = start(self._processes[key], self._log)
            self._ended = frozenset()

    def close(self) -> None:
        """Start nothing from now on."""
        with self._lock:
            self._closed = True

    def _robots_of(self, key: str) -> list[str]:
        command, *arguments = self._processes[key].arguments
        bundles = [path for path in map(Path, arguments) if path.parent == self._folder.absolute()]
        return [bundle.name for bundle in bundles] if command == "robot" else []
