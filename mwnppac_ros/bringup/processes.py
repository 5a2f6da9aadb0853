"""Start the described processes without `ros2 launch`, and end them."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mwnppac_ros.bringup.description import Process
from mwnppac_ros.bringup.discovery import LOOPBACK

_PATIENCE = 3.0
# As `python -m mwnppac_ros`, but a checkout in the working directory cannot hide the install.
_MAIN = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from mwnppac_ros.cli.main import main; sys.exit(main())"
)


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
