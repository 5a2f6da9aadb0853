"""The interface behind which a simulator's physics sit. Implement it to use your own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from mwnppac_ros.common.geometry import Array

Wall = tuple[tuple[float, float], tuple[float, float]]
"""The x and y of both ends, m."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Body:
    """One robot, as physics need to know it."""

    name: str
    start: Array
    """x, y, z and yaw."""
    radius: float
    differential: bool


class Physics(ABC):
    """Moves bodies and casts laser beams. Lag, delay and noise are added around it.

    Arrays have a row per body, in the order of `bodies`. Units are m, s and rad.
    """

    def __init__(self, bodies: Sequence[Body], walls: Sequence[Wall]) -> None:
        """Raise ValueError, saying what to change, for bodies that cannot be simulated."""
        self.bodies = bodies
        self.walls = walls

    @abstractmethod
    def step(self, velocities: Array, seconds: float) -> None:
        """Move on. Each row is what a base's motors aim for: forward, left, up and turn."""

    @abstractmethod
    def poses(self) -> Array:
        """Return rows of x, y, z and yaw."""

    @abstractmethod
    def ranges(self, body: int, origin: Array, angles: Array) -> Array:
        """Return how far level beams reach from x, y of `origin`, ignoring `body`; inf for no echo.

        Both `origin` and `angles` are in the shared frame.
        """

    @abstractmethod
    def contacts(self) -> set[tuple[int, int]]:
        """Return the pairs that touch: two bodies, the lower first, or a body and -1 for a wall."""
