"""Put together what a control law is told."""

import math

import numpy as np

from mwnppac_ros.common.arrays import Goal
from mwnppac_ros.common.geometry import ZERO, Vec
from mwnppac_ros.control.formation.pace import WAIT_WITHIN, Pace, Travel
from mwnppac_ros.control.law import Situation
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker, smoothing_time
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Swarm

GLIDE_SPEED = 0.02
"""How fast the formation re-centres on its goal after a change of roster, m/s."""
FINE_ARRIVAL, _COARSE = 0.02, 0.06
"""By default it arrives within the first, or the second if a dead band or wind keeps it off, m."""
_FINE_TIME = 5.0
_ARRIVAL_NOISES = 6.0
_CLOSING_TIME = 2.0
"""How long a robot that has arrived may try to halve its distance, s."""


class Situations:
    """Remembers what one situation must follow on from: the centroid, the goal and arrival."""

    def __init__(self, settings: Settings, swarm: Swarm, tracker: Tracker, pace: Pace) -> None:
        self._settings, self._swarm, self._tracker, self._pace = settings, swarm, tracker, pace
        self._last: Estimate | None = None
        self._glide = ZERO
        self._centre: Vec | None = None
        self.wake()

    def make(
        self, pose: Pose, estimate: Estimate, orders: ActiveOrders, now: float, dt: float
    ) -> Situation:
        robot, pace, manoeuvre = self._settings.robot, self._pace, self._pace.manoeuvre
        last, self._last, jump = self._last or estimate, estimate, ZERO
        # A change of roster moves the centroid and the mean slot alike, and so moves no place.
        if estimate.roster != last.roster:
            jump = manoeuvre.mean_slot(estimate) - manoeuvre.mean_slot(last)
            jump = jump.rotated(manoeuvre.heading)
        centroid, age = self._smoothed(estimate, pose, jump, dt), now - estimate.sampled
        goal, rest = self._glided(orders.goal, estimate, jump, dt), self._rest_distance(pose)
        # The centroid may rest as far from the goal as the robot does from its place about it.
        within = max(2 * rest, FINE_ARRIVAL)
        pace.advance(estimate, orders, Travel(centroid, age, goal, within), dt)
        # A robot goes on to half the distance at which it sets off, so noise does not wake it.
        near = rest if self._resting or self._closing > _CLOSING_TIME else rest / 2
        return Situation(
            position=self._tracker.position.array(),
            slot=Vec(*robot.slot_in(manoeuvre.shape)).rotated(manoeuvre.heading).array(),
            centroid=centroid.array(),
            centroid_velocity=np.array(estimate.velocity),
            age=age,
            mean_slot=manoeuvre.mean_slot(estimate).rotated(manoeuvre.heading).array(),
            goal=None if goal is None else goal.array(),
            robots=len(estimate.roster),
            gain=robot.gain,
            arrive_within=max(near, WAIT_WITHIN) if manoeuvre.waiting else near,
            stretch=self._swarm.stretch,
            planar=robot.planar,
            coast=self._tracker.coast.array(),
            cruise=pace.cruise.array(),
            cruise_speed=pace.speed * pace.share,
            recall=pace.recall.array(),
            heading=manoeuvre.heading,
            detour=manoeuvre.detour.array(),
            shift=manoeuvre.shift().array(),
            share=pace.share,
            averages={
                name: mean[0] if len(mean) == 1 else np.array(mean)
                for name, mean in estimate.averaged.values.items()
            },
        )

    def wake(self) -> None:
        """Have the robot go to its place as nearly as it can, as for a new goal."""
        self._resting = False
        self._closing = self._refining = 0.0
        self._least = FINE_ARRIVAL

    def note_outcome(self, situation: Situation, wanted: Vec, dt: float) -> None:
        """Take what the law made of a situation."""
        self._resting = not wanted.length()
        error = math.dist(situation.place.tolist(), self._tracker.position.xyz())
        closing = not self._resting and error <= 2 * situation.arrive_within
        self._closing = self._closing + dt if closing else 0.0
        travelling = math.hypot(*situation.lead.tolist()) >= min(2 * _COARSE, situation.reach / 2)
        if error > 2 * _COARSE or travelling or self._glide.length() or any(situation.shift):
            self._refining, self._least = 0.0, FINE_ARRIVAL
        elif not self._resting:
            self._refining += dt
            self._least = _COARSE if self._refining > _FINE_TIME else FINE_ARRIVAL

    def _rest_distance(self, pose: Pose) -> float:
        if self._settings.robot.arrive_within is not None:
            return self._settings.robot.arrive_within
        # At rest, it does not chase the drift that its source reports in its covariance.
        drift = min(pose.spread, self._swarm.stretch / 4) if self._resting else 0.0
        return max(self._least, _ARRIVAL_NOISES * self._tracker.noise, drift)

    def _smoothed(self, estimate: Estimate, pose: Pose, jump: Vec, dt: float) -> Vec:
        """The others' poses are taken to be as noisy as this robot's."""
        centre, time = Vec(*estimate.centroid), smoothing_time(pose.noise) / len(estimate.roster)
        if self._centre is not None and time:
            expected = self._centre + jump + self._pace.cruise * dt
            centre += (expected - centre) * math.exp(-dt / time)
        self._centre = centre
        return centre

    def _glided(self, goal: Goal | None, estimate: Estimate, jump: Vec, dt: float) -> Vec | None:
        """The goal jumps with the centroid on a change of roster, and glides back."""
        glide = self._glide + jump
        self._glide = glide = glide - glide.limited(GLIDE_SPEED * dt)
        if goal is None:
            return None
        x, y, z = goal
        return Vec(x + glide.x, y + glide.y, estimate.centroid[2] if z is None else z + glide.z)
