"""Start the described processes without `ros2 launch`, and end them."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mwnppac_ros.bringup.description import Process
from mwnppac_ros.bringup.discovery import LOOPBACK

_PATIENCE = 3.0
# As `python -m mwnppac_ros`, but a checkout in the working directory cannot hide the install.
_MAIN = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from mwnppac_ros.cli.main import main; sys.exit(main())"
)
_PATIENCE = 3.0


def start(process: Process, log: int) -> "subprocess.Popen[bytes]":
    """Start one process as `running` does. Put it among those children, and it is ended too."""
    return subprocess.Popen(
        [sys.executable, "-c", _MAIN, *process.arguments],
        env=os.environ | LOOPBACK,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        start_new_session=True,
    )


@contextmanager
def running(
    processes: Iterable[Process], *, log: int
) -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    """Run processes on loopback, writing to the file descriptor `log`.

    Each has a session of its own, so Ctrl-C reaches only the caller. If the caller is killed,
    they see that their parent has gone and end by themselves.
    """
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for process in processes:
            children[process.name + "'" * (process.name in children)] = start(process, log)
        yield children
    finally:
        for child in children.values():
            child.terminate()
        deadline = time.monotonic() + _PATIENCE
        for child in children.values():
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()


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
