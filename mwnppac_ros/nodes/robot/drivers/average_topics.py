"""One of the user's averages: its value in, with whichever type and QoS, and the mean out."""

import importlib
import importlib.util
import re
import threading
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.type_support import check_is_valid_msg_type
from std_msgs.msg import Float64, Float64MultiArray

from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Endpoint
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.robot.averages import OwnAverage

_TYPE_NAME = re.compile(r"([a-z][a-z0-9_]*)/(msg|action)/([A-Z]\w*)", re.ASCII)


class _Form(NamedTuple):
    kind: Any
    latched: bool
    reliable: bool


class AverageTopics:
    """With two networks, `publish` runs on the swarm's thread. `now` is the robot's clock."""

    def __init__(self, node: Node, average: OwnAverage, now: Callable[[], float]) -> None:
        self._node, self._average, self._now = node, average, now
        average.topic = node.resolve_topic_name(average.settings.topic)
        self._input: Endpoint[Any] = Endpoint(None, self._subscribe, node.destroy_subscription)
        topic, size = f"averages/{average.name}", average.settings.size
        advertise = partial(wire.advertise, node, topic=topic)
        first = _type_for(size) if size else None
        self._output = Endpoint(first, advertise, node.destroy_publisher)
        self._lock = threading.Lock()
        call_every(node, 0.25, self._watch)

    def publish(self, estimate: Estimate) -> None:
        mean = estimate.averaged.values.get(self._average.name)
        with self._lock:
            if mean and self._output.handle and (kind := self._output.form) is _type_for(len(mean)):
                self._output.handle.publish(kind(data=mean[0] if kind is Float64 else mean))

    def _watch(self) -> None:
        average, now = self._average, self._now()
        average.topic_fault = self._follow_publisher()
        if not average.fault(now):
            with self._lock:
                self._output.become(_type_for(len(average.value(now))))

    def _follow_publisher(self) -> str:
        """Return what keeps it from subscribing, if anything."""
        found = self._node.get_publishers_info_by_topic(self._average.topic)
        names = sorted({info.topic_type for info in found})
        profiles = [info.qos_profile for info in found]
        latched = {qos.durability for qos in profiles} == {DurabilityPolicy.TRANSIENT_LOCAL}
        self._average.filter.latched = latched
        if not names:
            return "nothing publishes it"
        if len(names) > 1:
            return f"it is published as both {names[0]} and {names[1]}"
        if (kind := message_type(names[0])) is None:
            return f"its type {names[0]} cannot be loaded; source that package's workspace"
        # A latched message comes only once, so it must not be lost.
        reliable = latched and all(q.reliability == ReliabilityPolicy.RELIABLE for q in profiles)
        self._input.become(_Form(kind, latched, reliable))
        return ""

    def _subscribe(self, form: _Form) -> Any:
        qos = QoSProfile(depth=1)
        if form.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if not form.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        return self._node.create_subscription(
            form.kind, self._average.settings.topic, self._take, qos
        )

    def _take(self, message: Any) -> None:
        self._average.filter.take_message(message, self._now())


def _type_for(length: int) -> Any:
    return Float64 if length == 1 else Float64MultiArray


@lru_cache(maxsize=64)
def message_type(name: str) -> Any:
    """Load a type such as `std_msgs/msg/Bool`, or return None.

    The name comes from the network, so only a package that holds ROS interfaces is imported.
    """
    if not (match := _TYPE_NAME.fullmatch(name)):
        return None
    package, folder, kind = match.groups()
    try:
        spec = importlib.util.find_spec(package)
        places = (spec and spec.submodule_search_locations) or ()
        if not any(Path(place, folder, "__init__.py").exists() for place in places):
            return None
        loaded = getattr(importlib.import_module(f"{package}.{folder}"), kind)
        check_is_valid_msg_type(loaded)
    except Exception:  # Each kind of broken installation has an error of its own.
        return None
    return loaded
