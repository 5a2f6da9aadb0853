"""The operator's stops, as one robot holds them. No clock and no rank decides against a stop.

Every stop takes effect, and stands until an order *ends* it by naming its id. Robots report how
long each stop has stood, and a resume names only those that stood before it was begun. So a resume
that comes late lifts nothing that was given meanwhile.

A robot remembers the last few orders that ended something, and passes them on. That frees a robot
that was away, and keeps its stop from spreading again. A stop that has been forgotten stands anew.
"""

from typing import NamedTuple

from mwnppac_ros.protocol.orders.order import Order

_ENDINGS_KEPT = 8
_RUNS_KEPT = 32


class StandingStop(NamedTuple):
    signed: bytes
    """Empty for one that an earlier release stored."""
    since: float
    """When it came, or later."""
    authentic: bool = True
    """False if its signature cannot be checked today, so that others would refuse it."""


class Stops:
    def __init__(self) -> None:
        self.standing: dict[int, StandingStop] = {}
        """By id, the oldest first."""
        self.endings: dict[int, tuple[Order, bytes]] = {}
        self.ended: frozenset[int] = frozenset()
        """Another thread may read this."""
        self.resumes = 0
        """How many it has taken."""
        self.newest_of: dict[bytes, int] = {}
        """The number of each run's newest order, by which that run sees that it has arrived."""

    @property
    def signed(self) -> dict[int, bytes]:
        """What a neighbour should have, by id. The endings come first, as they judge the stops."""
        standing = {key: stop.signed for key, stop in self.standing.items() if stop.authentic}
        return {key: signed for key, (_, signed) in self.endings.items()} | standing

    def take(self, order: Order, signed: bytes, now: float) -> bool:
        """Take a stop or a resume, and return whether it has changed anything."""
        run, key = order.lease_holder, order.id
        self.newest_of[run] = max(self.newest_of.pop(run, 0), order.number)
        if len(self.newest_of) > _RUNS_KEPT:
            del self.newest_of[next(iter(self.newest_of))]
        before = {*self.standing}, {*self.endings}
        if order.ends or not order.stopped:
            # All robots drop the same one, or two would hand theirs to and fro for ever.
            ranked = sorted({*self.endings.values(), (order, signed)}, key=_rank)
            self.endings = {each[0].id: each for each in ranked[-_ENDINGS_KEPT:]}
            self.ended = frozenset(i for kept, _ in self.endings.values() for i in kept.ends)
        if order.stopped:
            self.standing.setdefault(key, StandingStop(signed, now))
        # An order too old to be kept ends nothing, or it and its stop would circle for ever.
        self.standing = {i: stop for i, stop in self.standing.items() if i not in self.ended}
        is_news = before != ({*self.standing}, {*self.endings})
        self.resumes += is_news and not order.stopped
        return is_news


def _rank(ending: tuple[Order, bytes]) -> tuple[int, bytes]:
    return ending[0].number, ending[1]
