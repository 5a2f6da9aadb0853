"""`Simulation`: a whole swarm on simulated time, for users' programs."""

import math
import os
import secrets
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.commanding.base import CommanderBase
from mwnppac_ros.common.errors import Location, quoted, suggest
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.law import ControlLaw, law_maker
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.simulation.network import MemoryNetwork
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.simulation.simulated_swarm import SimulatedSwarm
from mwnppac_ros.simulation.world import World, check_simulable, load_physics
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.unused import WITHOUT_ROS, warn_of_unused_keys

_MOST_BYTES = 2**30
_ESTIMATE = np.dtype(
    [
        ("time", "f8"),
        ("epoch", "i8"),
        *((name, "f8", 3) for name in ("centroid", "velocity", "mean_slot")),
        *((name, object) for name in ("roster", "stand_ins")),
    ]
)


class _Rows:
    """An array that grows at its end."""

    def __init__(self, *shape: int, dtype: Any = np.float64) -> None:
        self._rows, self._count = np.empty((64, *shape), dtype), 0

    def add(self, row: Any) -> None:
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty_like(self._rows)])
        self._rows[self._count] = row
        self._count += 1

    def view(self) -> NDArray[Any]:
        rows = self._rows[: self._count]
        rows.flags.writeable = False
        return rows


class Simulation(CommanderBase):
    """Runs the real protocol and controllers, without ROS and as fast as it can.

    `swarm` is a swarm file, or a dict with the same keys. `law` is a class, an object that each
    robot gets a copy of, or `FILE.py:Class`. Time passes only within `run` and the calls that it
    shares with `Commander`. The same `seed` gives the same run. Bad input raises ValueError.
    """

    def __init__(
        self,
        swarm: str | os.PathLike[str] | Mapping[str, Any],
        *,
        seed: int | None = None,
        law: type[ControlLaw] | ControlLaw | str | None = None,
        physics: type[Physics] | str | None = None,
    ) -> None:
        if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
            raise Location("seed").error("is not a whole number from 0 up", "Give one, such as 1.")
        self._seed = secrets.randbits(32) if seed is None else int(seed)
        loaded = load_swarm(swarm)
        world = World(loaded, load_physics(physics, loaded), self._seed)
        check_simulable(loaded)
        warn_of_unused_keys(loaded, WITHOUT_ROS)
        self._network = MemoryNetwork(self._note_estimate)
        self._loop = SimulatedSwarm(
            loaded, world, self._network, make_law=law_maker(law), seed=self._seed
        )
        super().__init__(self._loop.swarm)
        self._operator = self._loop.new_operator()
        self._poses = _Rows(*world.poses.shape)
        self._poses.add(world.poses)
        self._estimates = {name: _Rows(dtype=_ESTIMATE) for name in loaded.names}
        self._due = 0.0
        """The time up to which `run` was asked to go, which may be between two steps."""
        self._closed = False

    @property
    def seed(self) -> int:
        """The one that was given or drawn."""
        return self._seed

    @property
    def times(self) -> Array:
        """The seconds from the start, at each step so far."""
        return np.arange(self._loop.steps + 1, dtype=np.float64) * PERIOD

    @property
    def poses(self) -> dict[str, Array]:
        """By robot, a row of its true x, y, z and yaw for each of `times`."""
        return dict(zip(self.swarm.names, self._poses.view().swapaxes(0, 1), strict=True))

    @property
    def estimates(self) -> dict[str, "np.recarray[Any, Any]"]:
        """By robot, a record of each estimate that it has published."""
        return {name: rows.view().view(np.recarray) for name, rows in self._estimates.items()}

    @property
    def collisions(self) -> int:
        return self._loop.world.collisions

    def run(self, seconds: float) -> None:
        """Let that much simulated time pass."""
        self._check_open()
        if not (isinstance(seconds, Real) and seconds >= 0):
            raise Location("seconds").error("is not a number from 0 up", "Give one, such as 5.0.")
        self._check_length(self._due + seconds)
        self._due += seconds
        while self._loop.now < self._due - 1e-9:
            self._step()

    def kill(self, robot: str) -> None:
        """End a robot's process without warning. Its body stays where it comes to rest."""
        if not self._runs(robot):
            raise Location(robot).error("is not running", "Call `start` first.")
        self._loop.kill(robot)

    def start(self, robot: str) -> None:
        """Start a killed robot again. As a real one does, it remembers only what it has stored."""
        if self._runs(robot):
            raise Location(robot).error("is running", "To restart it, call `kill` first.")
        self._loop.start(robot)

    def close(self) -> None:
        """End the run. Its arrays can still be read."""
        self._closed = True

    def _runs(self, robot: str) -> bool:
        self._check_open()
        if robot not in self.swarm.names:
            raise Location(self.swarm.source).error(
                f"{quoted(str(robot))} is an unknown robot", suggest(str(robot), self.swarm.names)
            )
        return robot in self._loop.cores

    def _step(self) -> None:
        try:
            self._loop.step()
        except BaseException:  # Such as Ctrl-C. Some robots have taken the step, and others not.
            self._closed = True
            raise
        self._poses.add(self._loop.world.poses)

    def _note_estimate(self, name: str, estimate: Estimate) -> None:
        values = (getattr(estimate, field) for field in (_ESTIMATE.names or ())[1:])
        self._estimates[name].add((self._network.now, *values))

    def _check_length(self, end: float) -> None:
        each = 4 * 8 / PERIOD + _ESTIMATE.itemsize * min(self.swarm.protocol.rate, 500)
        if end > (longest := math.floor(_MOST_BYTES / each / len(self.swarm.names))):
            raise Location(self.swarm.source).error(
                f"a run of over {longest:,} s is too long to hold in memory",
                "Make it shorter, or split it into several simulations.",
            )

    def _check_open(self) -> None:
        if self._closed:
            raise RuntimeError("this Simulation is closed, or was interrupted; make a new one")

    def _now(self) -> float:
        return self._loop.now

    def _pause(self) -> bool:
        if self._network.operator is None:  # Until now, the robots have had nobody to report to.
            self._network.connect(self._operator)
        self.run(PERIOD)
        return True

    def _send(self, order: Order, within: float, began: float | None = None) -> Given:
        given, out = self._operator.give(order, self._now(), within=within, began=began)
        self._network.send(OPERATOR, out)
        return given
