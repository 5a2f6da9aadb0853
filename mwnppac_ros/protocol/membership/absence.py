"""Whether a robot is returning to a formation that stood in for it.

No epoch finishes unless its whole roster has started it. So a robot that hears of a finished epoch
which it never started has been left out, for whatever reason, and may be far from its place. If it
were counted at once, it would drag the formation back. It only listens until it has caught up.
"""

from mwnppac_ros.protocol.messages import Placement, Tick
from mwnppac_ros.swarm.model import Swarm


class Absence:
    def __init__(self, swarm: Swarm, name: str) -> None:
        self._swarm = swarm
        self._name = name
        self._missed = self._back = 0

    @property
    def returning(self) -> bool:
        return self._swarm.stands_in and self._back < self._missed

    def note(self, *, finished: int, started: int, placement: Placement | None) -> None:
        """Take the newest epoch that any robot has finished, and that this one has started."""
        if finished > started:
            self._missed = max(self._missed, finished)
        if placement:
            self._back = placement.back

    def admits(self, tick: Tick, placement: Placement | None, *, all_must_count: bool) -> bool:
        """Tell whether this robot can take the part that a new epoch gives it.

        `all_must_count` says that too few robots are at their places to stand in for the others.
        """
        if not self._swarm.stands_in or self._name not in tick.counted:
            return True
        if not self._swarm.stand_ins(tick.counted):
            return all_must_count or not self.returning
        if placement is None:  # It has missed the result of every epoch so far.
            self._missed = max(self._missed, self._back + 1)
        return not self.returning
