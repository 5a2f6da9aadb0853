"""The paper's update, and the interface of the two ways to turn masked states into their mean.

An aggregation is a `Schedule`, which is public, and an `Aggregator` for each robot. `weights.py`
has the paper's consensus, and `tree.py` the tree. Neither knows how messages travel: `run.py`
drives them in lock step, and `protocol/epochs` over lossy links. Robots are numbered from 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.geometry import Array

Edge = tuple[int, int]


def paper_update(state: Array, sent: Array, received: Array, grid: float = 0.0) -> Array:
    """Take one step at robot i:  x_i(k+1) = x_i(k) + sigma * sum_j A_ij(k) (x_j(k) - x_i(k)).

    For each neighbour j, `sent` holds sigma * A_ij x_i and `received` holds sigma * A_ij x_j. So
    the robot never needs x_j itself. Step 0 gives a `grid`, on which its sum needs no rounding.
    """
    # Robot j works out the same flow with the opposite sign, so the sum of all states is kept.
    flows = snap_flows(received - sent, grid)
    moved: Array = state + np.add.reduce(flows)
    return moved


def snap_flows(flows: Array, grid: float) -> Array:
    """Round towards zero, so that both ends of an edge get the same flow with opposite signs.

    Rounding to the nearest would break ties towards even points, and let a value's parity show.
    """
    return np.trunc(flows / grid) * grid if grid else flows


@dataclass(frozen=True, kw_only=True)
class Schedule(ABC):
    """Who sends to whom after step 0, and with what weight."""

    robots: int
    size: int
    """The paper's D."""
    periods: int = 0
    roots: tuple[float, ...] = ()
    ring: tuple[int, ...] = ()
    """A tick carries these three, since robots that planned alone could differ in them."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """The steps of an epoch, step 0 included."""

    @property
    def cycle(self) -> int:
        """The number of steps after which the weights repeat."""
        return self.steps - 1

    @abstractmethod
    def keeps(self, edge: Edge) -> bool:
        """Tell whether an edge carries messages after step 0."""

    @abstractmethod
    def messages(self, edges: int) -> int:
        """Count the messages of an epoch on a graph with that many edges."""

    @abstractmethod
    def weight(self, step: int, edge: Edge) -> Array:
        """Return sigma * A_ij(step), for a step of 1 or more."""

    @abstractmethod
    def start(
        self, index: int, state: Array, openings: Mapping[int, Array], grid: float
    ) -> "Aggregator":
        """Begin one robot's epoch. The arguments are those of `Aggregator`."""


class Aggregator(ABC):
    """One robot's side of one epoch.

    Until it is `done`: give each of `receivers` its entry of `sent`, wait for a y from each of
    `senders`, and `advance`. Step 0 masks the state, in the same way for every aggregation.
    """

    def __init__(
        self,
        schedule: Schedule,
        index: int,
        state: Array,
        openings: Mapping[int, Array],
        grid: float,
    ) -> None:
        """`state` has a row per quantity, on `grid`. `openings` has each neighbour's weights."""
        self.state = state
        self.step = 0
        self.done = False
        self.senders = self.receivers = tuple(openings)
        self.sent: Array = np.array([(w @ state[..., None])[..., 0] for w in openings.values()])
        self._schedule = schedule
        self._index = index
        self._openings = openings
        self._grid = grid

    def weight(self, neighbour: int) -> Array:
        """Return this step's sigma * A_ij, one matrix per quantity."""
        if self.step == 0:
            return self._openings[neighbour]
        weight = self._schedule.weight(self.step, (self._index, neighbour))
        return weight[None].repeat(len(self.state), axis=0)

    def advance(self, received: Array) -> None:
        """Finish the step, given the y of each of `senders`."""
        if self.step == 0:
            self.state = paper_update(self.state, self.sent, received, self._grid)
        elif self.senders:
            self.state = self._combine(received)
        self._next_step()

    def add_mask(self, mask: Array) -> None:
        """Finish step 0 without messages, with a mask that the neighbours have agreed before."""
        self.state = self.state + mask
        self._next_step()

    @abstractmethod
    def expects(self, neighbour: int, step: int) -> bool:
        """Tell whether a neighbour sends to this robot at a step."""

    @abstractmethod
    def reply_step(self, step: int) -> int:
        """Messages cross an edge in pairs, one each way. Return the step of the other one."""

    @abstractmethod
    def _combine(self, received: Array) -> Array:
        """Return the state that follows a step after 0."""

    @abstractmethod
    def _next_step(self) -> None:
        """Move to the next step in which this robot has a part, or be done."""


def edge_of(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)


def neighbours_of(robots: int, edges: Iterable[Edge]) -> list[list[int]]:
    """Return each robot's neighbours, in rising order."""
    found: list[list[int]] = [[] for _ in range(robots)]
    for i, j in edges:
        found[i].append(j)
        found[j].append(i)
    return [sorted(others) for others in found]
