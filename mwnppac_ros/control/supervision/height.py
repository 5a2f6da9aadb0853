"""Notice a height that does not follow the commands.

The robot may be on the ground, where that does no harm. Or it flies, with a pose that has no live
height. Either way it is no longer told to climb, and may go on sideways.
"""

from mwnppac_ros.control.sensing.tracker import Tracker

_SLOW = 0.05
"""A dead band may swallow a slower climb, m/s."""
_MOVED, _COMMANDED = 0.1, 0.5
_NOISES = 5.0


class HeightCheck:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.forget()

    def forget(self) -> None:
        self.stuck = False
        self._height: float | None = None
        self._climb = 0.0

    def check(self, dt: float) -> None:
        """Take a moment of steering."""
        height, speed = self._tracker.position[2], self._tracker.velocity[2]
        noise = _NOISES * self._tracker.noise
        if self._height is None or abs(height - self._height) > _MOVED + noise:
            self._height, self._climb = height, 0.0
        self._climb += speed * dt if abs(speed) > _SLOW else 0.0
        self.stuck = abs(self._climb) > _COMMANDED + 2 * noise
