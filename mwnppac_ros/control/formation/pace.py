"""How fast the formation may travel, and whether it has arrived.

A robot that falls behind shows in the centroid only by 1 / n. So each robot also has a brake, which
rises from 0 near its place to 1 short of `stretch`, and the epochs average those. The formation
cruises towards the goal by what the sum of the brakes leaves of 1. While all is well that sum is 0,
and tells nothing. Arrival is averaged in the same way.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from mwnppac_ros.common.arrays import Goal
from mwnppac_ros.common.geometry import ZERO, Vec, clip, wrap
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.manoeuvre import Manoeuvre, Phase, released_by
from mwnppac_ros.control.law import lead_of
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate, FormationState, Placement
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Swarm

WAIT_WITHIN = 0.15
"""While the formation is about to set off, a robot this near to its place stays where it is, m."""
_FREE = 0.25
"""A robot does not brake within this share of `stretch`."""
_FULL = 0.9
_NOISES = 5.0
_BACK = 0.1
"""A returning robot is counted again once it is this near to its place, m."""
_APPROACH_TIME = 0.8
"""The formation is never nearer to the end of its cruise than it goes in this time, s."""
_ROUNDING = 1e-3
_CHANGED = 0.01
"""A change of shape is over when the robots together have less than this left of it, s."""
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


class Travel(NamedTuple):
    """Where the formation was `age` seconds ago, and where it is to go."""

    centroid: Vec
    age: float
    goal: Vec | None
    within: float
    """A robot has arrived when it is this near to its final place."""


class Pace:
    def __init__(
        self, settings: Settings, swarm: Swarm, tracker: Tracker, entropy: Entropy
    ) -> None:
        self.cruise, self.recall, self.share = ZERO, ZERO, 0.0
        """As in `Situation`."""
        self.speed = swarm.cruise_speed or 0.0
        self.manoeuvre = Manoeuvre(settings, swarm, entropy)
        self.way_to_face: Vec | None = None
        """Where a robot on wheels will set off to, while the formation waits for it to turn."""
        self._settings, self._swarm, self._tracker = settings, swarm, tracker
        self._nearest = math.inf
        self._centre: Vec | None = None
        self._waited = 0.0
        self._said = FormationState(), 0
        self._placement: Placement | None = None
        self._arrived_at: OrderedPose | None = None
        """The target at which this robot stands at its place, if it does."""

    def start_over(self) -> None:
        self._nearest = math.inf

    def give_up(self) -> None:
        """With no pose or centroid, a robot does not know where it stands."""
        self.cruise, self._arrived_at, self._centre = ZERO, None, None
        self._said = self.manoeuvre.state(brake=1.0, facing=False), self.manoeuvre.serial
        if self._placement:
            self._placement = self._placement._replace(cruise=ZERO.xyz())

    def marked(self, pose: Pose, orders: ActiveOrders) -> Pose:
        """Return a pose with what the next epoch averages besides. Another thread may call this."""
        state, serial = self._said
        state = state._replace(away=float(self._arrived_at != OrderedPose.of(orders)))
        return replace(pose, formation=state, serial=serial, placement=self._placement)

    def has_arrived(self, estimate: Estimate, orders: ActiveOrders) -> bool:
        """Tell whether every robot is at its place. The estimate may be from before a new order."""
        return self._arrived_at == OrderedPose.of(orders) and estimate.formation.away < 0.5

    def advance(self, estimate: Estimate, orders: ActiveOrders, travel: Travel, dt: float) -> None:
        """Move the formation on by `dt`, and then see how well this robot keeps up with it."""
        manoeuvre, planar = self.manoeuvre, self._settings.robot.planar
        (centroid, age, goal, _), beyond = travel, ZERO
        reach = self._swarm.stretch / len(estimate.roster)
        # In a change of shape the places keep to a centre of their own. If a robot dropped out,
        # the other detours would no longer sum to zero, and would push the centroid on and on.
        anchored = manoeuvre.changing and self.speed and not manoeuvre.waiting
        centre = self._centre if anchored and self._centre is not None else centroid
        if goal is not None:  # What is left of the way, beyond the law's `lead`.
            beyond = (goal - centre - lead_of(goal - centroid, reach)).level(planar)
        # Height goes apart, so that one which cannot be reached does not slow the rest.
        left = math.hypot(beyond.x, beyond.y)
        level, upward = self._closing_rate(left, age), self._closing_rate(abs(beyond.z), age)
        wanted = Vec(beyond.x * level, beyond.y * level, beyond.z * upward)
        demand = min(wanted.length() / (self.speed or 1), 1.0)
        manoeuvre.advance(estimate, orders, self._tracker.position - centroid, demand, dt)
        self.share = 0.0 if manoeuvre.waiting else manoeuvre.travel_share
        self.cruise = wanted * (self.share * released_by(estimate))
        self._centre = centre + self.cruise * dt
        # Stuck robots may draw the centroid back from the goal. The places do not follow it.
        self._nearest = min(self._nearest, left + _NOISES * self._tracker.noise)
        self.recall = (centre - centroid).level(planar)
        if left > self._nearest:
            self.recall += beyond.level() * (1 - self._nearest / left)

        self._waited = self._waited + dt if manoeuvre.waiting and not orders.stopped else 0.0
        self.way_to_face = None
        if self._waited:
            way = (manoeuvre.shift(braked=False) + wanted * manoeuvre.travel_share).level()
            self.way_to_face = way if way.length() > _CREEP else None
        self._judge(estimate, orders, travel, reach)

    def _closing_rate(self, distance: float, age: float) -> float:
        """Return the share of a distance that the formation would cruise in a second."""
        speed = min(self.speed, (distance - self.speed * age) / _APPROACH_TIME)
        return speed / distance if speed > _ROUNDING else 0.0

    def _judge(
        self, estimate: Estimate, orders: ActiveOrders, travel: Travel, reach: float
    ) -> None:
        """Set this robot's brake, and note whether it has arrived."""
        manoeuvre, planar, stretch = (
            self.manoeuvre,
            self._settings.robot.planar,
            self._swarm.stretch,
        )
        (centroid, age, goal, within), noise = travel, _NOISES * self._tracker.noise
        offset = manoeuvre.slot - self._tracker.position
        behind = (centroid + manoeuvre.detour + self.cruise * age + offset).level(planar).length()
        # Even with no cruise, the others come to rest with a stuck robot a little further behind.
        full = _FULL * (stretch - reach)
        free = min(max(_FREE * stretch, noise), _FULL * full)
        brake = clip((behind - free) / (full - free), 0.0, 1.0)
        self._said = manoeuvre.state(brake=brake, facing=self._faces_way()), manoeuvre.serial
        if self._swarm.stands_in:
            near = max(WAIT_WITHIN if manoeuvre.waiting else _BACK, noise, within)
            self._placement = self._next_placement(estimate, in_place=behind <= near)
        there = ((goal or centroid) + offset).level(planar).length() <= within
        settled = there and not manoeuvre.turning and (orders.stopped or not manoeuvre.changing)
        self._arrived_at = OrderedPose.of(orders) if settled else None

    def _faces_way(self) -> bool:
        robot, way = self._settings.robot, self.way_to_face
        heading = None if way is None else robot.motion_model.heading_for(way)
        if heading is None or self._waited > math.pi / robot.max_turn_rate + _FACING_GRACE:
            return True
        return abs(wrap(heading - self._tracker.yaw)) < _FACING

    def _next_placement(self, estimate: Estimate, *, in_place: bool) -> Placement:
        """Return what it needs to help stand in for another, and to tell that it is back itself."""
        last, manoeuvre = self._placement, self.manoeuvre
        returning = self._settings.robot.name in estimate.stand_ins
        offset = (manoeuvre.slot + manoeuvre.detour).xyz()
        mean_slots: tuple[float, ...] = *estimate.mean_slot, *estimate.mean_slots
        if last and estimate.stand_ins:
            # What such an epoch gives back must not be put in again, or its errors would add up.
            mean_slots = last.mean_slots
            if manoeuvre.phase is Phase.STANDING and not returning:
                offset = last.offset
        # In a change of shape the others' detours are not those of the final places.
        is_back = not returning or (in_place and estimate.formation.time_left < _CHANGED)
        back = estimate.epoch if is_back else last.back if last else 0
        return Placement(offset, self.cruise.xyz(), mean_slots, back)
