"""Put together what a control law is told."""

import math
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.arrays import Array, Goal
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.control.formation.pace import Pace
from mwnppac_ros.control.law import Situation
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker, smoothing_time
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Robot, Swarm

GLIDE_SPEED = 0.02
"""How fast the formation re-centres on its goal after a change of roster, m/s."""
FINE_ARRIVAL, _COARSE = 0.02, 0.06
"""By default it arrives within the first, or the second if a dead band or wind keeps it off, m."""
_FINE_TIME = 5.0
_ARRIVAL_NOISES = 6.0
_WAIT_WITHIN = 0.15
"""While the formation is about to set off, a robot this near to its place stays where it is, m."""
_CLOSING_TIME = 2.0
"""How long a robot that has arrived may try to halve its distance, s."""


class Situations:
    """Remembers what one situation must follow on from: the centroid, the goal and arrival."""

    def __init__(self, swarm: Swarm, tracker: Tracker, pace: Pace) -> None:
        self._swarm = swarm
        self._tracker = tracker
        self._pace = pace
        self._last: Estimate | None = None
        self._glide: Array = np.zeros(3)
        self._centre: Array | None = None
        self.wake()

    def make(
        self,
        robot: Robot,
        pose: Pose,
        estimate: Estimate,
        orders: ActiveOrders,
        now: float,
        dt: float,
    ) -> Situation:
        manoeuvre, last, self._last = self._pace.manoeuvre, self._last or estimate, estimate
        # A change of roster moves the centroid and the mean slot alike, and so moves no place.
        jump = np.zeros(3)
        if estimate.roster != last.roster:
            jump = manoeuvre.mean_slot(estimate) - manoeuvre.mean_slot(last)
            jump = rotate(jump, manoeuvre.heading)
        situation = Situation(
            position=self._tracker.position.copy(),
            slot=np.zeros(3),
            centroid=self._smoothed(estimate, pose, jump, dt),
            centroid_velocity=np.array(estimate.velocity),
            age=now - estimate.sampled,
            mean_slot=np.zeros(3),
            goal=self._glided(orders.goal, estimate, jump, dt),
            robots=len(estimate.roster),
            gain=robot.gain,
            stretch=self._swarm.stretch,
            planar=robot.planar,
            coast=self._tracker.coast,
            averages={
                name: mean[0] if len(mean) == 1 else np.array(mean)
                for name, mean in estimate.averaged.values.items()
            },
        )
        situation = self._pace.paced(situation, estimate, orders, dt)
        slots = np.array([robot.slot_in(manoeuvre.shape), manoeuvre.mean_slot(estimate)])
        slot, mean_slot = rotate(slots, manoeuvre.heading)
        near = self._arrival(robot, pose)
        situation = replace(
            situation,
            slot=slot,
            mean_slot=mean_slot,
            heading=manoeuvre.heading,
            detour=manoeuvre.detour,
            shift=manoeuvre.shift,
            arrive_within=max(near, _WAIT_WITHIN) if manoeuvre.waiting else near,
        )
        # The centroid may rest as far from the goal as the robot does from its place about it.
        within = max(2 * self._rest_distance(robot, pose), FINE_ARRIVAL)
        self._pace.judge(situation, robot, estimate, orders, within)
        return situation

    def wake(self) -> None:
        """Have the robot go to its place as nearly as it can, as for a new goal."""
        self._resting = False
        self._closing = self._refining = 0.0
        self._least = FINE_ARRIVAL

    def note_outcome(self, situation: Situation, wanted: Array, dt: float) -> None:
        """Take what the law made of a situation."""
        self._resting = not wanted.any()
        error = math.dist(situation.place, situation.position)
        closing = not self._resting and error <= 2 * situation.arrive_within
        self._closing = self._closing + dt if closing else 0.0
        travelling = math.hypot(*situation.lead) >= min(2 * _COARSE, situation.reach / 2)
        if error > 2 * _COARSE or travelling or self._glide.any() or situation.shift.any():
            self._refining, self._least = 0.0, FINE_ARRIVAL
        elif not self._resting:
            self._refining += dt
            self._least = _COARSE if self._refining > _FINE_TIME else FINE_ARRIVAL

    def _arrival(self, robot: Robot, pose: Pose) -> float:
        """A robot goes on to half the distance at which it sets off, so noise does not wake it."""
        distance = self._rest_distance(robot, pose)
        return distance if self._resting or self._closing > _CLOSING_TIME else distance / 2

    def _rest_distance(self, robot: Robot, pose: Pose) -> float:
        if robot.arrive_within is not None:
            return robot.arrive_within
        # At rest, it does not chase the drift that its source owns up to.
        drift = min(pose.spread, self._swarm.stretch / 4) if self._resting else 0.0
        return max(self._least, _ARRIVAL_NOISES * self._tracker.noise, drift)

    def _smoothed(self, estimate: Estimate, pose: Pose, jump: Array, dt: float) -> Array:
        """The others' poses are taken to be as noisy as this robot's."""
        centre = np.array(estimate.centroid, float)
        time = smoothing_time(pose.noise) / len(estimate.roster)
        if self._centre is not None and time:
            expected = self._centre + jump + self._pace.cruise * dt
            centre += (expected - centre) * math.exp(-dt / time)
        self._centre = centre
        return centre.copy()

    def _glided(
        self, goal: Goal | None, estimate: Estimate, jump: Array, dt: float
    ) -> Array | None:
        """The goal jumps with the centroid on a change of roster, and glides back."""
        glide = self._glide + jump
        self._glide = glide * max(0.0, 1 - GLIDE_SPEED * dt / max(math.hypot(*glide), 1e-12))
        if goal is None:
            return None
        (x, y, z), (dx, dy, dz) = goal, self._glide
        return np.array([x + dx, y + dy, estimate.centroid[2] if z is None else z + dz])
