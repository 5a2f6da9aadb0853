"""Time groups of processes that compute centroids back to back.

A centroid's latency is the time between two results at the first robot, which starts the next as
soon as it has one. A shared machine's speed drifts within seconds, so all contenders are started
once and then take short turns, each frozen while another runs.
"""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from cases import Result
from isolation import sent

_WARM_UP = 0.5
_START_LIMIT = 180.0


@contextmanager
def started(
    commands: Sequence[Sequence[str]], domain: int | None = None, stdin: int | None = None
) -> Iterator[list[subprocess.Popen]]:
    environment = os.environ | ({} if domain is None else {"ROS_DOMAIN_ID": str(domain)})
    children = []
    try:
        for command in commands:
            children.append(
                subprocess.Popen(command, stdin=stdin, stdout=subprocess.DEVNULL, env=environment)
            )
        yield children
    finally:
        for child in children:
            child.terminate()
            child.send_signal(signal.SIGCONT)
        for child in children:
            try:
                child.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()


class Contender:
    """Processes that add a line to `log` for each result, with its Unix time."""

    def __init__(self, planned: Result, children: list[subprocess.Popen], log: Path) -> None:
        """The first `planned.robots` children are the robots, and any others only serve them."""
        self._planned = planned
        self._children = children
        self._robots = [psutil.Process(child.pid) for child in children[: planned.robots]]
        self._log = log
        self._turns: list[np.ndarray] = []
        self._costs: list[float] = []
        self._traffic: list[np.ndarray] = []
        self._limit = _START_LIMIT
        self._wait(1, 0)
        first, *_, last = times = self._wait(2, 4 * _WARM_UP)  # Discovery goes on for a while.
        self._limit = 15 + 10 * (last - first) / (len(times) - 1)
        self.freeze()

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> float:
        """Return the time until a whole centroid has been computed."""
        began = time.time()
        self._signal(signal.SIGCONT)
        return self._wait(2, 0)[1] - began  # The first may have been under way.

    def take_turn(self, seconds: float) -> None:
        self.thaw()
        self._wait(1, _WARM_UP)
        used, counted, began = self._cpu(), sent(), time.monotonic()
        gaps = np.diff(self._wait(3, seconds))
        share = float(gaps.mean()) / (time.monotonic() - began)
        self._traffic.append((sent() - counted) * share)
        self._costs.append((self._cpu() - used) * share)
        self.freeze()
        self._turns.append(gaps)

    def result(self) -> Result:
        gaps = np.concatenate(self._turns)
        packets, size = np.median(self._traffic, axis=0).tolist()
        return replace(
            self._planned,
            packets=packets,
            size=size,
            median=float(np.median(gaps)),
            p99=float(np.percentile(gaps, 99)),
            cpu=float(np.median(self._costs)),
            rate=len(gaps) / float(gaps.sum()),
            memory=max(robot.memory_info().rss for robot in self._robots),
            samples=len(gaps),
            turns=[float(np.median(turn)) for turn in self._turns],
        )

    def _lines(self) -> list[str]:
        return self._log.read_text().split("\n")[:-1]

    def _cpu(self) -> float:
        return sum(sum(robot.cpu_times()[:2]) for robot in self._robots)

    def _signal(self, number: int) -> None:
        for child in self._children:
            child.send_signal(number)

    def _wait(self, results: int, seconds: float) -> list[float]:
        """Let that time pass and that many results come. Return the times of all that came."""
        first, began = len(self._lines()), time.time()
        time.sleep(seconds)
        while True:
            times = [at for line in self._lines()[first:] if (at := float(line)) > began]
            if len(times) >= results:
                return times
            for number, child in enumerate(self._children):
                if (code := child.poll()) is not None:
                    raise RuntimeError(
                        f"process {number} of {self._planned.name} ended with {code}"
                    )
            if time.time() - began > seconds + self._limit:
                raise RuntimeError(f"no centroids come from {self._planned.name}")
            time.sleep(0.1)
