"""A robot's own value for one of the user's averages, and what is wrong with it."""

import math
from typing import Any

from mwnppac_ros.control.sensing.fields import FieldError, numbers_at
from mwnppac_ros.swarm.averages import MAX_SIZE, AverageSettings

_TIMEOUT = 3.0

Value = tuple[float, ...]


class ValueFilter:
    """Checks each message, and keeps the last one's value while that is fresh."""

    def __init__(self, settings: AverageSettings, largest: float) -> None:
        self.latched = False
        """Set while a live source publishes only changes, so that its last value still holds."""
        self._settings = settings
        self._largest = largest
        self._last: tuple[Value | str, float] | None = None

    def take_message(self, message: Any, now: float) -> None:
        try:
            value = numbers_at(message, self._settings.path, MAX_SIZE + 1)
            self._last = self._objection(value) or value, now
        except FieldError as error:
            self._last = str(error), now

    def sense(self, now: float) -> Value | str:
        """Return the value, or in public words why there is none. Any thread may call this."""
        if (last := self._last) is None:
            return "no message has come"
        value, arrived = last
        timeout = self._settings.timeout or (math.inf if self.latched else _TIMEOUT)
        if isinstance(value, tuple) and now - arrived > timeout:
            return (
                f"it is stale, with no message for {timeout:g} s; raise `timeout` if that is usual"
            )
        return value

    def _objection(self, value: Value) -> str:
        size, length = self._settings.size, len(value)
        if length > MAX_SIZE:
            return f"it has over {MAX_SIZE} numbers; give a range in `field`, as in [0:3]"
        if size and length != size:
            return f"it has a length of {length}, and `size` is {size}"
        if length > self._settings.room:
            return f"it has a length of {length}; add `size: {length}`"
        if not value:
            return "it is empty"
        if not all(map(math.isfinite, value)):
            return "it is NaN or infinite"
        if max(map(abs, value)) > self._largest:
            return f"it is beyond {self._largest:g}, too large for its `tolerance`; raise that"
        return ""
