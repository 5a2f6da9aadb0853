"""Put a robot's condition into its log, without the noise of a normal start."""

import math

from mwnppac_ros.common.notices import FINDING_TIME, Log, Notice
from mwnppac_ros.control.reasons import AWAITED, PoseProblem, Reason
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.states import Condition, State
from mwnppac_ros.swarm.model import Swarm

_BRIEF_WAIT = 1.0
"""Robots wait for a moment whenever a stop or a resume spreads. That is not logged, s."""


class ConditionLog:
    def __init__(self, log: Log, swarm: Swarm, now: float) -> None:
        self.pose_source = "its driver"
        """Named in the log when the pose is bad. A topic's name is not for other machines."""
        self._condition = Notice(log, over=State.RUNNING.value)
        self._stand_ins = Notice(log, over="every robot is counted again")
        self._starting_until = now + max(FINDING_TIME, 3 * swarm.wait)
        self._waiting = "", now
        """What it has been waiting for, if anything, and since when."""

    def update(
        self, condition: Condition, reason: Reason | None, estimate: Estimate | None, now: float
    ) -> None:
        """`reason` is why its controller does not steer."""
        away = ", ".join(estimate.stand_ins if estimate else ())
        self._stand_ins.update(away and f"the centroid counts {away} as if in formation", now)

        state, _, why = condition
        before, waiting = self._waiting[0], why if state is State.WAITING else ""
        if waiting != before:
            self._waiting = waiting, now
        if state is State.RUNNING and reason is None:
            self._starting_until = -math.inf
        awaited = why == PoseProblem.NO_POSE or (state is State.NOT_STEERING and reason in AWAITED)
        starting = now < self._starting_until and (waiting or awaited)
        brief = waiting and now - self._waiting[1] < _BRIEF_WAIT
        # Right after a wait, the controller may not have steered by the new centroid yet.
        if starting or brief or (before and awaited):
            return
        text = "" if state is State.RUNNING and not why else str(condition)
        if state is State.NO_POSE:
            text = f"{state} ({self.pose_source}): {why}"
        self._condition.update(text, now, ordered=state is State.STOPPED)
