"""Control laws: from what a robot knows to the velocity that it wants."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.arrays import Array

LEVEL, UPWARD = np.array([1.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0])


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
    """What keeps `place` from retreating when robots that are held up draw the centroid back."""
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
        x, y, z = self.goal - self.centroid
        # Height is limited apart, so one that cannot be reached does not slow the rest.
        part = self.reach / max(math.hypot(x, y), self.reach)
        climb = 0.0 if self.planar else min(max(z, -self.reach), self.reach)
        return np.array([self.share * way for way in (part * x, part * y, climb)])

    @cached_property
    def place(self) -> Array:
        """Where it belongs now: its slot about the centroid, with `detour`, `lead` and `recall`."""
        place: Array = self.centroid + self.slot - self.mean_slot
        place += self.detour + self.lead + self.recall
        if self.planar:
            place[2] = self.position[2]
        return place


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
        error, lead, reach = situation.place - situation.position, situation.lead, situation.reach
        near, cruise = situation.arrive_within, situation.cruise
        if cruise.any():  # The pull of the goal gives way to it.
            speeds = LEVEL * math.hypot(*cruise[:2]) + UPWARD * abs(cruise[2])
            ahead = min(situation.age + 1 / situation.gain, situation.stretch / math.hypot(*cruise))
            error += cruise * ahead - lead * speeds / situation.cruise_speed
        error += situation.shift / situation.gain
        if situation.goal is not None and situation.share:
            # In a large swarm the pull of the goal is short, and must still get the robot moving.
            to_goal = (situation.goal - situation.centroid)[: 2 if situation.planar else 3]
            near = near if math.hypot(*to_goal) <= near else min(near, reach / 2)
        if math.hypot(*error) <= near:
            return np.zeros(3)
        # It aims from where it would coast to, except for the formation's own travel.
        travel = (
            lead
            * (situation.coast @ lead)
            / max(reach * (situation.share or 1), math.hypot(*lead)) ** 2
        )
        velocity: Array = situation.gain * (error - situation.coast + travel)
        return velocity
