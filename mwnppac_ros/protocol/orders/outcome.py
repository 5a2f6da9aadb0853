"""What came of an order, from the robots' reports: how far it holds, and what it does not do."""

from collections.abc import Callable, Mapping

from mwnppac_ros.protocol.orders.book import Order, Report, Subject
from mwnppac_ros.protocol.orders.operator import Sighting


def shortfall(order: Order, sighting: Sighting | None) -> str:
    """Say why a robot has not confirmed, or return an empty string. A stop must be stored."""
    if sighting is None:
        return "not heard"
    if not sighting.confirmed or sighting.report is None:
        return sighting.mismatch or "no reply"
    if not order.stopped or sighting.report.stored:
        return ""
    if sighting.report.cannot_store:
        return (
            "it has stopped, but its bundle cannot be written, so it may drive after a restart; "
            "make that folder writable"
        )
    return "it has stopped, but has not stored that yet"


def is_final(order: Order, sighting: Sighting | None) -> bool:
    """Tell whether there is nothing more to wait for from a robot."""
    if sighting is None or sighting.report is None or not sighting.confirmed:
        return False
    return order.subject != Subject.MOTION or sighting.report.stored or sighting.report.cannot_store


def caveats(order: Order, confirmed: Mapping[str, Sighting]) -> list[str]:
    """Say why robots that have taken an order to move may still not move."""

    def of_those(condition: Callable[[Report], bool], text: str) -> list[str]:
        names = sorted(name for name, s in confirmed.items() if s.report and condition(s.report))
        return [f"{', '.join(names)}: {text}"] if names else []

    if order.stopped:
        return []
    return [
        *of_those(lambda r: r.stopped, "stopped, and nothing moves until `mwnppac resume`."),
        *of_those(lambda r: r.held, "held by its own `stop` service, until its `resume` service."),
        *of_those(
            lambda r: not r.stopped and not r.stored and r.cannot_store,
            "the old stop cannot be removed from its bundle, and may return after a restart.",
        ),
    ]
