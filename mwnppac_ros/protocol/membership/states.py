"""The states of membership, and every transition between them.

A *link* to one run of a neighbour starts DOWN. A fresh beat shows that the neighbour is alive and
hears us. The link is then SYNCING, since what we hold of the neighbour's announcements may be from
before. It is UP once a beat says that none is left to send. Silence takes it DOWN again.

The roll call follows the *presence* of each robot, and of each of its own edges. One that fails is
AWAITED, and the swarm waits with it. Only when the roll call confirms the failure is it MISSING,
and the swarm goes on without it. One that works again is RECOVERING, and stays left out until that
too is confirmed.

An event that a table does not list for a state leaves that state as it is.
"""

from collections.abc import Mapping
from enum import Enum, auto

from mwnppac_ros.protocol.membership.announcements import Announcement
from mwnppac_ros.protocol.messages import Placement, Tick
from mwnppac_ros.swarm.model import Swarm


class LinkState(Enum):
    DOWN = auto()
    SYNCING = auto()
    UP = auto()

    def after(self, event: "LinkEvent") -> "LinkState":
        return _OF_LINKS.get((self, event), self)


class LinkEvent(Enum):
    BEAT = auto()
    COMPLETE_BEAT = auto()
    """A beat after which the neighbour has no announcement left to send."""
    SILENCE = auto()


class Presence(Enum):
    PRESENT = auto()
    AWAITED = auto()
    MISSING = auto()
    RECOVERING = auto()


class PresenceEvent(Enum):
    FAILS = auto()
    WORKS = auto()
    CONFIRMED = auto()


_OF_LINKS = {
    (LinkState.DOWN, LinkEvent.BEAT): LinkState.SYNCING,
    (LinkState.DOWN, LinkEvent.COMPLETE_BEAT): LinkState.UP,
    (LinkState.SYNCING, LinkEvent.COMPLETE_BEAT): LinkState.UP,
    (LinkState.SYNCING, LinkEvent.SILENCE): LinkState.DOWN,
    (LinkState.UP, LinkEvent.SILENCE): LinkState.DOWN,
}
_OF_PRESENCE = {
    (Presence.PRESENT, PresenceEvent.FAILS): Presence.AWAITED,
    (Presence.AWAITED, PresenceEvent.WORKS): Presence.PRESENT,
    (Presence.AWAITED, PresenceEvent.CONFIRMED): Presence.MISSING,
    (Presence.MISSING, PresenceEvent.WORKS): Presence.RECOVERING,
    (Presence.RECOVERING, PresenceEvent.FAILS): Presence.MISSING,
    (Presence.RECOVERING, PresenceEvent.CONFIRMED): Presence.PRESENT,
}


class SwarmPhase(Enum):
    """How far the swarm has come, as one robot knows it. It never goes back."""

    STARTING = auto()
    """No epoch has begun. Late robots are given `start_wait`."""
    BEGUN = auto()


class Attendance:
    """The presence of some robots, or of the edges to them."""

    def __init__(self) -> None:
        self.states: dict[str, tuple[Presence, float]] = {}
        """Each that is not PRESENT, with the time at which it entered its state."""
        self.left_out: set[str] = set()

    @property
    def is_settled(self) -> bool:
        """Whether nothing waits to be confirmed."""
        return all(state is Presence.MISSING for state, _ in self.states.values())

    def note(self, name: str, event: PresenceEvent, at: float) -> tuple[Presence, float]:
        """Apply an event that happened `at` some time. Return the state, and since when."""
        before, since = self.states.pop(name, (Presence.PRESENT, at))
        state = _OF_PRESENCE.get((before, event), before)
        entry = state, since if state is before else at
        if state is Presence.PRESENT:
            self.left_out.discard(name)
        else:
            self.states[name] = entry
        if state is Presence.MISSING:
            self.left_out.add(name)
        return entry


class Absence:
    """Whether this robot is returning to a formation that stood in for it.

    No epoch finishes unless its whole roster has started it. So a robot that hears of a finished
    epoch which it never started has been left out, and may be far from its place. If it were
    counted at once, it would drag the formation back. It only listens until it has caught up.

    After all robots have restarted, none knows of a finished epoch. Each then says whom its last
    one did not count, and the majority decides, since those that were away have old memories.
    """

    def __init__(self, swarm: Swarm, name: str) -> None:
        self._swarm = swarm
        self._name = name
        self._missed = self._back = 0
        self.was_away = False
        """The others remember going on without it before they started."""

    @property
    def returning(self) -> bool:
        behind = self._back < self._missed or (self.was_away and not self._back)
        return self._swarm.stands_in and behind

    def hear(self, announcements: Mapping[str, Announcement]) -> None:
        """Take what the others remember. That matters only until this robot is in an epoch."""
        others = [said for name, said in announcements.items() if name != self._name]
        self.was_away = 2 * sum(self._name in said.last_away for said in others) > len(others)

    def note(self, finished: int, started: int, placement: Placement | None) -> None:
        """Take the newest epoch that any robot has finished, and that this one has started."""
        if finished > started:
            self._missed = max(self._missed, finished)
        if placement:
            self._back = placement.back

    def admits(self, tick: Tick, *, must_count: bool) -> bool:
        """Tell whether this robot can take the part that a new epoch gives it.

        `must_count` says that too few robots are at their places to stand in for this one.
        """
        if self._name in tick.returning:  # If that is from its start, it has yet to find its place.
            self._missed = max(self._missed, 1)
        return self._name not in tick.counted or must_count or not self.returning
