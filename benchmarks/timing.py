"""Time a group of processes that compute centroids back to back.

A centroid's latency is the time between two results at the first robot, which starts the next as
soon as it has one.
"""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import psutil

_WARM_UP = 1.5
_LIMIT = 120.0


@contextmanager
def started(commands: Sequence[Sequence[str]]) -> Iterator[list[subprocess.Popen]]:
    children = []
    try:
        for command in commands:
            children.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        yield children
    finally:
        for child in children:
            child.terminate()
        for child in children:
            try:
                child.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()


def measure(
    children: list[subprocess.Popen], finished: Callable[[], list[float]], seconds: float
) -> dict:
    """`finished` returns the time of each result so far. Return fields of a `Result`."""
    processes = [psutil.Process(child.pid) for child in children]

    def cpu() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    def wait(results: int, span: float) -> int:
        began = time.monotonic()
        while len(finished()) < results or time.monotonic() - began < span:
            if time.monotonic() - began > _LIMIT or any(c.poll() is not None for c in children):
                raise RuntimeError("the contender has stopped producing centroids")
            time.sleep(0.1)
        return len(finished())

    first = wait(wait(1, 0), _WARM_UP)
    used, began = cpu(), time.monotonic()
    last = wait(first + 2, seconds)
    load = (cpu() - used) / (time.monotonic() - began)
    gaps = np.diff(finished()[first - 1 : last])
    return {
        "median": float(np.median(gaps)),
        "p99": float(np.percentile(gaps, 99)),
        "cpu": load * float(gaps.mean()),
        "memory": max(process.memory_info().rss for process in processes),
        "samples": len(gaps),
    }
