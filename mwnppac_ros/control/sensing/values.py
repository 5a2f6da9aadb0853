"""A robot's own value for one of the user's averages, and what is wrong with it.

It is taken from a ROS message of any type, by the path of a field. A path is followed only through
the fields that the type declares. Nothing is evaluated.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import Any

from mwnppac_ros.swarm.averages import MAX_SIZE, AverageSettings, Step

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


class FieldError(Exception):
    """A path leads to no numbers. The text holds none of the message's values."""


def numbers_at(message: Any, path: Sequence[Step], most: int) -> tuple[float, ...]:
    """Return the first `most` numbers at a path, in the order in which the type declares them."""
    value, where = message, ""
    for step in path or [name for name in _names(message) if name == "data"]:
        if isinstance(step, str):
            value, where = _field(value, step, where), f"{where}.{step}".lstrip(".")
        else:
            value = _items(value, step, where)
            where += f"[{step}]" if isinstance(step, int) else ""
    try:
        return tuple(islice(_numbers(value), most))
    except TypeError:
        inside = f"; choose among its fields {_listed(value)}" if _names(value) else ""
        raise FieldError(f"{_named(value, where)} holds text{inside}") from None


def _field(value: Any, name: str, where: str) -> Any:
    if name in _names(value):
        return getattr(value, name)
    if _is_array(value):
        raise FieldError(f"`{where}` is an array; write `{where}[0].{name}`")
    if not _names(value):
        raise FieldError(f"`{where}` has no fields; drop `.{name}`")
    raise FieldError(f"{_named(value, where)} has no field `{name}`; it has {_listed(value)}")


def _items(value: Any, step: int | slice, where: str) -> Any:
    if not _is_array(value):
        raise FieldError(f"`{where}` is no array; drop its brackets")
    ends = (step.start, step.stop) if isinstance(step, slice) else (step if step < 0 else step + 1,)
    if any(abs(end or 0) > len(value) for end in ends):
        raise FieldError(f"`{where}` is too short, with a length of {len(value)}")
    return value[step]


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, Real):
        yield float(value)
    elif isinstance(value, str):
        raise TypeError
    elif hasattr(value, "get_fields_and_field_types"):
        for name in _names(value):
            yield from _numbers(getattr(value, name))
    else:  # An array, or the `bytes` that stand for a byte.
        for item in value:
            yield from _numbers(item)


def _names(value: Any) -> list[str]:
    declared = getattr(value, "get_fields_and_field_types", dict)
    return list(declared())


def _named(value: Any, where: str) -> str:
    return f"`{where}`" if where else type(value).__name__


def _listed(value: Any) -> str:
    return ", ".join(_names(value))


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)
