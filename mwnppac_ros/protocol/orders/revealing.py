"""Turns and changes of shape that would show the slot of a robot that is away."""

from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.swarm.model import Swarm

WITHHELD = (
    "a turn or a change of shape would show the slot of a robot that is away, so it waits until "
    "every robot is back; order it with `--reveal` to accept that"
)
_SAME_HEADING = 0.02


def is_pending(swarm: Swarm, order: Order, seen: Overview) -> bool:
    """Tell whether an order asks for another heading or shape than the formation has."""
    turns = order.yaw is not None and abs(wrap(order.yaw - seen.heading)) > _SAME_HEADING
    return turns or (order.shape is not None and swarm.shape_names.index(order.shape) != seen.shape)


def is_withheld(swarm: Swarm, order: Order, seen: Overview | None) -> bool:
    """Tell whether robots will keep their heading or their shape in spite of an order."""
    return bool(seen and seen.stand_ins and not order.reveal and is_pending(swarm, order, seen))
