"""Notice that every robot counts its pose from its own start.

One robot at zero is ordinary, and where it is must stay its secret. So each casts a hidden vote on
whether it is clear of zero. Two robots cannot both cover that point, so with one shared frame the
outcome is always yes, and tells nothing.
"""

import math
from dataclasses import replace

from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.votes import Ballot
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Swarm

_SURE = 5
"""A sum can lose a yes, so it takes this many epochs without one."""


class ZeroCheck:
    """It decides at the start, and anew after a jump. Drones that drift apart change nothing."""

    def __init__(self, settings: Settings, swarm: Swarm, entropy: Entropy) -> None:
        self._settings, self._ballot = settings, Ballot(swarm, entropy)
        voters = sum(robot.slot is not None for robot in swarm.robots.values())
        self._may_be_alone = voters < 2 or (swarm.roster_may_change and voters < len(swarm.robots))
        self._last: Estimate | None = None
        self._jumps, self._clear = 0, True
        self._noes: int | None = 0
        """How many epochs have had no yes. None once the frames are trusted."""

    @property
    def reason_to_stop(self) -> StopReason | None:
        noes = self._noes
        if not (noes and self._settings.robot.supervise):
            return None
        return StopReason.OWN_ZEROS if noes >= _SURE else StopReason.STARTING

    def marked(self, pose: Pose) -> Pose:
        """Return the pose with this robot's vote. The outcome would show a lone voter's."""
        if pose.jumps != self._jumps and self._noes:
            self._noes = 0
        self._jumps = pose.jumps
        away = math.hypot(*pose.position[:2]) > self._settings.robot.radius
        self._clear = away or pose.gnss or self._may_be_alone or self._is_stacked(pose)
        vote = self._ballot.vote(self._clear)
        return replace(pose, formation=pose.formation._replace(clear_of_zero=vote))

    def take_estimate(self, estimate: Estimate) -> None:
        self._last = estimate
        if self._noes is not None and self._noes < _SURE:
            anyone = self._clear or self._ballot.anyone(estimate.formation.clear_of_zero)
            self._noes = None if anyone else self._noes + 1

    def _is_stacked(self, pose: Pose) -> bool:
        """Heights count only in a column, since drones hover at any height over their own zeros."""
        if (last := self._last) is None:
            return False
        robot = self._settings.robot
        slot = Vec(*robot.slot_in(None)) - Vec(*last.mean_slot)
        height = min(abs(slot.z), abs(pose.position[2] - last.centroid[2]))
        return slot.level().length() <= robot.radius < height
