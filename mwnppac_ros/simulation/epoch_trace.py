"""Follow one in-process epoch: every robot's error by step, and what one robot sends."""

import math
from collections.abc import Mapping

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector
from mwnppac_ros.protocol.epochs.epoch import Disclosure
from mwnppac_ros.protocol.epochs.quantities import POSITION
from mwnppac_ros.protocol.membership.roster import schedule_for
from mwnppac_ros.swarm.model import Swarm

_MOST_STEPS = 1000


class EpochTrace:
    """Pass `observe` to an `InProcessSwarm`, and its results to `finish`."""

    def __init__(self, swarm: Swarm, positions: Mapping[str, Vector], *, sender: str) -> None:
        self.swarm = swarm
        self.positions: Array = np.array([positions[name] for name in swarm.names])
        self.centroid: Array = self.positions.mean(axis=0)
        schedule, index = schedule_for(swarm, swarm.names), swarm.names.index
        steps, self.sender = schedule.steps, sender
        self.receiver = next(
            name
            for name in swarm.neighbours[sender]
            if schedule.keeps((index(sender), index(name)))
        )
        # A long epoch is thinned, but for its start, where the masks go on.
        spread = range(0, steps, math.ceil(steps / _MOST_STEPS))
        self.steps = sorted({*range(min(steps, 50)), *spread, steps})
        """Those that are kept. The last is the result, and has no message."""
        self.errors: Array = np.full((len(self.steps), len(swarm.names)), np.nan)
        """How far each robot's real state is from the centroid, at each kept step that it sends."""
        self.sent: Array = np.full((len(self.steps) - 1, 3), np.nan)
        """The real entries of y from `sender` to `receiver`."""
        self._rows = {step: row for row, step in enumerate(self.steps)}
        self._columns = {name: column for column, name in enumerate(swarm.names)}

    def observe(self, message: Disclosure) -> None:
        if (row := self._rows.get(message.step)) is None:
            return
        error = math.dist(message.state[POSITION, -3:], self.centroid)
        self.errors[row, self._columns[message.sender]] = error
        if (message.sender, message.receiver) == (self.sender, self.receiver):
            self.sent[row] = message.y[POSITION, -3:]

    def finish(self, centroids: Mapping[str, Vector]) -> None:
        self.errors[-1] = [math.dist(centroids[name], self.centroid) for name in self.swarm.names]
