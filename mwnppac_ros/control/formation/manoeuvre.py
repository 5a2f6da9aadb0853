"""One robot's part in forming up, turning and changing shape, in step with the others.

Its place is its slot in the ordered shape, turned by the formation's heading, plus a detour. When
it starts, or the shape changes, the detour is whatever keeps that place where it was. All robots
then shrink their detours to nothing over one and the same time. The paths are straight and in step,
and the detours sum to zero throughout, so the centroid shows none of them.

The heading and the time left are no secret. Every epoch averages them, which keeps all in step and
tells them to a robot that has restarted.

A robot is in one `Phase`, which only `TRANSITIONS` changes. A stop, a new shape or a turn from rest
takes it out of MOVING, and every epoch then holds two votes: that the time left is too short, which
makes it grow, and that a robot on wheels does not face its way yet. The first epoch in which nobody
objects puts all robots back in MOVING. Each epoch decides alone, so a robot that misses one agrees
with the others again after the next.

While others stand in for a robot, the heading and the shape stay as they are, unless an order says
otherwise. The small errors with which the rest follow would no longer cancel, and would show that
robot's slot. A change of shape that has begun is finished, since robots must not stop in it.

Such epochs average each robot's position less its `counted_offset`. That must never jump: robots
take a result at slightly different moments, so one epoch would show one robot's jump alone. A robot
that starts or stops away from its place therefore keeps the offset that it was counted with.
"""

import math
from collections import deque
from enum import Enum, auto

from mwnppac_ros.common.geometry import ZERO, Array, Vec, clip, wrap
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.formation.memory import Memory
from mwnppac_ros.control.formation.votes import Ballot
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.messages import Estimate, FormationState
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.swarm.model import Swarm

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
"""A formation that has not moved for this long is at rest, s."""
_ROUNDING = 0.01
_MARKS_KEPT = 2000


class Phase(Enum):
    STANDING = auto()
    """The swarm starts or is stopped. The detour keeps the robot's place where it stands."""
    WAITING = auto()
    """The formation is at rest, and votes on setting off."""
    PAUSED = auto()
    """The formation travels on, but its turn and its change of shape wait for a vote."""
    MOVING = auto()
    """Whatever was ordered goes ahead, as fast as the brakes allow."""


class Event(Enum):
    STOP = auto()
    """The operator has stopped the swarm, or no robot has set off yet."""
    ORDER_AT_REST = auto()
    ORDER_ON_THE_MOVE = auto()
    OBJECTION = auto()
    """Somebody voted yes in an epoch."""
    CONSENT = auto()
    """Nobody did, in an epoch that sampled this robot after its last stop or order."""


TRANSITIONS = {
    Event.STOP: dict.fromkeys(Phase, Phase.STANDING),
    Event.ORDER_AT_REST: {Phase.MOVING: Phase.WAITING, Phase.PAUSED: Phase.WAITING},
    Event.ORDER_ON_THE_MOVE: {Phase.MOVING: Phase.PAUSED},
    Event.OBJECTION: {Phase.MOVING: Phase.PAUSED},
    Event.CONSENT: dict.fromkeys(Phase, Phase.MOVING),
}
"""For each event, the phase that follows each phase. One that is not listed stays."""


class _Task(Enum):
    """What the detours are for."""

    FORM_UP = auto()
    """To get from where the robots started to their places. A turn waits for that."""
    REGROUP = auto()
    """The same after a stop. Travel waits too: a robot's brake starts from zero where it stands, so
    every stop would otherwise let the others gain a further `stretch` on one that is stuck."""
    CHANGE_SHAPE = auto()
    """To get from one shape to the next, if any was ordered."""


class Manoeuvre:
    def __init__(self, settings: Settings, swarm: Swarm, entropy: Entropy, memory: Memory) -> None:
        self.phase = Phase.MOVING
        """A robot that restarts among moving ones goes straight to its place."""
        self.heading, self.shape = memory.heading or 0.0, memory.shape
        self.travel_share = 1.0
        """What turning and changing shape leave of the formation's speed for travel."""
        self.withholds = False
        """An order to turn or to change shape waits for a robot that is away."""
        self.serial = 0
        """Counts the calls of `advance`. An estimate has the count at which its epoch began."""
        self._settings, self._swarm, self._ballot = settings, swarm, Ballot(swarm, entropy)
        self._speed = swarm.cruise_speed or 0.0
        self._task = _Task.CHANGE_SHAPE
        self._slot = self._detour = ZERO
        """In the formation's own frame, and about the mean slot."""
        self._counted_detour = ZERO
        """What epochs with stand-ins take the detour to be. The two shrink together."""
        if memory.mean_slots:
            self._slot = Vec(*settings.robot.slot_in(self.shape)) - self._of_shape(
                memory.mean_slots
            )
        self._time_left = self._to_turn = self._turn_speed = self._released = 0.0
        self._share = 1.0
        self._under_way = False
        self._asked_at = 0
        self._idle = math.inf
        self._marks = deque([(0.0, 0.0)], maxlen=_MARKS_KEPT)
        """How far it had turned, and how much time it had spent, at each of the last serials."""
        self._estimate: Estimate | None = None

    @property
    def waiting(self) -> bool:
        """The formation is about to set off from rest."""
        return self.phase is Phase.STANDING or self.phase is Phase.WAITING

    @property
    def changing(self) -> bool:
        return self._time_left > 0 or self.phase is not Phase.MOVING

    @property
    def turning(self) -> bool:
        return bool(self._to_turn)

    @property
    def slot(self) -> Vec:
        """From the centroid to its place in the ordered shape."""
        return self._slot.rotated(self.heading)

    @property
    def offset(self) -> Array:
        return self.slot.array()

    @property
    def detour(self) -> Vec:
        return self._detour.rotated(self.heading)

    @property
    def counted_offset(self) -> Vec:
        """From the centroid to where epochs with stand-ins take this robot to belong."""
        return (self._slot + self._counted_detour).rotated(self.heading)

    @property
    def shape_number(self) -> int:
        return self._swarm.shape_names.index(self.shape) if self.shape else 0

    def shift(self, *, braked: bool = True) -> Vec:
        """Return the velocity of its place about the centroid: now, or once nothing holds it."""
        if not self._turn_speed and not self._detour.length():
            return ZERO
        arm = self._slot + self._detour
        shrinking = self._detour * (self._share / max(self._time_left, _SHORTEST / 4))
        velocity = (Vec(-arm.y, arm.x, 0.0) * self._turn_speed - shrinking).rotated(self.heading)
        return velocity * self._released if braked else velocity

    def mean_slot(self, estimate: Estimate) -> Vec:
        """Return that of the present shape, before it is turned."""
        return self._of_shape((*estimate.mean_slot, *estimate.mean_slots))

    def state(self, *, brake: float, facing: bool) -> FormationState:
        """Return what this robot says now, but for its arrival."""
        too_short, vote = self._is_too_short(), self._ballot.vote
        unready = self.waiting and (too_short or not facing)
        return FormationState(
            brake=brake,
            under_way=float(self._under_way),
            heading=self.heading * self._under_way,
            time_left=self._time_left,
            too_short=vote(too_short),
            too_short_again=vote(too_short),
            unready=vote(unready),
            unready_again=vote(unready),
            shape=float(self.shape_number),
        )

    def advance(
        self, estimate: Estimate, orders: ActiveOrders, stands_at: Vec, travel: float, dt: float
    ) -> None:
        """Move on by `dt`.

        The robot `stands_at` that offset from the centroid. `travel` is the share of its speed
        that the formation would like for its way to the goal.
        """
        robot, counted, is_first = self._settings.robot, self.counted_offset, not self._estimate
        if estimate is not self._estimate:
            self._agree(estimate)
        shape = self.shape
        self._take_orders(estimate, orders)
        in_change = self.shape != shape or (is_first and self._time_left)
        if in_change and self._speed and not self._under_way and not estimate.stand_ins:
            # After a restart it joins in step. Ahead of the others, it would brake them for good.
            self._detour = (stands_at.rotated(-self.heading) - self._slot).level(robot.planar)
        if orders.stopped:
            self._ask(Event.STOP)
        if estimate.stand_ins and (is_first or self.phase is Phase.STANDING):
            self._counted_detour = counted.rotated(-self.heading) - self._slot
            self._detour = self._counted_detour.level(robot.planar) if self._speed else ZERO
        if self.phase is Phase.STANDING and self._speed:
            self._detour = (stands_at.rotated(-self.heading) - self._slot).level(robot.planar)
            self._task = _Task.REGROUP if self._under_way else _Task.FORM_UP
        if not estimate.stand_ins:
            self._counted_detour = self._detour
        elif robot.name in estimate.stand_ins:  # It has no vote, and heads straight back.
            self._detour = self._counted_detour = ZERO
        self._share_speed(travel)
        self._move(released_by(estimate), dt)
        moving = not self.waiting and (travel > 0 or self.changing or self.turning)
        self._idle = 0.0 if moving else self._idle + dt

    def _take(self, event: Event) -> None:
        self.phase = TRANSITIONS[event].get(self.phase, self.phase)

    def _ask(self, event: Event) -> None:
        """Take a stop or an order. Only epochs that sample the robot from now on can consent."""
        self._take(event)
        self._asked_at = self.serial

    def _of_shape(self, mean_slots: tuple[float, ...]) -> Vec:
        start = 3 * self.shape_number
        return Vec(*mean_slots[start : start + 3])

    def _is_too_short(self) -> bool:
        """Tell whether its detour is longer than it can drive in the time that is left."""
        slack = 2 * _SLACK if self.phase is Phase.MOVING else _SLACK
        way = max(self._detour.length(), self._counted_detour.length())
        return self._speed > 0 and way > self._speed * self._time_left + slack

    def _agree(self, estimate: Estimate) -> None:
        """Take the epoch's heading and time, carried forward by what has been done since."""
        sums, is_first, self._estimate = estimate.formation, self._estimate is None, estimate
        count, under_way = len(estimate.roster), round(sums.under_way)
        if is_first and not under_way:
            self._ask(Event.STOP)
        sampled = max(min(estimate.serial - self.serial, 0) - 1, -len(self._marks))
        (turned, spent), (turned_then, spent_then) = self._marks[-1], self._marks[sampled]
        heading = estimate.heading + turned - turned_then
        # Small differences are ignored, or at rest it would wander with the rounding of each epoch.
        if abs(heading - self.heading) > 4 * count * self._swarm.protocol.tolerance:
            self.heading = heading
        too_short = self._ballot.anyone(sums.too_short, sums.too_short_again)
        if too_short:
            self._time_left = max(self._time_left, _GROWTH * sums.time_left / count, _SHORTEST)
        elif is_first and under_way:  # It has restarted, so only the others put in a time.
            self._time_left = sums.time_left / under_way
        elif under_way == count and self._time_left and self.phase is Phase.MOVING:
            self._time_left = max(sums.time_left / count - (spent - spent_then), 0.0)
        if too_short or self._ballot.anyone(sums.unready, sums.unready_again):
            self._take(Event.OBJECTION)
        elif estimate.serial > self._asked_at:
            self._take(Event.CONSENT)
            self._under_way = True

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
        """Return the shape that all hold while a robot is away. None if some have a newer one."""
        names, stated = self._swarm.shape_names, estimate.formation.shape
        if self._settings.robot.name in estimate.stand_ins:
            return names[estimate.shape] if 0 <= estimate.shape < len(names) else None
        return self.shape if round(stated) == self.shape_number * len(estimate.roster) else None

    def _take_shape(self, estimate: Estimate, shape: str | None) -> None:
        robot = self._settings.robot
        changed, before, self.shape = shape != self.shape, self._slot, shape
        self._slot = Vec(*robot.slot_in(shape)) - self.mean_slot(estimate)
        if changed and self._speed and self._under_way:
            way = (before - self._slot).level(robot.planar)
            self._detour, self._counted_detour = self._detour + way, self._counted_detour + way
            self._ask(Event.ORDER_AT_REST if self._idle > _REST_TIME else Event.ORDER_ON_THE_MOVE)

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
            self._ask(Event.ORDER_AT_REST)

    def _share_speed(self, travel: float) -> None:
        """Travel, turning and changing shape together ask no more of a robot than one of them."""
        travels, turns = self._task is not _Task.REGROUP, self._task is _Task.CHANGE_SHAPE
        rate = self._swarm.turn_rate or 1.0
        turn = clip(self._to_turn / (_TURN_APPROACH * rate), -1.0, 1.0) if turns else 0.0
        self._share = 1 / max(1.0, travel * travels + abs(turn) + (self._time_left > 0))
        self._turn_speed, self.travel_share = self._share * turn * rate, self._share * travels

    def _move(self, released: float, dt: float) -> None:
        goes = self.phase is Phase.MOVING and not self._is_too_short()
        least = 0.0 if self._task is _Task.CHANGE_SHAPE else _LEAST_FORMING_PACE
        self._released = max(released, least) if goes else 0.0
        turned = self._turn_speed * self._released * dt
        spent = min(self._share * self._released * dt, self._time_left)
        self.heading += turned
        if self._time_left - spent > _DONE:
            self._detour *= 1 - spent / self._time_left
            self._counted_detour *= 1 - spent / self._time_left
            self._time_left -= spent
        elif goes:
            self._detour = self._counted_detour = ZERO
            self._time_left, self._task = 0.0, _Task.CHANGE_SHAPE
        self._marks.append((self._marks[-1][0] + turned, self._marks[-1][1] + spent))
        self.serial += 1


def released_by(estimate: Estimate) -> float:
    """Return the share of its speed that the sum of the brakes leaves the formation."""
    released = min(1 - estimate.formation.brake, 1.0)
    return released if released > 1e-3 else 0.0
