"""Score a running simulation's estimates against its true positions, and keep their history."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.control.reasons import LAW_FAULTS
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.simulation.places import Target, apparent_places, places
from mwnppac_ros.swarm.model import Robot, Swarm

Item = TypeVar("Item")

_MOST_FRAMES = 2000
_MOST_SCORES = 100_000
_MOST_PENDING = 3000
_RATE_WINDOW = 3.0
_REST_TIME = 1.5
_STALL_TIME = 6.0
_ARRIVED = 0.03
_REST_DISTANCE = 0.002


class Frame(NamedTuple):
    stamp: int
    positions: Array


class Score(NamedTuple):
    stamp: int
    centroid: Vector
    error: float


class Thinned(Generic[Item]):
    """Keeps up to `limit` evenly spaced items of a series, and its last."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._kept: list[Item] = []
        self._last: list[Item] = []
        self._stride = 1
        self._count = 0

    def add(self, item: Item) -> None:
        if self._count % self._stride == 0 and len(self._kept) == self._limit:
            self._kept = self._kept[::2]
            self._stride *= 2
        self._last = []
        (self._last if self._count % self._stride else self._kept).append(item)
        self._count += 1

    @property
    def items(self) -> list[Item]:
        return self._kept + self._last


class History:
    """The true positions, and each robot's centroids and errors over time, in bounded memory."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm
        self.frames: Thinned[Frame] = Thinned(_MOST_FRAMES)
        each = min(_MOST_FRAMES, _MOST_SCORES // len(swarm.names))
        self.scores: dict[str, Thinned[Score]] = {name: Thinned(each) for name in swarm.names}


class Scoreboard:
    """The latest truth, each robot's latest estimate, and how far apart they have been."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm
        self.history = History(swarm)
        self.positions: Array | None = None
        self.estimates: dict[str, Estimate] = {}
        self.errors: dict[str, float] = {}
        """Of each robot's latest scored centroid, from the true one at its stamp."""
        self.worst_error = 0.0
        self.scored = 0
        self.collisions = 0
        self.law_fault = ""
        """The first report of a robot whose control law failed."""
        self.target = Target(swarm.goal)
        """The file's, or the last that the demo itself has ordered."""
        self.ordered = False
        """Someone else has given an order. It is sealed, so the target is no longer known."""
        self.started: float | None = None
        """When every robot had published a centroid."""
        self._index = {name: number for number, name in enumerate(swarm.names)}
        self._truths: dict[int, Array] = {}
        self._unscored: deque[tuple[str, Estimate]] = deque(maxlen=_MOST_PENDING)
        self._counts = dict.fromkeys(swarm.names, 0)
        self._recent: deque[float] = deque()
        self._rest: tuple[int, Array] | None = None
        self._stamp = 0

    def add_truth(self, stamp: int, positions: Sequence[Vector]) -> None:
        if len(positions) != len(self._index):
            return
        self._stamp = stamp
        self._truths[stamp] = self.positions = np.array(positions)
        if len(self._truths) > _MOST_PENDING:
            del self._truths[next(iter(self._truths))]
        self.history.frames.add(Frame(stamp, self.positions))
        if self._rest is None or np.abs(self.positions - self._rest[1]).max() > _REST_DISTANCE:
            self._rest = stamp, self.positions
        while self._unscored and self._unscored[0][1].stamp <= stamp:
            self._score(*self._unscored.popleft())

    def note_stop(self, name: str, reason: str, condition: str) -> None:
        """`reason` is the name of why a robot does not steer, if it has one."""
        if not self.law_fault and any(reason == fault.name for fault in LAW_FAULTS):
            self.law_fault = f"{name} was {condition}"

    def add_estimate(self, name: str, estimate: Estimate, now: float) -> None:
        self.estimates[name] = estimate
        self._unscored.append((name, estimate))
        self._recent.append(now)
        self.recent_rate(now)
        if self.started is not None:
            self._counts[name] += 1
        elif len(self.estimates) == len(self._index) and self.positions is not None:
            self.started, self._rest = now, None

    def recent_rate(self, now: float) -> float:
        """Return the centroids a second per robot, over the last few seconds."""
        while self._recent and now - self._recent[0] > _RATE_WINDOW:
            self._recent.popleft()
        span = min(_RATE_WINDOW, max(now - (self.started or now), 0.5))
        return len(self._recent) / len(self._index) / span

    def rate(self, now: float) -> float:
        """Return the centroids a second of the slowest robot, since the start."""
        span = now - (self.started or now)
        return min(self._counts.values()) / span if span > 0 else 0.0

    @property
    def arrived(self) -> bool:
        slack = _ARRIVED + 2 * max(map(_arrival, self.swarm.robots.values()))
        return max(self.distances().values(), default=0.0) < slack

    @property
    def at_rest(self) -> bool:
        """Short of their places, robots may only be waiting for a scan or an estimate."""
        needed = _REST_TIME if self.arrived else _STALL_TIME
        return self._rest is not None and self._stamp - self._rest[0] >= needed * 1e9

    def places(self) -> dict[int, Array]:
        """Return where the target puts each robot that has a slot, by its number.

        With no goal, or after a sealed order, the centroid stands for it. After such an order the
        shape and the heading are those that fit.
        """
        if self.positions is None:
            return {}
        if self.ordered:
            return apparent_places(self.swarm, self.positions)
        goal, yaw, shape = self.target
        return places(self.swarm, goal or self.positions.mean(axis=0), shape, yaw)

    def distances(self) -> dict[str, float]:
        """Return how far each robot with a slot is from its place."""
        if (positions := self.positions) is None:
            return {}
        return {self.swarm.names[k]: math.dist(positions[k], p) for k, p in self.places().items()}

    def result(self, now: float) -> dict[str, Any]:
        """Return what `--json` prints."""
        latest = {n: self.estimates[n] for n in self.swarm.names if n in self.estimates}
        positions = [] if self.positions is None else self.positions.tolist()
        return {
            "centroids": {name: estimate.centroid for name, estimate in latest.items()},
            "positions": dict(zip(self.swarm.names, positions, strict=False)),
            "steps": next((estimate.steps for estimate in latest.values()), None),
            "epoch": max((estimate.epoch for estimate in latest.values()), default=0),
            "rate": self.rate(now),
            "centroids_scored": self.scored,
            "worst_error": self.worst_error,
            "distances": self.distances(),
            "collisions": self.collisions,
        }

    def _score(self, name: str, estimate: Estimate) -> None:
        positions = self._truths.get(estimate.stamp)
        if estimate.stand_ins:  # The truth then depends on the orders, which are sealed.
            self.errors.pop(name, None)
        elif positions is not None and set(estimate.roster) <= self._index.keys():
            truth = positions[[self._index[member] for member in estimate.roster]].mean(axis=0)
            self.errors[name] = math.dist(estimate.centroid, truth)
            self.worst_error = max(self.worst_error, self.errors[name])
            self.scored += 1
            score = Score(estimate.stamp, estimate.centroid, self.errors[name])
            self.history.scores[name].add(score)


def _arrival(robot: Robot) -> float:
    """Return about how near to its place a robot can be expected to rest."""
    error = math.hypot(robot.pose_noise, robot.pose_drift)
    return (0.01 if robot.arrive_within is None else robot.arrive_within) + 2 * error
