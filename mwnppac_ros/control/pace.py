"""How fast the formation may travel, and whether it has arrived.

A robot that falls behind shows in the centroid only by 1 / n. So each robot also has a brake, which
rises from 0 near its place to 1 short of `stretch`, and the epochs average those. The formation
cruises towards the goal by what the sum of the brakes leaves of 1. While all is well that sum is 0,
and tells nothing. Arrival is averaged in the same way.
"""

import math
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector
from mwnppac_ros.control.law import LEVEL, UPWARD, Situation
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Swarm

_FREE = 0.25
"""A robot does not brake within this share of `stretch`."""
_FULL = 0.9
_NOISES = 5.0
_APPROACH_TIME = 0.8
"""The formation is never nearer to the end of its cruise than it goes in this time, s."""
_ROUNDING = 1e-3


class Pace:
    def __init__(self, swarm: Swarm, tracker: Tracker) -> None:
        self.cruise: Array = np.zeros(3)
        self.speed = swarm.cruise_speed or 0.0
        self._stretch = swarm.stretch
        self._tracker = tracker
        self._nearest = math.inf
        self._brake = 1.0
        self._arrived_at: tuple[Vector | None] | None = None
        """The goal at which this robot stands at its place, if it does."""

    def start_over(self) -> None:
        self._nearest = math.inf

    def give_up(self) -> None:
        """With no pose or centroid, a robot does not know where it stands."""
        self.cruise, self._brake, self._arrived_at = np.zeros(3), 1.0, None

    def marked(self, pose: Pose, goal: Vector | None) -> Pose:
        """Return a pose with what the next epoch averages besides. Another thread may call this."""
        return replace(pose, brake=self._brake, away=not self._is_at(goal))

    def has_arrived(self, estimate: Estimate, goal: Vector | None) -> bool:
        """Tell whether every robot is at its place. The estimate may be from before a new goal."""
        return self._is_at(goal) and estimate.pace[1] * len(estimate.roster) < 0.5

    def paced(self, situation: Situation, estimate: Estimate) -> Situation:
        """Return the situation with its cruise and its recall."""
        if situation.goal is None:
            self.cruise = np.zeros(3)
            return situation
        way = (situation.goal - situation.centroid) * (1, 1, not situation.planar)
        beyond, brakes = way - situation.lead, estimate.pace[0] * len(estimate.roster)
        # Height goes apart, so that one which cannot be reached does not slow the rest.
        level, upward = (self._towards(beyond * axes, situation.age) for axes in (LEVEL, UPWARD))
        released = min(max(1 - brakes, 0.0), 1.0)
        self.cruise = (level + upward) * (released if released > _ROUNDING else 0.0)

        left = math.hypot(*beyond[:2])
        self._nearest = min(self._nearest, left + _NOISES * self._tracker.noise)
        recall = beyond * LEVEL * (1 - self._nearest / left if left > self._nearest else 0.0)
        return replace(situation, cruise=self.cruise, cruise_speed=self.speed, recall=recall)

    def judge(self, situation: Situation, goal: Vector | None, within: float) -> None:
        """Set this robot's brake, and note whether it is `within` that of its final place."""
        axes = (1, 1, not situation.planar)
        offset = situation.slot - situation.mean_slot - situation.position
        behind = math.hypot(
            *(situation.centroid + situation.cruise * situation.age + offset) * axes
        )
        # Even with no cruise, the others come to rest with a stuck robot a little further behind.
        full = _FULL * (self._stretch - situation.reach)
        free = min(max(_FREE * self._stretch, _NOISES * self._tracker.noise), _FULL * full)
        self._brake = min(max((behind - free) / (full - free), 0.0), 1.0)
        centre = situation.centroid if situation.goal is None else situation.goal
        self._arrived_at = (goal,) if math.hypot(*(centre + offset) * axes) <= within else None

    def _towards(self, way: Array, age: float) -> Array:
        length = math.hypot(*way)
        speed = min(self.speed, (length - self.speed * age) / _APPROACH_TIME)
        return way * (speed / length if speed > _ROUNDING else 0.0)

    def _is_at(self, goal: Vector | None) -> bool:
        return self._arrived_at == (goal,)
