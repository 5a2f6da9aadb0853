"""Command a swarm from Python, over ROS."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.bringup.discovery import RANGE, redirections
from mwnppac_ros.bringup.shutdown import Ending, Shutdown
from mwnppac_ros.bundles.bundle import OPERATOR, ROBOT_FILE, load_operator, load_public_swarm
from mwnppac_ros.commanding.base import CommanderBase
from mwnppac_ros.common.errors import printable
from mwnppac_ros.nodes.operator.connection import Connection
from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Order, Subject

_LOOK = 0.01
"""The time between two looks at what the robots have said, s."""


class Commander(CommanderBase):
    """Stays connected to a swarm, with a ROS context and a thread of its own, until `close`.

    `timeout` is how long to wait for robots to answer. With `leased`, the formation holds still
    once this program has ended or lost touch. Bad input raises ValueError, and nothing is sent.
    """

    def __init__(
        self,
        bundle: str | os.PathLike[str],
        *,
        swarm_domain: int | None = None,
        timeout: float | None = None,
        leased: bool = False,
        ros_arguments: Sequence[str] = (),
        shutdown: Shutdown | None = None,
    ) -> None:
        self._folder = folder = Path(bundle)
        folder = folder / OPERATOR if (folder / OPERATOR).is_dir() else folder
        self._listens = (folder / ROBOT_FILE).exists()
        swarm, identity = (
            (load_public_swarm(folder), None) if self._listens else load_operator(folder)
        )
        super().__init__(swarm, timeout)
        self._shutdown, self._failure = shutdown, Ending()
        self._connection = Connection(
            swarm,
            identity,
            domain=swarm_domain,
            ros_arguments=ros_arguments,
            ending=shutdown or self._failure,
        )
        self._operator, self._lock = self._connection.operator, self._connection.lock
        self._lease_holder = self._operator.run if leased else b""
        self._closed = False

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._connection.ros.close()

    # For this package's commands, which print each stage of an order.
    give = CommanderBase._give_to_all
    insist = CommanderBase._insist
    await_arrival = CommanderBase._await_arrival

    @property
    def overruled(self) -> bool:
        """Whether the newest order that the robots hold came from someone else."""
        with self._lock:
            return self._operator.overruled

    @property
    def strangers(self) -> list[str]:
        """The robots of other swarms that use the same topics."""
        with self._lock:
            return sorted(self._operator.received.strangers)

    def silence(self) -> str:
        """Say what to check if no robot has been heard, or return an empty string."""
        with self._lock:
            if self._operator.received.since(-math.inf):
                return ""
        domain = self._connection.ros.domain
        if strangers := self.strangers:
            return printable(
                f"Only another swarm was heard on ROS domain {domain}: "
                f"{', '.join(strangers)}. If it is the one that you mean, use its own bundle."
            )
        names = [*redirections(), *[RANGE] * (os.environ.get(RANGE) in ("LOCALHOST", "OFF"))]
        limits = (
            f" For robots on other machines, try unsetting {', '.join(names)}." if names else ""
        )
        return (
            f"Nobody was heard on ROS domain {domain}. "
            f"Check that it is the swarm's, and in reach.{limits}"
        )

    _silence = silence

    def _now(self) -> float:
        return uptime()

    def _pause(self) -> bool:
        time.sleep(_LOOK)
        return not (self._shutdown and self._shutdown.requested)

    def _send(self, order: Order, within: float, began: float | None = None) -> Given:
        lease_holder = self._lease_holder if order.subject == Subject.GOAL else b""
        return self._connection.give(replace(order, lease_holder=lease_holder), within, began)

    def _give(self, order: Order, began: float | None = None) -> Given:
        if self._listens:
            load_operator(self._folder)  # It says why a robot's bundle will not do.
        return super()._give(order, began)

    def _check_open(self) -> None:
        if self._closed or self._failure.requested:
            raise RuntimeError("this Commander is closed, or its thread has failed; make a new one")
