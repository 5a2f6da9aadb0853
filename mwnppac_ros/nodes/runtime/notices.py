"""Log a state when it changes, not each time that it is seen."""

import math
import time

from rclpy.node import Node

_QUIET_TIME = 10.0


class Notice:
    """Says what is wrong once, and once more when it is over. A flapping state is said rarely."""

    def __init__(self, node: Node, *, prefix: str = "", over: str = "", grace: float = 0.0) -> None:
        """Nothing is said for the first `grace` seconds, while the robot starts."""
        self._logger = node.get_logger()
        self._prefix = prefix
        self._over = over
        self._from = time.monotonic() + grace
        self._told = ""
        self._said: dict[str, float] = {}

    def update(self, problem: str, *, ordered: bool = False) -> None:
        """A state that was `ordered` is no warning."""
        if problem == self._told:
            return
        now = time.monotonic()
        if now < self._from or now - self._said.get(problem, -math.inf) < _QUIET_TIME:
            return
        self._told = problem
        if problem:
            self._said = {text: at for text, at in self._said.items() if now - at < _QUIET_TIME}
            self._said[problem] = now
            # rclpy refuses two severities from one line.
            if ordered:
                self._logger.info(self._prefix + problem)
            else:
                self._logger.warning(self._prefix + problem)
        elif self._over:
            self._logger.info(self._over)
