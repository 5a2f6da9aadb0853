"""The user's own averages: each robot's values in, and the swarm's means out."""

import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from mwnppac_ros.control.sensing.values import Value, ValueFilter
from mwnppac_ros.nodes.robot.drivers.value_topic import ValueTopic
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.protocol.epochs.averages import largest_value
from mwnppac_ros.protocol.messages import Averaged, Estimate
from mwnppac_ros.swarm.averages import AverageSettings
from mwnppac_ros.swarm.model import Swarm

_WATCH_PERIOD = 0.25
_FINDING_TIME = 5.0
"""How long DDS may take to find the publishers before that is worth a warning, s."""


class _Average:
    """One average's source, its topic, and what the log says of it."""

    def __init__(
        self,
        node: Node,
        name: str,
        settings: AverageSettings,
        largest: float,
        now: Callable[[], float],
    ) -> None:
        self.name = name
        self.source = ValueTopic(node, settings.topic, ValueFilter(settings, largest), now)
        self.fault = ""
        """What is wrong with this robot's own value."""
        self.withheld = ""
        """Why the last epoch gave no average."""
        self._odd_lengths: Collection[int] = ()
        self._lock = threading.Lock()
        self._output: Endpoint[Any] = Endpoint(
            _type_for(settings.size) if settings.size else None,
            partial(
                node.create_publisher, topic=f"averages/{name}", qos_profile=wire.publisher_qos()
            ),
            node.destroy_publisher,
        )
        self._notice = Notice(
            node,
            prefix=f"average `{name}` is withheld: ",
            over=f"average `{name}` is published",
            grace=_FINDING_TIME,
        )

    def watch(self) -> None:
        self.source.watch()
        if isinstance(sensed := self.source.sense(), str):
            fault = sensed
        elif len(sensed) in self._odd_lengths:
            fault = f"it has a length of {len(sensed)}, unlike the other robots'"
        else:
            fault = ""
            with self._lock:
                self._output.become(_type_for(len(sensed)))
        self.fault = fault and f"{self.source.name}: {fault}"
        self._notice.update(self.fault or self.withheld)

    def publish(self, averaged: Averaged) -> None:
        self.withheld = averaged.withheld.get(self.name, "")
        self._odd_lengths = averaged.odd_lengths.get(self.name, ())
        mean = averaged.values.get(self.name)
        with self._lock:
            if mean and self._output.handle and (kind := self._output.form) is _type_for(len(mean)):
                self._output.handle.publish(kind(data=mean[0] if kind is Float64 else mean))


class Averages:
    """All of one robot's. With two networks, `values` and `publish` run on the swarm's thread."""

    def __init__(self, node: Node, swarm: Swarm, now: Callable[[], float]) -> None:
        self._each = [
            _Average(node, name, settings, largest_value(swarm, settings), now)
            for name, settings in (swarm.averages or {}).items()
        ]
        for average in self._each:
            call_every(node, _WATCH_PERIOD, average.watch)

    def values(self) -> dict[str, Value]:
        """Return those of the robot's own values that are good."""
        sensed = {average.name: average.source.sense() for average in self._each}
        return {name: value for name, value in sensed.items() if isinstance(value, tuple)}

    def publish(self, estimate: Estimate) -> None:
        for average in self._each:
            average.publish(estimate.averaged)

    @property
    def fault(self) -> str:
        """Say what is wrong with the robot's own values."""
        return "; ".join(
            f"average `{a.name}` is withheld: {a.fault}" for a in self._each if a.fault
        )

    @property
    def withheld(self) -> dict[str, str]:
        """Say of each average that is withheld why it is."""
        return {a.name: why for a in self._each if (why := a.fault or a.withheld)}


def _type_for(length: int) -> Any:
    return Float64 if length == 1 else Float64MultiArray
