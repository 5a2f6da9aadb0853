"""How fast the formation may travel, and whether it has arrived.

A robot that falls behind shows in the centroid only by 1 / n. So each robot also has a brake, which
rises from 0 near its place to 1 short of `stretch`, and the epochs average those. The formation
cruises towards the goal by what the sum of the brakes leaves of 1. While all is well that sum is 0,
and tells nothing. Arrival is averaged in the same way.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array, Goal
from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.manoeuvre import Manoeuvre, released_by
from mwnppac_ros.control.formation.placement import next_placement
from mwnppac_ros.control.law import LEVEL, UPWARD, Situation
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.protocol.messages import Estimate, FormationState, Placement
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Robot, Swarm

_FREE = 0.25
"""A robot does not brake within this share of `stretch`."""
_FULL = 0.9
_NOISES = 5.0
_BACK = 0.1
"""A returning robot is counted again once it is this near to its place, m."""
_APPROACH_TIME = 0.8
"""The formation is never nearer to the end of its cruise than it goes in this time, s."""
_ROUNDING = 1e-3
_FACING = 0.35
"""A robot on wheels faces its way once it is within this of it, rad."""
_CREEP = 0.03
"""A way that is gone more slowly than this need not be faced, m/s."""
_FACING_GRACE = 2.0
"""It may take the time of a half turn and this long to do that, s."""


class OrderedPose(NamedTuple):
    """Where orders want the formation."""

    goal: Goal | None
    yaw: float | None
    shape: str | None

    @classmethod
    def of(cls, orders: ActiveOrders) -> "OrderedPose":
        return cls(orders.goal, orders.yaw, orders.shape)


class Pace:
    def __init__(self, swarm: Swarm, robot: Robot, tracker: Tracker, entropy: Entropy) -> None:
        self.cruise: Array = np.zeros(3)
        self.speed = swarm.cruise_speed or 0.0
        self.manoeuvre = Manoeuvre(swarm, robot, entropy)
        self.way_to_face: Array | None = None
        """Where a robot on wheels will set off to, while the formation waits for it to turn."""
        self._stretch = swarm.stretch
        self._tracker = tracker
        self._nearest = math.inf
        self._centre: Array | None = None
        self._waited = 0.0
        self._said = FormationState(), 0
        self._stands_in = swarm.stands_in
        self._placement: Placement | None = None
        self._arrived_at: OrderedPose | None = None
        """The target at which this robot stands at its place, if it does."""

    def start_over(self) -> None:
        self._nearest = math.inf

    def give_up(self) -> None:
        """With no pose or centroid, a robot does not know where it stands."""
        self.cruise, self._arrived_at, self._centre = np.zeros(3), None, None
        self._said = self.manoeuvre.state(facing=False), self.manoeuvre.serial
        if self._placement:
            self._placement = self._placement._replace(cruise=(0.0, 0.0, 0.0))

    def marked(self, pose: Pose, orders: ActiveOrders) -> Pose:
        """Return a pose with what the next epoch averages besides. Another thread may call this."""
        state, serial = self._said
        away = float(self._arrived_at != OrderedPose.of(orders))
        return replace(
            pose, formation=state._replace(away=away), serial=serial, placement=self._placement
        )

    def has_arrived(self, estimate: Estimate, orders: ActiveOrders) -> bool:
        """Tell whether every robot is at its place. The estimate may be from before a new order."""
        return self._arrived_at == OrderedPose.of(orders) and estimate.formation.away < 0.5

    def paced(
        self, situation: Situation, estimate: Estimate, orders: ActiveOrders, dt: float
    ) -> Situation:
        """Return the situation with the formation's motion, from one that has only the goal."""
        manoeuvre, centroid = self.manoeuvre, situation.centroid
        axes = np.array([1, 1, not situation.planar])
        # In a change of shape the places keep to a centre of their own. If a robot dropped out,
        # the other detours would no longer sum to zero, and would push the centroid on and on.
        anchored = manoeuvre.changing and self.speed and not manoeuvre.waiting
        centre = self._centre if anchored and self._centre is not None else centroid
        beyond = np.zeros(3)
        if situation.goal is not None:
            beyond = (situation.goal - centre) * axes - situation.lead
        # Height goes apart, so that one which cannot be reached does not slow the rest.
        level, upward = (self._towards(beyond * part, situation.age) for part in (LEVEL, UPWARD))
        wanted = level + upward
        travel = min(math.hypot(*wanted) / (self.speed or 1), 1.0)
        manoeuvre.advance(estimate, orders, situation.position - centroid, travel, dt)
        share = 0.0 if manoeuvre.waiting else manoeuvre.travel_share
        self.cruise = wanted * share * released_by(estimate)
        self._centre = centre + self.cruise * dt

        self._waited = self._waited + dt if manoeuvre.waiting and not orders.stopped else 0.0
        self.way_to_face = None
        if self._waited:
            way = (manoeuvre.intent + wanted * manoeuvre.travel_share) * LEVEL
            self.way_to_face = way if math.hypot(*way) > _CREEP else None
        return replace(
            situation,
            cruise=self.cruise,
            cruise_speed=self.speed * share,
            share=share,
            recall=(centre - centroid) * axes + self._recall(beyond),
        )

    def judge(
        self,
        situation: Situation,
        robot: Robot,
        estimate: Estimate,
        orders: ActiveOrders,
        within: float,
    ) -> None:
        """Set this robot's brake, and note whether it is `within` that of its final place."""
        axes = (1, 1, not situation.planar)
        offset = situation.slot - situation.mean_slot - situation.position
        moving = situation.detour + situation.cruise * situation.age
        behind = math.hypot(*(situation.centroid + moving + offset) * axes)
        # Even with no cruise, the others come to rest with a stuck robot a little further behind.
        full = _FULL * (self._stretch - situation.reach)
        free = min(max(_FREE * self._stretch, _NOISES * self._tracker.noise), _FULL * full)
        brake = min(max((behind - free) / (full - free), 0.0), 1.0)
        state = self.manoeuvre.state(facing=self._faces_way(robot))
        self._said = state._replace(brake=brake), self.manoeuvre.serial
        if self._stands_in:
            near = max(_BACK, _NOISES * self._tracker.noise, within, situation.arrive_within)
            self._placement = next_placement(
                self._placement,
                robot.name,
                self.manoeuvre,
                estimate,
                cruise=self.cruise,
                in_place=behind <= near,
            )
        centre = situation.centroid if situation.goal is None else situation.goal
        there = math.hypot(*(centre + offset) * axes) <= within
        settled = self.manoeuvre.is_done or (orders.stopped and not self.manoeuvre.turning)
        self._arrived_at = OrderedPose.of(orders) if there and settled else None

    def _faces_way(self, robot: Robot) -> bool:
        way, longest = self.way_to_face, math.pi / robot.max_turn_rate + _FACING_GRACE
        if way is None or robot.drive != "differential" or self._waited > longest:
            return True
        return abs(wrap(math.atan2(way[1], way[0]) - self._tracker.yaw)) < _FACING

    def _recall(self, beyond: Array) -> Array:
        """Return what keeps the places from following a centroid that is drawn from the goal."""
        left = math.hypot(*beyond[:2])
        self._nearest = min(self._nearest, left + _NOISES * self._tracker.noise)
        part = 1 - self._nearest / left if left > self._nearest else 0.0
        return np.array([part * beyond[0], part * beyond[1], 0.0])

    def _towards(self, way: Array, age: float) -> Array:
        length = math.hypot(*way)
        speed = min(self.speed, (length - self.speed * age) / _APPROACH_TIME)
        return way * (speed / length if speed > _ROUNDING else 0.0)
