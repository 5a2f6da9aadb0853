"""Ending a process promptly and quietly. This module imports no ROS, so it can be set up first."""

import atexit
import os
import select
import signal
import sys
import threading
import time
from contextlib import suppress

_GRACE = 1.2
_LAST_RESORT = 1.7


class Ending:
    """Whom a thread tells that it has failed. It suits a program whose signals are not ours."""

    _requested = False

    @property
    def requested(self) -> bool:
        return self._requested

    def request(self, code: int = 0) -> None:
        self._requested = True


class Shutdown(Ending):
    """The wish to end the process: SIGINT, SIGTERM, SIGHUP, `request`, or the end of `parent`."""

    def __init__(self, parent: int | None = None) -> None:
        self.code = 0
        self._parent = parent
        self._bell, self._ring = os.pipe()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: self.request())

    def request(self, code: int = 0) -> None:
        # Not an Event: a signal handler that took its lock could deadlock with its waiter.
        self.code = self.code or code
        if not self._requested:
            self._requested = True
            os.write(self._ring, b"!")

    @property
    def requested(self) -> bool:
        return self._requested or (self._parent is not None and os.getppid() != self._parent)

    def wait(self, timeout: float = float("inf")) -> bool:
        """Return True once requested, or False after `timeout` seconds."""
        end = time.monotonic() + timeout
        while not self.requested:
            if (left := end - time.monotonic()) <= 0:
                return False
            # It also wakes to check on the parent, and for a signal that another thread caught.
            select.select([self._bell], [], [], min(left, 0.2))
        return True


def bound_exit(code: int) -> None:
    """Make sure that the process is gone within two seconds, whatever its teardown does.

    Destroying a node can hang for good in Fast DDS, deaf to SIGTERM. A thread ends the process
    with `code` if Python still runs. If the hang holds the interpreter's lock, SIGALRM does.
    """
    # That thread cannot run while the interpreter shuts down, which a busy machine makes slow.
    atexit.register(os._exit, code)
    timer = threading.Timer(_GRACE, os._exit, [code])
    timer.daemon = True
    timer.start()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, _LAST_RESORT)


def flush_output() -> None:
    """A bounded exit flushes nothing. This can block, so it comes after a robot's stop."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
