"""What the robots' latest words say of each of them, and of the formation's arrival."""

from collections.abc import Mapping
from typing import NamedTuple

from mwnppac_ros.common.words import TextEnum
from mwnppac_ros.protocol.orders.received import ReceivedReport
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.swarm.model import Swarm

_FORGETS = "its bundle cannot be written, so a restart would forget a stop"
RESTARTED = "every robot has restarted; resume, or give a new goal"
_RETURNING = "the others stand in for it until it is back at its place"


class State(TextEnum):
    MISSING = "missing"
    MISMATCH = "mismatch"
    NO_POSE = "no pose"
    WAITING = "waiting"
    NOT_STEERING = "not steering"
    STOPPED = "stopped"
    RETURNING = "returning"
    RUNNING = "running"


WELL = frozenset({State.RUNNING, State.STOPPED})
"""A robot in any other state is not doing what it was told to."""


class Condition(NamedTuple):
    """How a robot is. The robot and the operator both make it of the robot's report."""

    state: State
    epoch: int | None
    why: str

    @classmethod
    def of(cls, report: Report) -> "Condition":
        warnings = [_FORGETS] if report.cannot_store else []
        if report.problem:
            state, why = State.NO_POSE, report.problem
        elif report.waiting or not report.epoch:
            state, why = State.WAITING, report.waiting or "no epoch has run yet"
            warnings += [report.fault] if report.fault else []
        elif report.fault:
            state, why = State.NOT_STEERING, report.fault
        elif report.restarted:
            state, why = State.STOPPED, RESTARTED
        elif report.stopped:
            state, why = State.STOPPED, "by the operator"
        elif report.held:
            state, why = State.STOPPED, "by its stop service"
        elif report.returning:
            state, why = State.RETURNING, _RETURNING
        else:
            state, why = State.RUNNING, report.warning and f"warning: {report.warning}"
        parts = [why, *(f"warning: {warning}" for warning in warnings)]
        return cls(state, report.epoch, "; ".join(filter(None, parts)))

    @property
    def warns(self) -> bool:
        return "warning: " in self.why

    def __str__(self) -> str:
        if self.why.startswith(self.state):  # As in "waiting for r1".
            return self.why
        return f"{self.state}: {self.why}" if self.why else str(self.state)


def condition_of(received: ReceivedReport | None, *, proved: bool = False) -> Condition:
    """With `proved`, a heartbeat counts although its sender has not answered."""
    if received is None:
        return Condition(State.MISSING, None, "not heard")
    if received.mismatch:
        meanwhile = f" (now {Condition.of(received.report)})" if received.answered else ""
        return Condition(State.MISMATCH, None, received.mismatch + meanwhile)
    if not (proved or received.answered):
        why = "it is heard but does not answer: a one-way link, or a replay"
        return Condition(State.MISSING, received.report.epoch, why)
    return Condition.of(received.report)


def has_arrived(swarm: Swarm, reports: Mapping[str, ReceivedReport]) -> bool:
    """Tell whether the robots that run with a slot say that all of their roster have arrived.

    Each checks its own place against the newest goal, so one late estimate misleads nobody.
    One that is driving back is waited for, and one that cannot is not.
    """
    if any(condition_of(received).state is State.RETURNING for received in reports.values()):
        return False
    running = [
        received.report.arrived and not received.report.lapsed
        for name, received in reports.items()
        if condition_of(received).state in WELL
        and swarm.robots[name].slot is not None
        and not received.report.returning
    ]
    return bool(running) and all(running)


def poor_links(swarm: Swarm, reports: Mapping[str, ReceivedReport]) -> list[tuple[str, str, str]]:
    """Return the ends of each link that either of them finds poor, and what is wrong with it."""
    said = {name: received.report.poor_links for name, received in reports.items()}
    whys = ((a, b, said.get(a, {}).get(b) or said.get(b, {}).get(a)) for a, b in swarm.edges)
    return [(a, b, why) for a, b, why in whys if why]


def hold_ups(swarm: Swarm, reports: Mapping[str, ReceivedReport]) -> dict[str, str]:
    """Say of each robot that keeps the formation from arriving why it does."""
    conditions = {name: condition_of(reports.get(name)) for name in swarm.names}
    going = {*WELL, State.NOT_STEERING}
    going_on = {name for name, (state, _, _) in conditions.items() if state in going}
    counted = {name for name in going_on if not reports[name].report.returning}
    # While epochs run without a robot, it has been left out and holds nobody up.
    return {
        name: str(condition)
        for name, condition in conditions.items()
        if condition.state is not State.RUNNING and (name in counted or not going_on)
    }
