"""A simulation that fills a scoreboard, as the demo's monitor does."""

import math
from collections.abc import Callable
from typing import Any

from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.reasons import LAW_FAULTS
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.simulation.scoreboard import Scoreboard
from mwnppac_ros.simulation.simulation import Simulation

_PATIENCE = 60.0
"""For the first centroid, s."""


class ScoredRun(Simulation):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.board = Scoreboard(self.swarm)
        self._note_truth()

    def run_from_first_centroid(self, seconds: float, progress: Callable[[int], None]) -> str:
        """Return what went wrong, or an empty string."""
        self._check_length(seconds + _PATIENCE)
        while self.board.started is None:
            if self._now() > _PATIENCE:
                silent = ", ".join(n for n in self.swarm.names if n not in self.board.estimates)
                return f"no centroid came from {silent} in {_PATIENCE:.0f} s"
            self.run(PERIOD)
        for second in range(math.ceil(seconds)):
            progress(second)
            self.run(min(1.0, seconds - second))
        return ""

    def _step(self) -> None:
        super()._step()
        self._note_truth()
        for name, core in self._loop.cores.items():
            if core.controller and (reason := core.controller.reason) in LAW_FAULTS:
                self.board.note_stop(name, reason.name, str(core.condition(self._now())))

    def _note_truth(self) -> None:
        self.board.collisions = self.collisions
        self.board.add_truth(round(self._now() * 1e9), self._loop.world.poses[:, :3].tolist())

    def _note_estimate(self, name: str, estimate: Estimate) -> None:
        super()._note_estimate(name, estimate)
        self.board.add_estimate(name, estimate, self._network.now)
