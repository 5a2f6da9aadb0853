"""Orders, and ways to give them on a simulated network."""

from mwnppac_ros.protocol.messages import Kind, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.traffic import GOAL

GO = Order(subject=Subject.GOAL, goal=GOAL)
STOP = Order(subject=Subject.MOTION, stopped=True)
RESUME = Order(subject=Subject.MOTION)


def without(*names):
    return Order(subject=Subject.ROSTER, without=frozenset(names))


def give(network, order, within=2, **keywords):
    """Do as a command does: connect, wait until all who run have confirmed, and leave."""
    given = network.command(order, **keywords)
    assert network.run_until(lambda: set(given.confirmed) == set(network.agents), within)
    network.operator = None
    return given


def active(network):
    """Return the orders on which all robots agree."""
    (agreed,) = {agent.active_orders for agent in network.agents.values()}
    return agreed


def is_for_orders(message):
    on_a_link = getattr(message, "kind", None) == Kind.ORDERS
    return on_a_link or isinstance(message, SealedOrder | SealedReports)
