"""What passes between a simulation and its page: moments one way, and controls the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from mwnppac_ros.audit.perspective import Perspective
from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.protocol.orders.states import Condition
from mwnppac_ros.simulation.places import Target


@dataclass(frozen=True, kw_only=True, repr=False)
class Moment:
    poses: Array
    """A row of the true x, y, z and yaw for each robot."""
    target: Target
    places: Mapping[int, Array]
    """Where the target puts each robot that has a slot."""
    centroids: Mapping[str, Vector]
    """The latest of each robot that still publishes one."""
    rate: float
    collisions: int
    conditions: Mapping[str, Condition]
    """As `mwnppac status` gives them."""
    arrived: bool
    out: frozenset[str]
    """The robots whose processes have been ended."""
    leg: str
    """What the tour is doing, if there is one."""
    viewer: str | None
    """The robot as which the user sees."""
    perspective: Perspective | None


class Controls(Protocol):
    """An order that is refused raises ValueError or RuntimeError, with the reason."""

    def go_to(self, x: float, y: float) -> None: ...

    def turn(self, angle: float) -> None: ...

    def take_shape(self, shape: str) -> None: ...

    def stop(self) -> None: ...

    def resume(self, late: float) -> None:
        """Its button was pressed `late` seconds ago, and it lifts no stop that came since."""

    def take_out(self, robot: str) -> None: ...

    def bring_back(self) -> None: ...

    def see_as(self, robot: str | None) -> None: ...
