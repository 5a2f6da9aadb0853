"""A line in a robot's log for each order that it takes. No line holds a coordinate."""

import math

from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.notices import Log
from mwnppac_ros.common.words import listed
from mwnppac_ros.protocol.orders.order import Order, Subject, label_of

TOOK = "took order"
_STREAM_PERIOD = 10.0
"""A joystick gives ten leased goals a second. They get one line in this time, s."""


class OrderLog:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._streamed = 0
        self._quiet_until = -math.inf

    def note(self, order: Order, now: float) -> None:
        if order.lease_holder and order.goal and order.shape is None:
            if now < self._quiet_until:
                self._streamed += 1
                return
            self._quiet_until = now + _STREAM_PERIOD
        more = f", after {self._streamed} more leased goals" if self._streamed else ""
        self._streamed = 0
        self._log.info(printable(f"{TOOK} {order.label}: {_in_words(order)}{more}"))


def _in_words(order: Order) -> str:
    if order.subject == Subject.ROSTER:
        return f"go on without {listed(sorted(order.without)) or 'nobody'}"
    if order.subject == Subject.MOTION:
        ends = f", which ends {listed([*map(label_of, order.ends)])}" if order.ends else ""
        return ("stop" if order.stopped else "resume") + ends
    parts = {
        "hold still": order.hold,
        "a leased goal" if order.lease_holder else "a goal": order.goal,
        "a speed": order.speed,
        "a heading": order.yaw is not None,
        f"the shape {order.shape}": order.shape,
    }
    return ", ".join(words for words, given in parts.items() if given)
