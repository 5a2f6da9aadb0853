"""What one robot of a running simulation received in one epoch, and what it can make of that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mwnppac_ros.audit.attack import Attack
from mwnppac_ros.audit.dynamics import Dynamics, TreeDynamics
from mwnppac_ros.audit.views import Capture, public_dynamics, whole_view
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.protocol.epochs.epoch import EpochRecord
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS
from mwnppac_ros.swarm.model import Swarm


class Received(NamedTuple):
    sender: str
    step: int
    y: Array
    """The entries that stand where the sender's x, y and z would."""


class Guess(NamedTuple):
    position: Array | None
    """The audit's estimate. None if the messages allow none."""
    error: float
    centroid_error: float
    """Of taking the centroid for the robot's position."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Perspective:
    robot: str
    epoch: int
    received: list[Received]
    """In the order of the steps."""
    guesses: dict[str, Guess]


class Perspectives:
    """Attacks single epochs. Robots move, so epochs cannot be pooled as `audit` pools them."""

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._dynamics: dict[object, Dynamics | TreeDynamics] = {}

    def of(self, robot: str, records: Mapping[str, EpochRecord]) -> Perspective | None:
        """Return None unless `records` has the robot's epoch from everyone who took part in it."""
        if (own := records.get(robot)) is None:
            return None
        roster = tuple(own.roster.tolist())
        if not all(name in records and records[name].epoch == own.epoch for name in roster):
            return None
        plan = roster, tuple(own.unused.tolist())
        if plan not in self._dynamics:
            self._dynamics = {plan: public_dynamics(self._swarm, *plan)}
        sides = {name: records[name] for name in roster}
        attack = Attack(self._swarm.public())
        attack.watch(
            Capture(whole_view(self._swarm, self._dynamics[plan], sides), {}).seen_by([robot])
        )
        truth = {name: records[name].position for name in roster}
        centroid = np.mean(list(truth.values()), axis=0)
        guesses = {
            name: Guess(
                fix.position,
                math.inf if fix.position is None else math.dist(fix.position, truth[name]),
                math.dist(centroid, truth[name]),
            )
            for name, fix in attack.fixes().items()
            if name in truth and name != robot
        }
        received = [
            Received(name, int(records[name].steps[k]), records[name].y[k, -DIMENSIONS:])
            for name in roster
            for k in np.flatnonzero(records[name].receivers == robot)
        ]
        received.sort(key=lambda message: message.step)
        return Perspective(robot=robot, epoch=int(own.epoch), received=received, guesses=guesses)
