"""The operator's clock, and when its command was begun."""

import os
import time
from contextlib import suppress
from pathlib import Path


def uptime() -> float:
    """Return a monotonic time that goes on while a laptop sleeps, so that its orders grow old."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def process_began() -> float:
    """Return about the `uptime` at which this process began. Call it early.

    A shell may hand its own process to the last command of a long script. So if the process has
    had children, its date of birth will not do, and the time is counted back that it has run or
    waited for a core.
    """
    with suppress(OSError, ValueError, IndexError):
        fields = Path("/proc/self/stat").read_text().rpartition(")")[2].split()
        page_faults_of_children, born = int(fields[8]), int(fields[19])
        if born and not page_faults_of_children:
            return min(born / os.sysconf("SC_CLK_TCK"), uptime())
        running, waiting, _ = map(int, Path("/proc/self/schedstat").read_text().split())
        return uptime() - (running + waiting) / 1e9
    return uptime() - time.process_time()
