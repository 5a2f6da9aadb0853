"""Silence the callbacks of timers and subscriptions that have been destroyed."""

from collections.abc import Callable
from functools import wraps


class Gate:
    """rclpy's EventsExecutor still delivers what it had queued for a destroyed entity."""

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
