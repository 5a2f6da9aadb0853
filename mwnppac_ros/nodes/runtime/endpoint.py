"""A publisher or subscription that can change its message type."""

from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation


class Endpoint:
    """Changes type in two moves, with no `handle` in between.

    A process can have only one type on a topic, and the executor keeps a destroyed endpoint alive
    until the current callback has returned.
    """

    def __init__(
        self, type_name: str, create: Callable[[str], Any], destroy: Callable[[Any], object]
    ) -> None:
        self.type_name = type_name
        self.handle: Any = create(type_name)
        self.topic: str = self.handle.topic_name
        """After remapping."""
        self._create = create
        self._destroy = destroy

    def become(self, type_name: str) -> None:
        """Move towards a type. Call this again, from later callbacks, until there is a handle."""
        if self.handle is None:
            try:
                self.handle, self.type_name = self._create(type_name), type_name
            except rclpy_implementation.RCLError:  # The old type is still in use.
                return
        elif type_name != self.type_name:
            self._destroy(self.handle)
            self.handle, self.type_name = None, type_name
