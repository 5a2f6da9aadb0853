"""The orders that a robot holds, and what they add up to.

It keeps the highest-numbered order on each subject but MOTION, for which see stops.py. So robots
that have had the same orders agree, whichever way and however often those came.

A robot that has restarted stands still until a neighbour says that the swarm has kept going. If
all have restarted, none can say so, and it takes a resume or a goal from the operator.
"""

import enum
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

from mwnppac_ros.common.geometry import Goal
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.stops import StandingStop, Stops
from mwnppac_ros.swarm.model import Swarm

SECOND = 1000 * 2**20
"""In the numbers of orders. Below a millisecond they are random."""
_RANKED = (Subject.GOAL, Subject.YAW, Subject.SHAPE, Subject.ROSTER)


class ActiveOrders(NamedTuple):
    """What the orders so far add up to."""

    goal: Goal | None
    """With None, the formation holds where it is."""
    stopped: bool = False
    without: frozenset[str] = frozenset()
    yaw: float | None = None
    """The heading that the formation is to turn to. With None, it keeps the one that it has."""
    shape: str | None = None
    """None is the first shape."""
    reveal_yaw: bool = False
    reveal_shape: bool = False
    """These say of each that it holds even while a robot is away."""
    speed: float | None = None
    """On the way to the goal. None is the swarm file's."""
    restarted: bool = False
    """It is `stopped` only because every robot has restarted."""


class Continuity(enum.IntEnum):
    """What a robot knows of the time before it started. It takes on a neighbour's higher value."""

    FIRST_START = 0
    RESTARTED = 1
    GOING = 2


class Entry(NamedTuple):
    order: Order
    signed: bytes = b""
    """Empty until an order on the subject has come."""


class Holdings(NamedTuple):
    """All of a book that should outlast a restart."""

    entries: dict[Subject, Entry]
    endings: tuple[bytes, ...]
    stops: dict[int, StandingStop]
    continuity: Continuity
    void_up_to: int


class OrderBook:
    """Another thread may read `active` and `holdings`, which change all at once, and pop `news`."""

    def __init__(self, swarm: Swarm, now: float = 0.0) -> None:
        self.stops = Stops()
        self.continuity = Continuity.FIRST_START
        self.void_up_to = 0
        """Goals and yaws up to this number may be out of date after a restart, and do not hold."""
        self.news: deque[Order] = deque(maxlen=100)
        """The orders that it has taken, for the log."""
        self._entries = dict.fromkeys(_RANKED, Entry(Order(subject=Subject.GOAL, goal=swarm.goal)))
        self._lease_holders: Collection[bytes] = ()
        self._steered = swarm.has_slots
        self._clock = 0, now
        self._add_up()

    def clock(self, now: float) -> int:
        """Return the swarm's time: the highest number that it knows, plus the time since then.

        An operator numbers its orders by it, so no wall clock ranks them. Even two operators that
        reach different robots then give the later order the higher number.
        """
        number, at = self._clock
        return number + int((now - at) * SECOND)

    def numbers(self, run: bytes) -> tuple[int, ...]:
        """Return the number to beat on each subject, and on MOTION that of a run's last order."""
        held = {subject: entry.order.number for subject, entry in self._entries.items()}
        for subject in (Subject.GOAL, Subject.YAW):
            held[subject] = max(held[subject], self.void_up_to)
        return tuple(held.get(subject, self.stops.newest_of.get(run, 0)) for subject in Subject)

    @property
    def standing(self) -> dict[int, bytes]:
        """The signed orders that a neighbour should have, by subject or by id."""
        return self.stops.signed | {key: e.signed for key, e in self._entries.items() if e.signed}

    def take(self, orders: Collection[tuple[Order, bytes]], now: float) -> dict[int, bytes]:
        """Take orders with their signed bytes. Return the news, as in `standing`."""
        news: dict[int, bytes] = {}
        for order, signed in orders:
            if order.subject == Subject.MOTION:
                keys = [order.id] * self.stops.take(order, signed, now)
            else:  # Robots must settle on one of two orders with the same number.
                held = ((subject, self._entries[subject]) for subject in order.subjects)
                keys = [k for k, e in held if (order.number, signed) > (e.order.number, e.signed)]
                self._entries |= {Subject(key): Entry(order, signed) for key in keys}
            news |= dict.fromkeys(keys, signed)
            self.news.extend([order] * bool(keys))
            self._advance_clock(order.number, now)
        self._add_up()
        return news

    def restore(self, orders: Collection[tuple[Order, bytes]], since: float, now: float) -> None:
        """Take stored orders, whose stops have stood `since` some time."""
        self.take(orders, now)
        self.stops.standing = {i: s._replace(since=since) for i, s in self.stops.standing.items()}
        self.news.clear()
        self._add_up()

    def take_continuity(self, continuity: Continuity, void_up_to: int, now: float) -> bool:
        """Take a neighbour's word, or this robot's own. Return whether it has changed anything."""
        # Robots that have kept going know which goal holds, better than one that has restarted.
        if (continuity, void_up_to) <= (self.continuity, self.void_up_to):
            return False
        self.continuity, self.void_up_to = continuity, void_up_to
        self._advance_clock(void_up_to, now)
        self._add_up()
        return True

    def set_lease_holders(self, runs: Collection[bytes]) -> None:
        """Say which runs of the operator are calling now."""
        self._lease_holders = runs
        self._add_up()

    def _advance_clock(self, number: int, now: float) -> None:
        if number > self.clock(now):
            self._clock = number, now

    def _holds(self, order: Order) -> bool:
        leased = not order.lease_holder or order.lease_holder in self._lease_holders
        return leased and not 0 < order.number <= self.void_up_to

    def _add_up(self) -> None:
        goal, yaw, shape, roster = (entry.order for entry in self._entries.values())
        has_goal, has_yaw, stops = self._holds(goal), self._holds(yaw), self.stops
        self.lapsed = bool(not has_goal and goal.goal) or (not has_yaw and yaw.yaw is not None)
        """The goal or the yaw is void."""
        restarted = self._steered and self.continuity is Continuity.RESTARTED
        self.active = ActiveOrders(
            goal=goal.goal if has_goal else None,
            stopped=bool(stops.standing) or restarted,
            without=roster.without,
            yaw=yaw.yaw if has_yaw else None,
            shape=shape.shape,
            reveal_yaw=yaw.reveal,
            reveal_shape=shape.reveal,
            speed=goal.speed if has_goal else None,
            restarted=restarted and not stops.standing,
        )
        endings = tuple(signed for _, signed in stops.endings.values())
        self.holdings = Holdings(
            dict(self._entries), endings, dict(stops.standing), self.continuity, self.void_up_to
        )
        has_orders = any(order.number for order in (goal, yaw, shape))
        agreed = sorted(stops.signed), self._entries[Subject.ROSTER].signed, has_orders, restarted
        self.digest = digest(*agreed) if any(agreed) else 0
        """Of what the whole roster must hold before an epoch, or 0 with no orders at all.

        Of goals, that is only whether there is one. So a robot that joins does not set out for the
        file's goal, and new goals hold no epoch up.
        """
