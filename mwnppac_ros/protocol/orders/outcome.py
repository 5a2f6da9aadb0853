"""What came of an order, from the robots' reports: how far it holds, and what it does not do."""

from collections.abc import Callable, Mapping

from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.received import ReceivedReport
from mwnppac_ros.protocol.orders.reports import Overview, Report
from mwnppac_ros.swarm.model import Swarm

REPLACED = "a newer order has replaced this one"
WITHHELD = (
    "a turn or a change of shape would show the slot of a robot that is away, so it waits until "
    "every robot is back; order it with `--reveal` to accept that"
)
_SAME_HEADING = 0.02


def shortfall(given: Given, name: str, reports: Mapping[str, ReceivedReport]) -> str:
    """Say why a robot has not confirmed, or return an empty string.

    A stop must be stored. A resume must have left no stop and no halt.
    """
    if name not in given.confirmed:
        if given.superseded:
            return REPLACED
        return (reports[name].mismatch or "no reply") if name in reports else "not heard"
    report = given.confirmed[name].report
    if is_outlived(given, name):
        what = "it halted" if report.stops[0].is_halt else "a stop came"
        return (
            f"it stays stopped: {what} after this resume was begun; if that is right, resume again"
        )
    if given.order.is_resume and (report.stops or report.stopped):
        return "it stays stopped: the resume has not lifted every stop in time; resume again"
    if not given.order.stopped or report.stored:
        return ""
    if report.cannot_store:
        return (
            "it has stopped, but its bundle cannot be written, so it may drive after a restart; "
            "make that folder writable"
        )
    return "it has stopped, but has not stored that yet"


def is_outlived(given: Given, name: str) -> bool:
    """Tell whether all that keeps a robot stopped surely came after a resume was begun."""
    if not given.order.is_resume or (answer := given.confirmed.get(name)) is None:
        return False
    stops, ends = answer.report.stops, given.order.ends
    return bool(stops) and all(s.id not in ends and answer.at - s.age > given.began for s in stops)


def is_final(given: Given, name: str) -> bool:
    """Tell whether there is nothing more to wait for from a robot."""
    if name not in given.confirmed:
        return False
    report = given.confirmed[name].report
    if given.order.is_resume and (report.stops or report.stopped):
        return is_outlived(given, name)
    return report.stored or report.cannot_store


def held_robots(given: Given) -> list[str]:
    """Return those that a resume has left to their own `stop` service."""
    held = (name for name, answer in given.confirmed.items() if answer.report.held)
    return sorted(held) if given.order.is_resume else []


def caveats(given: Given) -> list[str]:
    """Say why robots that have taken an order may still not move, or which have an old bundle."""

    def of_those(condition: Callable[[Report], bool], text: str) -> list[str]:
        names = sorted(name for name, s in given.confirmed.items() if condition(s.report))
        return [f"{', '.join(names)}: {text}"] if names else []

    if given.order.stopped:
        outdated: dict[str, list[str]] = {}
        for name in sorted(given.confirmed):
            outdated.setdefault(given.confirmed[name].mismatch, []).append(name)
        return [f"{', '.join(names)}: {why}." for why, names in outdated.items() if why]
    unstored = "the old stop cannot be removed from its bundle, and may return after a restart."
    if not given.order.is_resume:
        unstored = "its bundle cannot be written, so a restart would forget this order."
    return [
        *of_those(lambda r: r.stopped, "stopped, and nothing moves until `mwnppac resume`."),
        *of_those(lambda r: r.held, "held by its own `stop` service, until its `resume` service."),
        *of_those(lambda r: not r.stored and r.cannot_store, unstored),
    ]


def is_pending(swarm: Swarm, order: Order, seen: Overview) -> bool:
    """Tell whether an order asks for another heading or shape than the formation has."""
    turns = order.yaw is not None and abs(wrap(order.yaw - seen.heading)) > _SAME_HEADING
    return turns or (order.shape is not None and swarm.shape_names.index(order.shape) != seen.shape)


def is_withheld(swarm: Swarm, order: Order, seen: Overview | None) -> bool:
    """Tell whether robots will keep their heading or their shape in spite of an order."""
    return bool(seen and seen.stand_ins and not order.reveal and is_pending(swarm, order, seen))
