"""Replace publishers, subscriptions and timers while an executor runs."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

from rclpy.impl.implementation_singleton import rclpy_implementation

Form = TypeVar("Form")


class Endpoint(Generic[Form]):
    """A publisher or subscription that can change its form, such as its message type.

    That takes two moves, with no `handle` in between: a process can have only one type on a topic,
    and the executor keeps a destroyed endpoint alive until the current callback has returned.
    """

    def __init__(
        self, form: Form, create: Callable[[Form], Any], destroy: Callable[[Any], object]
    ) -> None:
        """With a `form` of None, there is no handle until `become` gives one."""
        self.form = form
        self.handle: Any = None if form is None else create(form)
        self.topic: str = self.handle.topic_name if self.handle else ""
        """After remapping."""
        self._create = create
        self._destroy = destroy

    def become(self, form: Form) -> None:
        """Move towards a form. Call this again, from later callbacks, until there is a handle."""
        if self.handle is None:
            try:
                self.handle, self.form = self._create(form), form
            except rclpy_implementation.RCLError:  # The old type is still in use.
                return
        elif form != self.form:
            self._destroy(self.handle)
            self.handle, self.form = None, form


class Gate:
    """Silences destroyed entities, to which rclpy's EventsExecutor still delivers its queue."""

    def __init__(self) -> None:
        self._open = True

    def close(self) -> None:
        self._open = False

    def guard(self, callback: Callable[..., None]) -> Callable[..., None]:
        """Return a callback that does nothing once this gate is closed."""

        @wraps(callback)  # rclpy looks at the signature to decide what to pass.
        def guarded(*arguments: object) -> None:
            if self._open:
                callback(*arguments)

        return guarded
