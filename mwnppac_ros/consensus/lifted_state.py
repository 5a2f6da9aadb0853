"""One robot's part in one epoch: the paper's update, with nothing about how messages travel."""

from collections.abc import Mapping

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.exact import snap_flows
from mwnppac_ros.consensus.schedule import Schedule


class LiftedState:
    """Holds x_i, offers y = sigma * A_ji x_i to each neighbour, and takes theirs in return."""

    def __init__(
        self,
        *,
        index: int,
        state: Array,
        openings: Mapping[int, Array],
        schedule: Schedule,
        grid: float,
    ) -> None:
        """Start from a lifted state (a row per quantity) and each neighbour's weight of step 0.

        The state's real entries must lie on `grid`, as the flows of step 0 will.
        """
        self.state = np.array(state, dtype=np.float64)
        self.kept = tuple(other for other in openings if schedule.keeps((index, other)))
        """The neighbours of the steps after 0."""
        self.neighbours = (*self.kept, *(other for other in openings if other not in self.kept))
        """Those of this step, with `kept` first."""
        self.step = 0
        self.done = False
        self._index = index
        self._openings = openings
        self._schedule = schedule
        self._grid = grid
        weights = np.array([openings[other] for other in self.neighbours])
        self._sent = (weights @ self.state[:, :, None])[..., 0]

    def weight(self, neighbour: int) -> Array:
        """Return this step's sigma * A_ij, one matrix per quantity."""
        if self.step == 0:
            return self._openings[neighbour]
        weight = self._schedule.weight(self.step, (self._index, neighbour))
        return np.broadcast_to(weight, (len(self.state), *weight.shape))

    def messages(self) -> list[Array]:
        """Return this step's y for each of `neighbours`."""
        return [self._sent] * len(self.neighbours) if self._sent.ndim == 2 else list(self._sent)

    def advance(self, received: Array) -> None:
        """Finish the step, given the y of each of `neighbours`."""
        # Both ends of an edge move by the very same number, so rounding barely touches the sum.
        flows = received - self._sent
        if not self.step:
            flows = snap_flows(flows, self._grid)
        self.state = self.state + np.add.reduce(flows)
        self.step = step = self.step + 1
        self.neighbours, schedule = self.kept, self._schedule
        if step == schedule.steps:
            self.done = True
        elif schedule.roots:  # One weight serves every edge.
            self._sent = self.state.dot(schedule.weight(step, (0, 1)))
        else:
            edges = [(self._index, neighbour) for neighbour in self.neighbours]
            self._sent = np.array([self.state.dot(schedule.weight(step, edge)) for edge in edges])
