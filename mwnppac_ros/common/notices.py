"""Log a state when it changes, not each time that it is seen."""

import math
from typing import Protocol

FINDING_TIME = 5.0
"""How long a starting robot may look for its drivers before that is worth a warning, s."""
_QUIET_TIME = 10.0


class Log(Protocol):
    """A logger, of rclpy or of Python."""

    def info(self, text: str, /) -> object: ...
    def warning(self, text: str, /) -> object: ...
    def error(self, text: str, /) -> object: ...


class Notice:
    """Says what is wrong once, and once more when it is over. A flapping state is said rarely."""

    def __init__(self, log: Log, *, prefix: str = "", over: str = "", grace: float = 0.0) -> None:
        """Nothing is said for `grace` seconds from the first update, while things start."""
        self._log, self._prefix, self._over, self._grace = log, prefix, over, grace
        self._from = math.inf
        self._told = ""
        self._said: dict[str, float] = {}

    def update(self, problem: str, now: float, *, ordered: bool = False) -> None:
        """A state that was `ordered` is no warning."""
        self._from = min(self._from, now + self._grace)
        repeated = now - self._said.get(problem, -math.inf) < _QUIET_TIME
        if problem == self._told or now < self._from or repeated:
            return
        self._told = problem
        if problem:
            self._said = {text: at for text, at in self._said.items() if now - at < _QUIET_TIME}
            self._said[problem] = now
            if ordered:  # rclpy refuses two severities from one line.
                self._log.info(self._prefix + problem)
            else:
                self._log.warning(self._prefix + problem)
        elif self._over:
            self._log.info(self._over)
