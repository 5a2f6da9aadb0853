"""What a robot keeps of the formation through a restart. Every member knows all of it.

With the mean slots, a robot knows its place before any epoch, and so can help to stand in for
another from the start. The heading and the shape keep the formation as it was when all robots lose
power, and the list of those that were away keeps them from being counted where they stand.

Each change is a write to an SD card, so rounding changes nothing, and a turn only a few times.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Robot, Swarm

Stored = dict[str, tuple[float, ...]]

_TURN_STEP = math.pi / 8
"""During a turn, the heading is kept as the nearest multiple of this, on which robots agree."""
_SETTLED = 0.2
"""A heading that has not changed for this long is kept exactly, s."""
_SAME_HEADING = 1e-3
_TOLERANCES = 4
"""Mean slots that differ by less than this many times the epochs' tolerance are the same."""


class Memory:
    """The attributes, but for `stored`, say how things were when this run of the robot began."""

    def __init__(self, swarm: Swarm, robot: Robot, stored: Mapping[str, tuple[float, ...]]) -> None:
        self.stored: Stored = dict(stored)
        """What to keep for the next run. It is replaced whole, so any thread may read it."""
        self.heading = next(iter(stored.get("heading", ())), None)
        shapes = _chosen(swarm.shape_names, stored.get("shape", ()))
        self.shape = shapes[0] if shapes else swarm.shape
        self.away = _chosen(swarm.names, stored.get("away", ()))
        """The robots that its last epoch did not count."""
        self.mean_slots = self._provided = robot.mean_slots
        """The whole swarm's in each shape, end to end. Empty if it has never known them."""
        # Those of an epoch are better, since owners may set other slots, unless the bundle is new.
        learned, size = stored.get("mean_slots", ()), 3 * max(len(swarm.shape_names), 1)
        if len(learned) == size and stored.get("provided", ()) == self._provided:
            self.mean_slots = learned
        self._swarm = swarm
        self._last_heading, self._still_for = math.inf, 0.0

    def note(self, estimate: Estimate, heading: float, shape: int, dt: float) -> None:
        """Take the state of the formation, `dt` after the last."""
        now: Stored = {"heading": (self._heading_to_keep(heading, dt),), "shape": (float(shape),)}
        now["away"] = _numbers_of_the_rest(self._swarm.names, estimate.roster)
        if self._swarm.stands_in:
            means, kept = (*estimate.mean_slot, *estimate.mean_slots), self.stored.get("mean_slots")
            rounding = _TOLERANCES * self._swarm.protocol.tolerance
            if kept and len(kept) == len(means) and math.dist(kept, means) < rounding * len(means):
                means = kept
            now |= {"mean_slots": means, "provided": self._provided}
        if now != self.stored:
            self.stored = now

    def _heading_to_keep(self, heading: float, dt: float) -> float:
        still = math.isclose(heading, self._last_heading, abs_tol=1e-9)
        self._last_heading, self._still_for = heading, self._still_for + dt if still else 0.0
        (kept,) = self.stored.get("heading", ())[:1] or (heading,)
        if self._still_for >= _SETTLED:
            return heading if abs(heading - kept) > _SAME_HEADING else kept
        nearest = round(heading / _TURN_STEP) * _TURN_STEP
        return nearest if abs(heading - kept) > _TURN_STEP / 2 else kept


@lru_cache(maxsize=8)  # It is asked for with every command, and a swarm may be large.
def _numbers_of_the_rest(names: tuple[str, ...], counted: tuple[str, ...]) -> tuple[float, ...]:
    present = set(counted)
    return tuple(float(number) for number, name in enumerate(names) if name not in present)


def _chosen(names: tuple[str, ...], numbers: tuple[float, ...]) -> tuple[str, ...]:
    return tuple(name for number, name in enumerate(names) if number in numbers)
