"""The orders that a robot holds, and what they add up to.

It keeps the highest-numbered order on each subject. So robots that have had the same orders agree,
whichever way and however often those came.
"""

from collections.abc import Collection
from typing import NamedTuple

from mwnppac_ros.common.geometry import Goal
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.swarm.model import Swarm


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


class _Entry(NamedTuple):
    order: Order
    signed: bytes = b""
    """Empty until an order on the subject has come."""


class OrderBook:
    """Another thread may read `active`, which changes all at once."""

    def __init__(self, swarm: Swarm) -> None:
        self._entries = dict.fromkeys(Subject, _Entry(Order(subject=Subject.GOAL, goal=swarm.goal)))
        self._lease_holders: Collection[bytes] = ()
        self.active = ActiveOrders(swarm.goal)
        self.lapsed = False
        """The goal or the yaw is void, since whoever gave it has stopped calling."""
        self.digest = 0
        """Of what the whole roster must hold before an epoch, or 0 with no orders at all.

        That is the orders on MOTION and ROSTER, and of the others only that there are some. So a
        restarted robot does not set out for the file's goal, and new goals hold no epoch up.
        """

    @property
    def numbers(self) -> tuple[int, ...]:
        """Of the last order on each subject."""
        return tuple(entry.order.number for entry in self._entries.values())

    @property
    def standing(self) -> dict[Subject, bytes]:
        """The signed order on each subject that has one."""
        return {subject: entry.signed for subject, entry in self._entries.items() if entry.signed}

    def restore_stop(self, number: int) -> None:
        """Start out under the stop of an earlier run, which only a later order lifts."""
        stop = Order(subject=Subject.MOTION, number=number, stopped=number > 0)
        self._entries[Subject.MOTION] = _Entry(stop)
        self._add_up()

    def take(self, orders: Collection[tuple[Order, bytes]]) -> set[Subject]:
        """Take orders with their signed bytes. Return the subjects on which they are news."""
        news = set()
        for order, signed in orders:
            for subject in order.subjects:
                last = self._entries[subject]
                # Robots must settle on one of two orders with the same number.
                if (order.number, signed) > (last.order.number, last.signed):
                    self._entries[subject] = _Entry(order, signed)
                    news.add(subject)
        if news:
            self._add_up()
        return news

    def set_lease_holders(self, runs: Collection[bytes]) -> None:
        """Say which runs of the operator are calling now."""
        self._lease_holders = runs
        self._add_up()

    def _add_up(self) -> None:
        goal, yaw, shape, motion, roster = self._entries.values()
        has_goal, has_yaw = (
            not entry.order.lease_holder or entry.order.lease_holder in self._lease_holders
            for entry in (goal, yaw)
        )
        self.lapsed = (not has_goal and goal.order.goal is not None) or (
            not has_yaw and yaw.order.yaw is not None
        )
        self.active = ActiveOrders(
            goal=goal.order.goal if has_goal else None,
            stopped=motion.order.stopped,
            without=roster.order.without,
            yaw=yaw.order.yaw if has_yaw else None,
            shape=shape.order.shape,
            reveal_yaw=yaw.order.reveal,
            reveal_shape=shape.order.reveal,
        )
        held = (motion.signed, roster.signed, any(e.signed for e in (goal, yaw, shape)))
        self.digest = digest(*held) if any(held) else 0
