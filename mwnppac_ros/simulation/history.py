"""What a run looked like over time, in bounded memory however long it lasts."""

from typing import Generic, NamedTuple, TypeVar

from mwnppac_ros.common.arrays import Array, Vector
from mwnppac_ros.swarm.model import Swarm

Item = TypeVar("Item")

_MOST_FRAMES = 2000
_MOST_SCORES = 100_000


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
    """The true positions, and each robot's centroids with their errors. A scoreboard fills it."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm
        self.frames: Thinned[Frame] = Thinned(_MOST_FRAMES)
        each = min(_MOST_FRAMES, _MOST_SCORES // len(swarm.names))
        self.scores: dict[str, Thinned[Score]] = {name: Thinned(each) for name in swarm.names}
