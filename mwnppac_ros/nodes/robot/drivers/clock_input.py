"""Follow /clock under `use_sim_time`."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from mwnppac_ros.common.notices import Notice
from mwnppac_ros.control.ros_values import nanoseconds
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.robot.core import RobotCore

_FINDING_TIME = 10.0
"""How long a simulator may take to start before that is worth a warning, s."""


class ClockInput:
    """Gives a robot's time, and calls back at intervals of it."""

    def __init__(self, node: Node, core: RobotCore) -> None:
        self.on_restart: list[Callable[[], None]] = []
        """Each is called when the simulator's time has gone back."""
        self._node, self._core, self._clock = node, core, core.clock
        self._subscription: Any = None
        self._timers: list[_Timer] = []
        self._notice = Notice(node.get_logger(), over="/clock has started", grace=_FINDING_TIME)
        self._watch()
        call_every(node, 0.25, self._watch)

    def now(self) -> float:
        """Any thread may call this."""
        return self._clock.time(time.monotonic())

    def call_every(self, seconds: float, callback: Callable[[], None]) -> None:
        def in_real_time() -> None:
            if not self._clock.is_simulated:
                callback()

        self._timers.append(_Timer(seconds, callback))
        call_every(self._node, seconds, in_real_time)

    def _on_clock(self, message: Any) -> None:
        if self._core.take_simulated_time(nanoseconds(message.clock) / 1e9, time.monotonic()):
            for callback in self.on_restart:
                callback()
        for timer in self._timers:
            timer.poll(self.now())

    def _watch(self) -> None:
        wanted = self._node.get_clock().ros_time_is_active
        if wanted and self._subscription is None:
            self._subscription = wire.subscribe(self._node, Clock, "/clock", self._on_clock)
        elif self._subscription is not None and not wanted:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
            self._clock.end_simulation(time.monotonic())
        why = "use_sim_time is set, but nothing publishes /clock; start the simulator or unset it"
        lacking = wanted and not self._clock.is_simulated
        self._notice.update(why if lacking else "", time.monotonic())


class _Timer:
    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._period = period
        self._callback = callback
        self._due = -float("inf")

    def poll(self, now: float) -> None:
        if now >= self._due:
            self._due = max(self._due + self._period, now + self._period / 2)
            self._callback()
