"""The demo as an operator: it gives the orders of a tour, or those of its page."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mwnppac_ros.bringup.discovery import LOOPBACK, overridden
from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.commanding.base import OrderError
from mwnppac_ros.commanding.journey import in_words
from mwnppac_ros.common.errors import printable
from mwnppac_ros.nodes.operator.commander import Commander
from mwnppac_ros.simulation.places import Target
from mwnppac_ros.simulation.scoreboard import Scoreboard
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.shapes import HOME

_TRIES = 3
"""Of each leg of a tour, since a busy machine can hold the robots up for a while."""


class Leg(NamedTuple):
    caption: str
    target: Target


def tour_of(swarm: Swarm) -> list[Leg]:
    """Return the tour for config/demo.yaml. It ends where the file alone would take the swarm."""
    start, corner = (0.0, 0.0, 0.0), (4.5, -1.5, 0.0)
    return [
        Leg("form a hexagon", Target(start, 0.0, HOME)),
        Leg("travel, and steer around a pillar", Target(corner, 0.0, HOME)),
        Leg("change into a vee", Target(corner, 0.0, "vee")),
        Leg("turn left", Target(corner, math.pi / 3, "vee")),
        Leg("go to the goal, turning back into a hexagon", Target(swarm.goal, 0.0, HOME)),
    ]


class Pilot:
    """Keeps the scoreboard's `target` at what it has ordered. Any other order ends a tour."""

    def __init__(
        self, bundle: Path, board: Scoreboard, tour: Sequence[Leg], shutdown: Shutdown
    ) -> None:
        with overridden(LOOPBACK):
            self.commander = Commander(bundle, shutdown=shutdown)
        self.tour = tour
        self.leg = "Waiting for the robots to start" if tour else ""
        """What the tour is doing, or an empty string once it is over."""
        self._board = board
        self._shutdown = shutdown
        self._interrupted = False

    def start_tour(self, announce: Callable[[str], None]) -> None:
        threading.Thread(target=self._lead, args=[announce], daemon=True).start()

    def interrupt(self) -> None:
        """Give no more of the tour's orders. The last one stands."""
        self._interrupted, self.leg = True, ""

    def look(self) -> None:
        """Give way to anyone else who has given an order. Call this often."""
        if self.commander.overruled:
            self.interrupt()
            self._board.ordered, self._board.target = True, self._board.target._replace(goal=None)

    def send(
        self, to: tuple[float, float] | None, yaw: float | None = None, shape: str | None = None
    ) -> None:
        """Order what is given, and keep the rest. Raise what `Commander.go_to` raises."""
        self.interrupt()
        board, last = self._board, self._board.target
        if board.positions is None:
            raise RuntimeError("The simulator has not started yet.")
        x, y, z = map(float, last.goal or board.positions.mean(axis=0))
        x, y = to or (x, y)
        self.commander.go_to(x, y, yaw=yaw, shape=shape, wait=False)
        board.target = last._replace(
            goal=(x, y, z), yaw=last.yaw if yaw is None else yaw, shape=shape or last.shape
        )

    def _lead(self, announce: Callable[[str], None]) -> None:
        with suppress(TimeoutError, RuntimeError):  # The demo is ending.
            while self._board.started is None and not self._shutdown.wait(0.05):
                pass
            for number, (caption, target) in enumerate(self.tour, 1):
                if not self._goes_on():
                    break
                self._board.target = target
                self.leg = f"Tour {number} of {len(self.tour)}: {caption}."
                announce(self.leg)
                if not self._travel(target, announce):
                    break
        self.leg = ""

    def _goes_on(self) -> bool:
        self.look()
        return not (self._interrupted or self._shutdown.requested)

    def _travel(self, target: Target, announce: Callable[[str], None]) -> bool:
        """Return whether the formation has arrived."""
        x, y, _ = target.goal or (0, 0, 0)
        for _ in range(_TRIES):
            try:
                self.commander.go_to(x, y, yaw=target.yaw, shape=target.shape)
            except OrderError as error:
                if not self._goes_on():
                    break
                announce(printable(f"The tour is held up by {in_words(error.reasons)}"))
            else:
                return True
        return False
