"""Subscribe to one of the user's values, with whichever type and QoS its publisher has."""

import importlib
import importlib.util
import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.type_support import check_is_valid_msg_type

from mwnppac_ros.control.sensing.values import Value, ValueFilter
from mwnppac_ros.nodes.runtime.endpoint import Endpoint

_TYPE_NAME = re.compile(r"([a-z][a-z0-9_]*)/(msg|action)/([A-Z]\w*)", re.ASCII)


class _Form(NamedTuple):
    kind: Any
    latched: bool
    reliable: bool


class ValueTopic:
    """Feeds a `ValueFilter`. Call `watch` now and then."""

    def __init__(self, node: Node, topic: str, values: ValueFilter, now: Callable[[], float]):
        self.name: str = node.resolve_topic_name(topic)
        """After remapping."""
        self._node = node
        self._topic = topic
        self._values = values
        self._now = now
        self._trouble = "nothing publishes it"
        self._input: Endpoint[Any] = Endpoint(None, self._subscribe, node.destroy_subscription)

    def sense(self) -> Value | str:
        """Return the value, or in public words why there is none. Any thread may call this."""
        sensed = self._values.sense(self._now())
        return (self._trouble or sensed) if isinstance(sensed, str) else sensed

    def watch(self) -> None:
        """Follow the publisher."""
        found = self._node.get_publishers_info_by_topic(self.name)
        names = sorted({info.topic_type for info in found})
        profiles = [info.qos_profile for info in found]
        latched = {qos.durability for qos in profiles} == {DurabilityPolicy.TRANSIENT_LOCAL}
        self._values.latched = latched
        if not names:
            self._trouble = "nothing publishes it"
        elif len(names) > 1:
            self._trouble = f"it is published as both {names[0]} and {names[1]}"
        elif (kind := message_type(names[0])) is None:
            self._trouble = f"its type {names[0]} cannot be loaded; source that package's workspace"
        else:
            # A latched message comes only once, so it must not be lost.
            reliable = latched and all(
                q.reliability == ReliabilityPolicy.RELIABLE for q in profiles
            )
            self._input.become(_Form(kind, latched, reliable))
            self._trouble = ""

    def _subscribe(self, form: _Form) -> Any:
        qos = QoSProfile(depth=1)
        if form.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        if not form.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        return self._node.create_subscription(form.kind, self._topic, self._take, qos)

    def _take(self, message: Any) -> None:
        self._values.take_message(message, self._now())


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
