"""Start the described processes without `ros2 launch`, and end them."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from mwnppac_ros.bringup.description import Process
from mwnppac_ros.bringup.discovery import LOOPBACK

_PATIENCE = 3.0
# As `python -m mwnppac_ros`, but a checkout in the working directory cannot hide the install.
_MAIN = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from mwnppac_ros.cli.main import main; sys.exit(main())"
)


class Crew:
    """Running processes, of which the page may end a robot's. Any thread may call the methods."""

    def __init__(self, log: int) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._children: dict[Process, subprocess.Popen[bytes]] = {}
        self._ended: frozenset[Process] = frozenset()

    @property
    def out(self) -> frozenset[str]:
        """The robots of the processes that were ended. Those that share one go together."""
        return frozenset(robot for process in self._ended for robot in process.robots)

    def start(self, process: Process) -> None:
        """It gets a session of its own, so Ctrl-C reaches only the caller."""
        self._children[process] = subprocess.Popen(
            [sys.executable, "-c", _MAIN, *process.arguments],
            env=os.environ | LOOPBACK,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,
        )

    def casualty(self) -> str:
        """Name a process that has ended by itself, or return an empty string."""
        with self._lock:
            for process, child in self._children.items():
                if process not in self._ended and child.poll() is not None:
                    return f"the process {process.name} ended with code {child.returncode}"
        return ""

    def take_out(self, robot: str) -> None:
        with self._lock:
            for process, child in self._children.items():
                if robot in process.robots:
                    self._ended |= {process}
                    child.terminate()

    def bring_back(self) -> None:
        with self._lock:
            for process in self._ended.intersection(self._children):
                _reap(self._children[process], _PATIENCE)  # A bundle serves one process at a time.
                self.start(process)
            self._ended = frozenset()

    def close(self) -> None:
        """End every process, and forget it, so that none can be brought back."""
        with self._lock:
            children, self._children = self._children.values(), {}
        for child in children:
            child.terminate()
        deadline = time.monotonic() + _PATIENCE
        for child in children:
            _reap(child, max(0.0, deadline - time.monotonic()))


@contextmanager
def running(processes: Iterable[Process], *, log: int) -> Iterator[Crew]:
    """Run processes on loopback, writing to the file descriptor `log`.

    If the caller is killed, they see that their parent has gone and end by themselves.
    """
    with closing(Crew(log)) as crew:
        for process in processes:
            crew.start(process)
        yield crew


def _reap(child: "subprocess.Popen[bytes]", patience: float) -> None:
    """Wait for a process that was told to end, and kill it if it does not."""
    try:
        child.wait(patience)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
