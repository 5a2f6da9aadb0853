"""A network in memory, on simulated time. It loses nothing."""

import heapq
import itertools
from collections.abc import Callable, Iterable
from typing import Any

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.protocol.messages import (
    Estimate,
    Heartbeat,
    Masked,
    Outgoing,
    SealedOrder,
    SealedReports,
)
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.robot.core import RobotCore

LATENCY = 0.001
"""Of every message, s."""
_OPERATOR_POLL = 0.025


class MemoryNetwork:
    """Polls robots and an operator as their nodes would, and carries what they send."""

    def __init__(self, on_estimate: Callable[[str, Estimate], None]) -> None:
        self.now = 0.0
        self.robots: dict[str, RobotCore] = {}
        """Those that run. Take one out to cut its power."""
        self.operator: Operator | None = None
        self._on_estimate = on_estimate
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def add(self, core: RobotCore, first_poll: float) -> None:
        self.robots[core.agent.name] = core
        self.after(first_poll, self.poll, core)

    def connect(self, operator: Operator) -> None:
        self.operator = operator
        self._poll_operator(operator)

    def after(self, seconds: float, action: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action, arguments))

    def run_to(self, end: float) -> None:
        while self._events and self._events[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now = end

    def send(self, sender: str, messages: Iterable[Outgoing | SealedOrder]) -> None:
        for message in messages:
            if isinstance(message, Masked | SealedOrder):
                self.after(LATENCY, self.deliver, sender, message.receiver, message)
            elif isinstance(message, Heartbeat | SealedReports):
                self.after(LATENCY, self.deliver, sender, OPERATOR, message)
            elif isinstance(message, Estimate):
                self._on_estimate(sender, message)

    def deliver(self, sender: str, receiver: str, message: Any) -> None:
        if member := self.operator if receiver == OPERATOR else self.robots.get(receiver):
            self.send(receiver, member.receive(message, self.now))

    def poll(self, core: RobotCore) -> None:
        if self.robots.get(core.agent.name) is core:
            self.send(core.agent.name, core.poll(self.now, overheard=self.operator is not None))
            self.after(core.agent.poll_period(self.now), self.poll, core)

    def _poll_operator(self, operator: Operator) -> None:
        self.send(OPERATOR, operator.poll(self.now))
        self.after(_OPERATOR_POLL, self._poll_operator, operator)
