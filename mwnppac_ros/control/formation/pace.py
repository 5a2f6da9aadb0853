"""How fast the formation may travel, and whether it has arrived.

A robot that falls behind shows in the centroid only by 1 / n. So each robot also has a brake, which
rises from 0 near its place to 1 short of `stretch`, and the epochs average those. The formation
cruises towards the goal by what the sum of the brakes leaves of 1. While all is well that sum is 0,
and tells nothing. Arrival is averaged in the same way.
"""

import math
from dataclasses import replace

from mwnppac_ros.common.geometry import ZERO, Goal, Vec, clip, wrap
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.anchor import Anchor
from mwnppac_ros.control.formation.manoeuvre import Manoeuvre, released_by
from mwnppac_ros.control.formation.memory import Memory
from mwnppac_ros.control.law import lead_of
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker, smoothing_time
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate, FormationState, Placement
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import CRUISE_SHARE, Swarm

GLIDE_SPEED = 0.02
"""How fast the formation re-centres on its goal after a change of roster, m/s."""
WAIT_WITHIN = 0.15
"""While the formation is about to set off, a robot this near to its place stays where it is, m."""
_FREE = 0.25
"""A robot does not brake within this share of `stretch`."""
_FULL = 0.9
_NO_BRAKE = 0.01
_FORESEEN = 0.3
"""The centroid is taken to keep its velocity for this long, s."""
_ALL_MOVED = 0.3
"""A shorter way than this, which all robots are off their anchor, is taken for a gust, m."""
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

Target = tuple[Goal | None, float | None, str | None]
"""The goal, the heading and the shape that the orders ask for."""


def target_of(orders: ActiveOrders) -> Target:
    return orders.goal, orders.yaw, orders.shape


class Pace:
    def __init__(
        self, settings: Settings, swarm: Swarm, tracker: Tracker, entropy: Entropy, memory: Memory
    ) -> None:
        self.goal: Vec | None = None
        self.centroid, self.cruise, self.recall, self.share = ZERO, ZERO, ZERO, 0.0
        """These five are as in `Situation`."""
        self.glide = ZERO
        """A change of roster moves the goal with the centroid. This is what is left of that."""
        self.speed, self.stretch = swarm.cruise_speed or 0.0, swarm.stretch
        """Those of the swarm file, or what the speed of the present order makes of them."""
        self.manoeuvre, self.memory = Manoeuvre(settings, swarm, entropy, memory), memory
        self.way_to_face: Vec | None = None
        """Where a robot on wheels will set off to, while the formation waits for it to turn."""
        self._settings, self._swarm, self._tracker = settings, swarm, tracker
        self._last: Estimate | None = None
        self.anchors = Anchor(upright=False), Anchor(upright=True)
        self._centre: Vec | None = None
        self._waited = 0.0
        self._said = FormationState(shape=self.manoeuvre.shape_number), 0
        self._placement: Placement | None = None
        if memory.mean_slots:
            offset = self.manoeuvre.counted_offset.xyz()
            self._placement = Placement(offset, ZERO.xyz(), memory.mean_slots)
        self._arrived_at: Target | None = None
        """The target at which this robot stands at its place, if it does."""

    def give_up(self) -> None:
        """With no pose or centroid, a robot does not know where it stands."""
        self.cruise, self._arrived_at, self._centre = ZERO, None, None
        self._said = self.manoeuvre.state(brake=1.0, facing=False), self.manoeuvre.serial
        if self._placement:
            self._placement = self._placement._replace(cruise=ZERO.xyz())

    def marked(self, pose: Pose, orders: ActiveOrders, *, was_away: bool = False) -> Pose:
        """Return a pose with what the next epoch averages besides. Another thread may call this.

        If it `was_away` before the others last ran, the heading that it remembers may be old.
        """
        state, serial = self._said
        state = state._replace(away=float(self._arrived_at != target_of(orders)))
        if self.memory.heading is not None and not was_away:
            state = state._replace(remembers=1.0, remembered_heading=self.memory.heading)
        return replace(pose, formation=state, serial=serial, placement=self._placement)

    def has_arrived(self, estimate: Estimate, orders: ActiveOrders) -> bool:
        """Tell whether every robot is at its place. The estimate may be from before a new order."""
        return self._arrived_at == target_of(orders) and estimate.formation.away < 0.5

    def follow(self, estimate: Estimate, goal: Goal | None, noise: float, dt: float) -> None:
        """Set the centroid and the goal. The others' poses are taken to have this robot's noise."""
        last, self._last, manoeuvre, jump = self._last, estimate, self.manoeuvre, ZERO
        # A change of roster moves the centroid and the mean slot alike, and so moves no place.
        if last and estimate.roster != last.roster:
            jump = manoeuvre.mean_slot(estimate) - manoeuvre.mean_slot(last)
            jump = jump.rotated(manoeuvre.heading)
        centroid, time = Vec(*estimate.centroid), smoothing_time(noise) / len(estimate.roster)
        if last and time:
            centroid += (self.centroid + jump + self.cruise * dt - centroid) * math.exp(-dt / time)
        self.centroid, self.goal = centroid, None
        for anchor in self.anchors:
            anchor.shift(jump)
            if not last and not round(estimate.formation.under_way):  # All start together.
                anchor.drop(centroid)
        glide = self.glide + jump
        self.glide = glide = glide - glide.limited(GLIDE_SPEED * dt)
        if goal is not None:
            x, y, z = goal
            height = estimate.centroid[2] if z is None else z + glide.z
            self.goal = Vec(x + glide.x, y + glide.y, height)

    def advance(self, estimate: Estimate, orders: ActiveOrders, age: float, dt: float) -> None:
        """Move the formation on by `dt`, from an estimate that is `age` seconds old."""
        manoeuvre, planar = self.manoeuvre, self._settings.robot.planar
        centroid, goal, beyond = self.centroid, self.goal, ZERO
        self._take_speed(orders.speed, len(estimate.roster))
        reach = self.stretch / len(estimate.roster)
        held = self._held_centroid(estimate, orders, dt)
        lost_lead = ZERO
        # In a change of shape the places follow a centre that only cruises, and not the centroid.
        # If a robot dropped out, the other detours would not sum to zero, and drag that along.
        in_step = manoeuvre.changing and self.speed and not manoeuvre.waiting
        centre = self._centre if in_step and self._centre is not None else held
        if goal is not None:  # What is left of the way, beyond the law's `lead`.
            lead = lead_of(goal - held, reach)
            beyond = goal - centre - lead
            lost_lead = lead - lead_of(goal - centroid, reach)
            if orders.goal and orders.goal[2] is None:
                beyond, lost_lead = beyond.level(), lost_lead.level()
            beyond = beyond.level(planar)
        # Height goes apart, so that one which cannot be reached does not slow the rest.
        left = math.hypot(beyond.x, beyond.y)
        level, upward = self._closing_rate(left, age), self._closing_rate(abs(beyond.z), age)
        wanted = Vec(beyond.x * level, beyond.y * level, beyond.z * upward)
        demand = min(wanted.length() / (self._swarm.cruise_speed or 1), 1.0)
        manoeuvre.advance(estimate, orders, self._tracker.position - centroid, demand, dt)
        self.memory.note(estimate, manoeuvre.heading, manoeuvre.shape_number, dt)
        self.share = 0.0 if manoeuvre.waiting else manoeuvre.travel_share
        self.cruise = wanted * (self.share * released_by(estimate))
        self._centre = centre + self.cruise * dt
        self.recall = (centre - centroid + lost_lead * self.share).level(planar)

        self._waited = self._waited + dt if manoeuvre.waiting and not orders.stopped else 0.0
        self.way_to_face = None
        if self._waited:
            way = (manoeuvre.shift(braked=False) + wanted * manoeuvre.travel_share).level()
            self.way_to_face = way if way.length() > _CREEP else None

    def _held_centroid(self, estimate: Estimate, orders: ActiveOrders, dt: float) -> Vec:
        """Move the anchors on, and return the centroid as far as they let the places follow it."""
        centroid, noise = self.centroid, _NOISES * self._tracker.noise
        whole = estimate.formation.brake < _NO_BRAKE and not self.manoeuvre.changing
        has_height = orders.goal is not None and orders.goal[2] is not None
        held = centroid
        for anchor, goal in zip(
            self.anchors, (self.goal, self.goal if has_height else None), strict=True
        ):
            anchor.note_stop(self._tracker.position if orders.stopped else None, noise)
            anchor.follow(centroid, goal, dt, whole=whole)
            pull = anchor.pull(centroid, goal, noise)
            # One robot cannot draw the centroid this far without braking. So all have been moved,
            # as when their pilots take off.
            if whole and pull.length() > max(_FREE * self._swarm.stretch, noise, _ALL_MOVED):
                anchor.drop(centroid)
            else:
                held += pull
        return held

    def _take_speed(self, ordered: float | None, robots: int) -> None:
        """A robot keeps some of its own top speed for holding its place."""
        robot, speed = self._settings.robot, self._swarm.cruise_speed or 0.0
        stretch = self._swarm.stretch
        if ordered:
            speed = speed and min(ordered, max(speed, CRUISE_SHARE * robot.max_speed))
            # The law's `lead` draws it on at up to gain * stretch / robots, whatever the cruise.
            stretch = min(stretch, robots * ordered / robot.gain)
        self.speed, self.stretch = speed, stretch

    def _closing_rate(self, distance: float, age: float) -> float:
        """Return the share of a distance that the formation would cruise in a second."""
        speed = min(self.speed, (distance - self.speed * age) / _APPROACH_TIME)
        return speed / distance if speed > _ROUNDING else 0.0

    def judge(self, estimate: Estimate, orders: ActiveOrders, age: float, within: float) -> None:
        """Set this robot's brake, and note whether it is `within` that of its final place."""
        manoeuvre, planar, centroid = self.manoeuvre, self._settings.robot.planar, self.centroid
        stretch, noise = self._swarm.stretch, _NOISES * self._tracker.noise
        offset = manoeuvre.slot - self._tracker.position
        behind = self._off_place(centroid + manoeuvre.detour + offset, estimate, age)
        # It must be full before the law's `lead` alone would bring the others to rest.
        full = _FULL * (stretch - stretch / len(estimate.roster))
        free = min(max(_FREE * stretch, noise), _FULL * full)
        brake = clip((behind - free) / (full - free), 0.0, 1.0)
        self._said = manoeuvre.state(brake=brake, facing=self._faces_way()), manoeuvre.serial
        if self._swarm.stands_in:
            near = max(WAIT_WITHIN if manoeuvre.waiting else _BACK, noise, within)
            self._placement = self._next_placement(estimate, in_place=behind <= near)
        there = ((self.goal or centroid) + offset).level(planar).length() <= within
        settled = there and not manoeuvre.turning and (orders.stopped or not manoeuvre.changing)
        self._arrived_at = target_of(orders) if settled else None

    def _off_place(self, to_place: Vec, estimate: Estimate, age: float) -> float:
        """Return how far the robot is from a place that is `age` seconds old.

        It goes by the measured velocity. By `cruise`, all would seem behind whenever they set off.
        """
        to_place += Vec(*estimate.velocity).limited(self.speed) * min(age, _FORESEEN)
        if age > _FORESEEN and self.goal is not None:  # They may have gone on since, or not.
            gone = (self.goal - self.centroid).limited(self.speed * (age - _FORESEEN))
            to_place += gone * clip(-to_place.dot(gone) / max(gone.dot(gone), 1e-18), 0.0, 1.0)
        return to_place.level(self._settings.robot.planar).length()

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
        mean_slots: tuple[float, ...] = *estimate.mean_slot, *estimate.mean_slots
        if last and estimate.stand_ins and not returning:
            # An epoch with stand-ins averages these values. Feeding that back would add up errors.
            mean_slots = last.mean_slots
        # In a change of shape the others' detours are not those of the final places.
        is_back = not returning or (in_place and estimate.formation.time_left < _CHANGED)
        back = estimate.epoch if is_back else last.back if last else 0
        return Placement(manoeuvre.counted_offset.xyz(), self.cruise.xyz(), mean_slots, back)
