"""Put together what a control law is told."""

import math

import numpy as np

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.control.formation.pace import WAIT_WITHIN, Pace
from mwnppac_ros.control.law import FormationLaw, Situation
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Swarm

FINE_ARRIVAL, _COARSE = 0.02, 0.06
"""By default it arrives within the first, or the second if a dead band or wind keeps it off, m."""
_FINE_TIME = 5.0
_ARRIVAL_NOISES = 6.0
_BLIND_SPOTS = 2.5
"""Half of the distance at which it rests must lie outside the blind spot of its steering."""
_CLOSING_TIME = 2.0
"""How long a robot that has arrived may try to halve its distance, s."""


class Situations:
    """It also decides how near to its place the robot tries to get, from how that went so far."""

    def __init__(self, settings: Settings, swarm: Swarm, tracker: Tracker, pace: Pace) -> None:
        self._settings, self._swarm, self._tracker, self._pace = settings, swarm, tracker, pace
        self.wake()

    def make(
        self, pose: Pose, estimate: Estimate, orders: ActiveOrders, now: float, dt: float
    ) -> Situation:
        robot, pace, manoeuvre = self._settings.robot, self._pace, self._pace.manoeuvre
        age, rest = now - estimate.sampled, self._rest_distance(pose)
        pace.follow(estimate, orders.goal, pose.noise, dt)
        pace.advance(estimate, orders, age, dt)
        # The centroid may rest as far from the goal as the robot does from its place about it.
        pace.judge(estimate, orders, age, within=max(2 * rest, FINE_ARRIVAL))
        # A robot goes on to half the distance at which it sets off, so noise does not wake it.
        near = rest if self._resting or self._closing > _CLOSING_TIME else rest / 2
        return Situation(
            position=self._tracker.position.array(),
            slot=Vec(*robot.slot_in(manoeuvre.shape)).rotated(manoeuvre.heading).array(),
            centroid=pace.centroid.array(),
            centroid_velocity=np.array(estimate.velocity),
            age=age,
            mean_slot=manoeuvre.mean_slot(estimate).rotated(manoeuvre.heading).array(),
            goal=None if pace.goal is None else pace.goal.array(),
            robots=len(estimate.roster),
            gain=robot.gain,
            max_acceleration=robot.max_acceleration,
            arrive_within=max(near, WAIT_WITHIN) if manoeuvre.waiting else near,
            stretch=pace.stretch,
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
        self._let_law_lead(situation, wanted)
        error = math.dist(situation.place.tolist(), self._tracker.position.xyz())
        closing = not self._resting and error <= 2 * situation.arrive_within
        self._closing = self._closing + dt if closing else 0.0
        travelling = math.hypot(*situation.lead.tolist()) >= min(2 * _COARSE, situation.reach / 2)
        shifting = self._pace.glide.length() or any(situation.shift.tolist())
        if error > 2 * _COARSE or travelling or shifting:
            self._refining, self._least = 0.0, FINE_ARRIVAL
        elif not self._resting:
            self._refining += dt
            self._least = _COARSE if self._refining > _FINE_TIME else FINE_ARRIVAL

    def _let_law_lead(self, situation: Situation, wanted: Vec) -> None:
        """A law that steers away from its place means to move the swarm, so the anchor goes too."""
        to_place = Vec(*(situation.place - situation.position).tolist())
        for anchor in self._pace.anchors:
            way = anchor.part(wanted)
            if way.length() and way.dot(to_place) <= 0:
                # The default law does that too, to brake and to keep up with a moving place.
                usual = Vec(*np.asarray(FormationLaw().velocity(situation)).tolist())
                if way.dot(usual) <= 0:
                    anchor.drop(self._pace.centroid)

    def _rest_distance(self, pose: Pose) -> float:
        if self._settings.robot.arrive_within is not None:
            return self._settings.robot.arrive_within
        # At rest, it does not chase the drift that its source reports in its covariance.
        drift = min(pose.spread, self._swarm.stretch / 4) if self._resting else 0.0
        swing = _BLIND_SPOTS * self._tracker.swing.blind_spot
        return max(self._least, _ARRIVAL_NOISES * self._tracker.noise, drift, swing)
