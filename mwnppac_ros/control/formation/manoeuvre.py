"""One robot's part in forming up, turning and changing shape, in step with the others.

Its place is its slot in the ordered shape, turned by the formation's heading, plus a detour. When
it starts, or the shape changes, the detour is whatever keeps that place where it was. All robots
then shrink their detours to nothing over one and the same time. The paths are straight and in step,
and the detours sum to zero throughout, so the centroid shows none of them.

The heading and the time left are no secret. Every epoch averages them, which keeps all in step and
tells them to a robot that has restarted. Before the formation sets off, the time grows for as long
as anyone votes that it is too short, and robots on wheels turn to face their way.

While others stand in for a robot, the heading and the shape stay as they are, unless an order says
otherwise. The small errors with which the rest follow would no longer cancel, and would show that
robot's slot. A change of shape that has begun is finished, since robots must not stop in it.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.votes import Ballot
from mwnppac_ros.protocol.messages import Estimate, FormationState
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Robot, Swarm

_SHORTEST, _GROWTH = 1.0, 1.5
"""The first time that is put to the vote, s, and the factor to the next."""
_SLACK = 0.15
"""A robot can make up this much without more time, or twice that once it is under way, m."""
_TURN_APPROACH = 0.3
"""A turn is never nearer to its end than it goes in this time, s."""
_DONE = 0.02
"""What would take less time than this is done, s."""
_HALF_TURN_BIAS = 0.01
"""A half turn goes to the left on every robot, whatever their rounding."""
_LEAST_FORMING_PACE = 1 / 3
"""Forming up goes on under any brake, since crossing robots may only get past each other so."""
_REST_TIME = 1.0
_ROUNDING = 0.01
_MARKS_KEPT = 2000


class _Mark(NamedTuple):
    """How far this robot had advanced the heading and the time when an epoch sampled it."""

    turned: float = 0.0
    spent: float = 0.0


class Manoeuvre:
    def __init__(self, swarm: Swarm, robot: Robot, entropy: Entropy) -> None:
        self.heading = 0.0
        self.shape = swarm.shape
        self.forming = False
        """The detours are from where the robots stood."""
        self.waiting = False
        """The formation is about to set off from rest."""
        self.travel_share = 1.0
        """What turning and changing shape leave of the formation's speed for travel."""
        self.standing = False
        """Its detour keeps its place where it stands."""
        self.withholds = False
        """An order to turn or to change shape waits for a robot that is away."""
        self.serial = 0
        self._swarm = swarm
        self._robot = robot
        self._ballot = Ballot(swarm, entropy)
        self._speed = swarm.cruise_speed or 0.0
        self._detour: Array = np.zeros(3)
        """In the formation's own frame."""
        self._offset: Array = np.zeros(3)
        self._time_left = self._to_turn = self._turn_speed = self._change_pace = 0.0
        self._under_way = self._resumed = False
        self._holding = self._too_short = False
        self._held_since = 0
        self._idle = math.inf
        self._marks = deque([_Mark()], maxlen=_MARKS_KEPT)
        self._estimate: Estimate | None = None
        self._released = 0.0

    @property
    def changing(self) -> bool:
        return self._time_left > 0 or self._holding

    @property
    def turning(self) -> bool:
        return bool(self._to_turn)

    @property
    def is_done(self) -> bool:
        return not (self.changing or self.turning)

    @property
    def offset(self) -> Array:
        """From the centroid to its place in the ordered shape."""
        return rotate(self._offset, self.heading)

    @property
    def detour(self) -> Array:
        return rotate(self._detour, self.heading)

    @property
    def intent(self) -> Array:
        """The velocity of its place about the centroid while no robot brakes."""
        x, y, _ = self._offset + self._detour
        shrinking = self._detour * self._change_pace / max(self._time_left, _SHORTEST / 4)
        return rotate(self._turn_speed * np.array([-y, x, 0.0]) - shrinking, self.heading)

    @property
    def shift(self) -> Array:
        """That velocity as it is now."""
        return self.intent * self._released

    @property
    def _shape_number(self) -> int:
        return self._swarm.shape_names.index(self.shape) if self.shape else 0

    def mean_slot(self, estimate: Estimate) -> Array:
        """Return that of the present shape, before it is turned."""
        index = self._shape_number
        return np.array([*estimate.mean_slot, *estimate.mean_slots][3 * index : 3 * index + 3])

    def state(self, *, facing: bool) -> FormationState:
        """Return what this robot says now, but for its brake and its arrival."""
        return FormationState(
            under_way=float(self._under_way),
            heading=self.heading * self._under_way,
            time_left=self._time_left,
            too_short=self._ballot.vote(self._too_short),
            unready=self._ballot.vote(self.waiting and (self._too_short or not facing)),
            shape=float(self._shape_number),
        )

    def advance(
        self, estimate: Estimate, orders: ActiveOrders, stands_at: Array, travel: float, dt: float
    ) -> None:
        """Move on by `dt`.

        The robot `stands_at` that offset from the centroid. `travel` is the share of its speed
        that the formation would like for its way to the goal.
        """
        if estimate is not self._estimate:
            self._agree(estimate)
        self._take_orders(estimate, orders)
        if orders.stopped:
            self._hold()
            self.standing, self._resumed = True, self._under_way
        if self.standing and self._speed:
            self._detour = rotate(stands_at, -self.heading) - self._offset
            self.forming = self.waiting = True
            if self._robot.planar:
                self._detour[2] = 0.0
        if self._robot.name in estimate.stand_ins:  # It has no vote, and heads straight back.
            self._detour = np.zeros(3)
        slack = _SLACK if self._holding else 2 * _SLACK
        self._too_short = bool(self._speed) and (
            math.hypot(*self._detour) > self._speed * self._time_left + slack
        )
        self._share_speed(travel)
        self._released = 0.0
        if not (self._holding or self._too_short):
            least = _LEAST_FORMING_PACE if self.forming else 0.0
            self._released = max(released_by(estimate), least)
        self._move(dt * self._released)
        moving = not self.waiting and not orders.stopped and (travel > 0 or not self.is_done)
        self._idle = 0.0 if moving else self._idle + dt

    def _agree(self, estimate: Estimate) -> None:
        """Take the epoch's heading and time, carried forward by what has been done since."""
        sums, is_first, self._estimate = estimate.formation, self._estimate is None, estimate
        if is_first and not round(sums.under_way):
            self._hold()
            self.standing = True
        now = self._marks[-1]
        then = self._marks[max(min(estimate.serial - self.serial, 0) - 1, -len(self._marks))]
        count, under_way = len(estimate.roster), round(sums.under_way)
        heading = estimate.heading + now.turned - then.turned
        # At rest it would otherwise wander with the rounding of each epoch.
        if under_way and abs(heading - self.heading) > 4 * count * self._swarm.protocol.tolerance:
            self.heading = heading
        too_short = self._ballot.anyone(sums.too_short)
        if too_short:
            self._time_left = max(self._time_left, _GROWTH * sums.time_left / count, _SHORTEST)
        elif is_first and under_way:  # It has restarted, and said 0.
            self._time_left = sums.time_left / under_way
        elif under_way == count and self._time_left and not self._holding:
            self._time_left = max(sums.time_left / count - (now.spent - then.spent), 0.0)
        if too_short or self._ballot.anyone(sums.unready):
            self._holding = True
        elif estimate.serial > self._held_since:
            self._holding = self.standing = self.waiting = False
            self._under_way = True

    def _hold(self) -> None:
        """Do not go on until an epoch has heard what everyone thinks of that."""
        self._holding, self._held_since = True, self.serial
        self.waiting |= self._idle > _REST_TIME

    def _take_orders(self, estimate: Estimate, orders: ActiveOrders) -> None:
        ordered = shape = orders.shape or self._swarm.shape
        if estimate.stand_ins and not orders.reveal_shape:
            shape = self._agreed_shape(estimate) or ordered
        self._take_shape(estimate, shape)
        self._take_heading(orders.yaw if orders.reveal_yaw or not estimate.stand_ins else None)
        to_turn = 0.0 if orders.yaw is None else wrap(orders.yaw - self.heading)
        unturned = abs(to_turn) > _ROUNDING and not self.turning
        self.withholds = bool(estimate.stand_ins) and (shape != ordered or unturned)

    def _agreed_shape(self, estimate: Estimate) -> str | None:
        """Return None if some robots had taken a new one when the robot went. All then follow."""
        names, stated = self._swarm.shape_names, estimate.formation.shape
        if self._robot.name in estimate.stand_ins:
            return names[estimate.shape] if 0 <= estimate.shape < len(names) else None
        return self.shape if round(stated) == self._shape_number * len(estimate.roster) else None

    def _take_shape(self, estimate: Estimate, shape: str | None) -> None:
        changed, before, self.shape = shape != self.shape, self._offset, shape
        self._offset = self._robot.slot_in(shape) - self.mean_slot(estimate)
        if changed and self._speed and self._under_way:
            self._detour = self._detour + (before - self._offset) * (1, 1, not self._robot.planar)
            self._hold()

    def _take_heading(self, yaw: float | None) -> None:
        was_turning, self._to_turn = self.turning, 0.0
        if yaw is None or not (rate := self._swarm.turn_rate):
            return
        left = wrap(yaw - self.heading - _HALF_TURN_BIAS) + _HALF_TURN_BIAS
        if abs(left) < _DONE * rate:
            self.heading += left
            return
        self._to_turn = left
        if not was_turning and self._idle > _REST_TIME:
            self._hold()

    def _share_speed(self, travel: float) -> None:
        """Travel, turning and changing shape together ask no more of a robot than one of them."""
        rate = self._swarm.turn_rate or 1.0
        turn = min(max(self._to_turn / (_TURN_APPROACH * rate), -1.0), 1.0)
        if self.forming:  # That comes first.
            turn = 0.0
        # Or each stop and resume would let the others get further ahead of a stuck robot.
        stays = self.forming and self._resumed
        travel *= not stays
        share = 1 / max(1.0, travel + abs(turn) + (self._time_left > 0))
        self._turn_speed, self._change_pace = share * turn * rate, share
        self.travel_share = 0.0 if stays else share

    def _move(self, dt: float) -> None:
        turned, spent = self._turn_speed * dt, min(self._change_pace * dt, self._time_left)
        self.heading += turned
        if self._time_left - spent > _DONE:
            self._detour = self._detour * (1 - spent / self._time_left)
            self._time_left -= spent
        elif not (self._holding or self._too_short):
            self._detour, self._time_left, self.forming = np.zeros(3), 0.0, False
        last = self._marks[-1]
        self._marks.append(_Mark(last.turned + turned, last.spent + spent))
        self.serial += 1


def released_by(estimate: Estimate) -> float:
    """Return the share of its speed that the sum of the brakes leaves the formation."""
    released = min(1 - estimate.formation.brake, 1.0)
    return released if released > 1e-3 else 0.0
