"""Check where a user wants the formation, before anything is sent."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

from mwnppac_ros.common.errors import Location, quoted, suggest
from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.protocol.membership.roster import objection
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.swarm.model import Swarm

_SLOWEST, _FASTEST = 0.01, 100.0


class Waypoint(NamedTuple):
    """A pose of the formation's centroid in the shared frame, in metres and radians."""

    x: float
    y: float
    z: float | None = None
    """None keeps the present height."""
    yaw: float | None = None
    """None keeps the last heading that was ordered."""
    shape: str | None = None
    """None keeps the last shape that was ordered."""
    speed: float | None = None
    """Of the centroid on the way there, m/s. None is that of `follow`, or the swarm file's."""


def order_to(swarm: Swarm, waypoint: Waypoint, name: str = "the goal") -> Order:
    """Return the order that sends the formation there. `name` is for errors."""
    where = Location(name)
    x, y, z, yaw, shape, speed = waypoint
    given = (x, y, *(value for value in (z, yaw) if value is not None))
    if not all(isinstance(value, Real) and abs(value) < math.inf for value in given):
        raise where.error("is not made of finite numbers", "Give metres and radians.")
    # A flying formation must not take a z that was left out for an order to land.
    goal = (float(x), float(y), None if z is None else float(z))
    if any(abs(value or 0) > swarm.protocol.extent for value in goal):
        raise where.error(f"is beyond {swarm.protocol.extent:g} m", "Give it in metres.")
    if swarm.workspace and (broken := swarm.workspace.broken_limits(goal)):
        limits = [f"{axis} from {low:.10g} to {high:.10g}" for axis, low, high in broken]
        raise where.error(
            f"is outside the workspace of {swarm.source}", f"Give {' and '.join(limits)}."
        )
    if yaw is not None and swarm.turn_rate is None:
        raise Location(swarm.source).error(
            "has no `turn_rate`, so the formation cannot turn",
            "Leave out the yaw, or provision again with a `turn_rate` in the swarm file.",
        )
    return Order(
        subject=Subject.GOAL,
        goal=goal,
        yaw=None if yaw is None else wrap(yaw),
        shape=checked_shape(swarm, shape),
        speed=checked_speed(speed, name),
    )


def orders_along(
    swarm: Swarm, waypoints: Iterable[Waypoint | Sequence[float]], speed: float | None = None
) -> list[Order]:
    """Check every waypoint, so that a bad one is found before the formation sets out."""
    orders, speed = [], checked_speed(speed, "the waypoints")
    for number, values in enumerate(waypoints, 1):
        name = f"waypoint {number}"
        try:
            waypoint = Waypoint(*values)
        except TypeError:
            raise Location(name).error(
                "is not a pose", "Give (x, y), (x, y, z) or a `Waypoint`."
            ) from None
        order = order_to(swarm, waypoint, name)
        orders.append(replace(order, speed=order.speed or speed))
    if not orders:
        raise Location("the waypoints").error("are none", "Give at least one.")
    return orders


def checked_speed(speed: float | None, name: str) -> float | None:
    if speed is not None and not (isinstance(speed, Real) and _SLOWEST <= speed <= _FASTEST):
        raise Location(name, path="speed").error(
            f"is not a number from {_SLOWEST:g} to {_FASTEST:g}", "Give it in m/s, or leave it out."
        )
    return speed and float(speed)


def checked_shape(swarm: Swarm, shape: str | None) -> str | None:
    if shape is None or shape in swarm.shape_names:
        return shape
    cure = "Add `shapes` to the swarm file, and provision again."
    raise Location(swarm.source).error(
        f"{quoted(str(shape))} is an unknown shape",
        suggest(str(shape), swarm.shape_names) if swarm.shape_names else cure,
    )


def order_without(swarm: Swarm, robots: Iterable[str]) -> Order:
    out = frozenset(robots)
    for name in sorted(out - set(swarm.names)):
        raise Location(swarm.source).error(
            f"{name!r} is an unknown robot", suggest(name, swarm.names)
        )
    if refusal := objection(swarm, tuple(name for name in swarm.names if name not in out), out):
        few = len(swarm.names) - len(out) < swarm.least_roster
        cure = "Leave out fewer robots" + ("." if few else ", or add edges.")
        raise Location(swarm.source).error(refusal, cure)
    return Order(subject=Subject.ROSTER, without=out)


def check_steered(swarm: Swarm, name: str) -> None:
    """Refuse to wait for a formation that cannot arrive."""
    if all(robot.slot is None for robot in swarm.robots.values()):
        raise Location(name).error("would never end: no robot has a slot", "Give robots slots.")
