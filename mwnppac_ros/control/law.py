"""Control laws: from what a robot knows to the velocity that it wants."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Array, Vec, clip
from mwnppac_ros.common.motion_models import braking_speed
from mwnppac_ros.common.plugins import checked_class


@dataclass(frozen=True, kw_only=True, repr=False)
class Situation:
    """All that a robot knows when it steers. Vectors are [x, y, z] in the shared frame, in SI."""

    position: Array
    slot: Array
    """In the ordered shape and turned by `heading`, as `mean_slot` is."""
    centroid: Array
    """As it was `age` seconds ago."""
    centroid_velocity: Array
    age: float
    mean_slot: Array
    goal: Array | None
    robots: int
    """How many the centroid covers."""
    gain: float = 2.0
    max_acceleration: float = 1.0
    arrive_within: float = 0.01
    stretch: float = 1.5
    planar: bool = False
    """It cannot change its height."""
    coast: Array = field(default_factory=lambda: np.zeros(3))
    """How far it would still go if it were told to stop now, since its base reacts late."""
    cruise: Array = field(default_factory=lambda: np.zeros(3))
    """The velocity at which the formation should travel now. It falls as robots lag behind."""
    cruise_speed: float = 0.0
    """Its speed while none does."""
    recall: Array = field(default_factory=lambda: np.zeros(3))
    """What keeps `place` from following the centroid when a robot draws that away."""
    heading: float = 0.0
    """How far the formation is turned, rad."""
    detour: Array = field(default_factory=lambda: np.zeros(3))
    """From its slot to where it belongs while the formation forms up or changes shape."""
    shift: Array = field(default_factory=lambda: np.zeros(3))
    """The velocity of `place` about the centroid, in those and in a turn."""
    share: float = 1.0
    """What those leave of the formation's speed for its way to the goal."""
    averages: Mapping[str, float | Array] = field(default_factory=dict)
    """The swarm file's `averages` by name, less those that are withheld."""

    @property
    def reach(self) -> float:
        """How far ahead of the centroid the formation may aim.

        A stuck robot holds the centroid back by only 1/n of what the others gain on it. So aiming
        `stretch` / n ahead brings them to rest `stretch` ahead of it, however far the goal is.
        """
        return self.stretch / self.robots

    @cached_property
    def lead(self) -> Array:
        """From the centroid towards the goal, by at most `share` of `reach`."""
        if self.goal is None:
            return np.zeros(3)
        to_goal = Vec(*(self.goal - self.centroid).tolist()).level(self.planar)
        return (lead_of(to_goal, self.reach) * self.share).array()

    @cached_property
    def place(self) -> Array:
        """Where it belongs now: its slot about the centroid, with `detour`, `lead` and `recall`."""
        place: Array = self.centroid + self.slot - self.mean_slot
        place += self.detour + self.lead + self.recall
        if self.planar:
            place[2] = self.position[2]
        return place


def lead_of(to_goal: Vec, reach: float) -> Vec:
    """Height is limited apart, so one that cannot be reached does not slow the rest."""
    part = reach / max(math.hypot(to_goal.x, to_goal.y), reach)
    return Vec(part * to_goal.x, part * to_goal.y, clip(to_goal.z, -reach, reach))


class ControlLaw(ABC):
    """Subclass this and write `velocity`. Limits, avoidance and stopping are applied afterwards."""

    @abstractmethod
    def velocity(self, situation: Situation) -> ArrayLike:
        """Return the wanted velocity, [x, y, z] in m/s in the shared frame."""


class FormationLaw(ControlLaw):
    """The default: head for `place` in proportion to the distance, and rest once there.

    On the way it adds `cruise` and `shift`. It carries the centroid forward by `cruise`, by at most
    `stretch`, and never by the measured velocity. So no delay can make the formation run away.
    """

    def velocity(self, situation: Situation) -> ArrayLike:
        arrays = situation.place - situation.position, situation.lead, situation.cruise
        error, lead, cruise = [Vec(*array.tolist()) for array in arrays]
        near, reach, gain = situation.arrive_within, situation.reach, situation.gain
        if speed := cruise.length():  # The faster it cruises, the less of `lead` is kept.
            level, upward = math.hypot(cruise.x, cruise.y), abs(cruise.z)
            replaced = Vec(lead.x * level, lead.y * level, lead.z * upward)
            ahead = min(situation.age + 1 / gain, situation.stretch / speed)
            error += cruise * ahead - replaced * (1 / situation.cruise_speed)
        error += Vec(*situation.shift.tolist()) * (1 / gain)
        if situation.goal is not None and situation.share:
            # In a large swarm the pull of the goal is short, and must still get the robot moving.
            to_goal = Vec(*(situation.goal - situation.centroid).tolist()).level(situation.planar)
            near = near if to_goal.length() <= near else min(near, reach / 2)
        if error.length() <= near:
            return np.zeros(3)
        # It aims from where it would coast to, except for the formation's own travel.
        coast = Vec(*situation.coast.tolist())
        travel = lead * (coast.dot(lead) / max(reach * (situation.share or 1), lead.length()) ** 2)
        return ((error - coast + travel) * gain).limited(_top_speed(situation)).array()


def _top_speed(situation: Situation) -> float:
    """Return the speed from which the robot can still brake to rest at its final place."""
    to_place = situation.place - situation.position
    to_end = to_place - situation.detour
    if situation.goal is not None:
        to_end += situation.goal - situation.centroid - situation.lead
    way = max(Vec(*each.tolist()).level(situation.planar).length() for each in (to_place, to_end))
    # The end of a turn is not known here. That of a change of shape is, from `detour`.
    turning = 0.0 if situation.detour.any() else math.hypot(*situation.shift.tolist())
    return braking_speed(way, situation.max_acceleration) + turning


def law_maker(law: type[ControlLaw] | ControlLaw | str | None) -> Callable[[], ControlLaw]:
    """Return what makes each robot a law of its own, since a law may keep state.

    `law` is a class, an object to copy, `FILE.py:Class` or `package.module:Class`.
    """
    source: Callable[[], ControlLaw]
    if isinstance(law, ControlLaw):
        source, cure = partial(copy.deepcopy, law), "Give its class, or let it be copied."
    else:
        source = checked_class(law or FormationLaw, ControlLaw, "law")  # type: ignore[type-abstract]
        cure = "It must take no arguments."

    def make() -> ControlLaw:
        try:
            return source()
        except Exception as error:
            raise Location(law if isinstance(law, str) else "law").error(
                f"cannot be made ({type(error).__name__}: {error})", cure
            ) from None

    return make
