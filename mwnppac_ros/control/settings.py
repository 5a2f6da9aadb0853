"""A robot's keys as they stand now. A few of them can be changed while it runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mwnppac_ros.swarm.fields import keys_of
from mwnppac_ros.swarm.model import Robot

LIVE_KEYS = ("gain", "max_speed", "max_turn_rate", "max_acceleration", "arrive_within")
_RECOVERED = 0.8
"""A height is used again below this share of `max_height_error`, so that it does not flicker."""


class Settings:
    """All parts of one robot share this, and read `robot` each time that they need a value."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.holds_height = False
        """It could climb, but its fixes are too vague for that, so `command_vertical` is off."""

    def take_height_error(self, error: float) -> None:
        """Take the standard deviation in height that the latest pose reports."""
        limit = self.robot.max_height_error * (_RECOVERED if self.holds_height else 1.0)
        holds = error > limit and (self.holds_height or not self.robot.planar)
        if holds != self.holds_height:
            self.holds_height, self.robot = holds, replace(self.robot, command_vertical=not holds)

    def change(self, values: Mapping[str, Any]) -> None:
        """Take new values of `LIVE_KEYS`. If any is bad, raise ValueError and take none."""
        changes: dict[str, Any] = {}
        for name, value in values.items():
            low, high = limits_of(name)
            if type(value) not in (int, float) or not low <= value <= high:
                raise ValueError(f"{name} must be a number from {low:g} to {high:g}")
            changes[name] = float(value)
        self.robot = replace(self.robot, **changes)


def limits_of(name: str) -> tuple[float, float]:
    """Return the lowest and the highest value of one of `LIVE_KEYS`."""
    kind = keys_of(Robot)[name].metadata["kind"]
    return float(kind.low), float(kind.high)
