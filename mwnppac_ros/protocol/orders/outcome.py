"""What came of an order, from the robots' reports: how far it holds, and what it does not do."""

from collections.abc import Callable, Mapping

from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Subject
from mwnppac_ros.protocol.orders.received import ReceivedReport
from mwnppac_ros.protocol.orders.reports import Report

REPLACED = "a newer order has replaced this one"


def shortfall(given: Given, name: str, reports: Mapping[str, ReceivedReport]) -> str:
    """Say why a robot has not confirmed, or return an empty string. A stop must be stored."""
    if name not in given.confirmed:
        if given.superseded:
            return REPLACED
        return (reports[name].mismatch or "no reply") if name in reports else "not heard"
    report = given.confirmed[name].report
    if not given.order.stopped or report.stored:
        return ""
    if report.cannot_store:
        return (
            "it has stopped, but its bundle cannot be written, so it may drive after a restart; "
            "make that folder writable"
        )
    return "it has stopped, but has not stored that yet"


def is_final(given: Given, name: str) -> bool:
    """Tell whether there is nothing more to wait for from a robot."""
    if name not in given.confirmed:
        return False
    report = given.confirmed[name].report
    return given.order.subject != Subject.MOTION or report.stored or report.cannot_store


def caveats(given: Given) -> list[str]:
    """Say why robots that have taken an order to move may still not move."""

    def of_those(condition: Callable[[Report], bool], text: str) -> list[str]:
        names = sorted(name for name, s in given.confirmed.items() if condition(s.report))
        return [f"{', '.join(names)}: {text}"] if names else []

    if given.order.stopped:
        return []
    return [
        *of_those(lambda r: r.stopped, "stopped, and nothing moves until `mwnppac resume`."),
        *of_those(lambda r: r.held, "held by its own `stop` service, until its `resume` service."),
        *of_those(
            lambda r: not r.stopped and not r.stored and r.cannot_store,
            "the old stop cannot be removed from its bundle, and may return after a restart.",
        ),
    ]
