"""The operator's clock, and when its command was begun."""

import time
from contextlib import suppress
from pathlib import Path


def uptime() -> float:
    """Return a monotonic time that goes on while a laptop sleeps, so that its orders grow old."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def process_began() -> float:
    """Return about the `uptime` at which this process began. Call it early.

    It counts back the time that the process has run or waited for a core. Its date of birth would
    not do, since a shell may hand its own process to the last command of a long script.
    """
    with suppress(OSError, ValueError):
        running, waiting, _ = map(int, Path("/proc/self/schedstat").read_text().split())
        return uptime() - (running + waiting) / 1e9
    return uptime() - time.process_time()
