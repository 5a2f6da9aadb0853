"""From the heartbeats that a member has heard, the roster that it expects or why it waits.

Leaving a robot out gives its position away, so an elastic swarm is slow to do it. Every robot that
stays must have missed it for the whole waiting time, and only time spent in touch with a quorum
that has poses counts. A pause, or an outage of the network or of motion capture, then leaves nobody
out.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from mwnppac_ros.consensus.planning import PlanningError
from mwnppac_ros.protocol.membership.liveness import Liveness
from mwnppac_ros.protocol.membership.roster import largest_roster, objection, schedule_for
from mwnppac_ros.protocol.messages import Heartbeat
from mwnppac_ros.swarm.model import Swarm

_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Verdict:
    """Either a roster, each member with its session, or the reason why there is none.

    It has neither for the moment that an order takes to reach everyone, which is no fault.
    """

    roster: dict[str, int] = field(default_factory=dict)
    waiting: str = ""


class RollCall:
    """One member's view of who can take part."""

    def __init__(self, *, swarm: Swarm, name: str, liveness: Liveness, now: float) -> None:
        self.missing: set[str] = set()
        self._swarm = swarm
        self._name = name
        self._liveness = liveness
        self._late_until = now + swarm.protocol.start_wait
        self._taken = self._quorum_since = self._agreed_at = now
        self._ready_at = dict.fromkeys(swarm.names, -math.inf)

    def take(self, own: Heartbeat, without: Collection[str], now: float) -> Verdict:
        """Decide, given what our own heartbeat would say now."""
        swarm = self._swarm
        beats = self._liveness.alive(now) | {self._name: own}
        ready = {n: beat for n, beat in beats.items() if not beat.problem and n not in without}
        absent = [name for name in swarm.names if name not in without]
        if swarm.roster_may_change:
            self._update_missing(ready, beats, now)
            ready = {name: beat for name, beat in ready.items() if name not in self.missing}
            gone = self.missing.intersection(*self._votes(ready))
            roster = largest_roster(swarm, ready)
        else:
            gone, roster = set(), tuple(absent)
        absent = [name for name in absent if name not in ready]

        refusal = objection(swarm, roster, without)
        if awaited := [name for name in absent if refusal or name not in gone]:
            return Verdict(waiting=f"waiting for {self._explain(awaited, beats, now)}")
        if refusal:
            return Verdict(waiting=f"waiting: {refusal}")
        if self._name not in roster:
            why = "the operator's order" if self._name in without else "too few live neighbours"
            return Verdict(waiting=f"left out: {own.problem or why}")
        members = {name: ready[name] for name in roster}
        if trouble := self._trouble(members):
            return Verdict(waiting=f"waiting: {trouble}")
        if len({beat.orders_digest for beat in members.values()}) > 1:
            if now - self._agreed_at <= swarm.wait:
                return Verdict()
            return Verdict(waiting="waiting: an order has not reached everyone yet")
        self._agreed_at = now
        return Verdict({name: beat.session for name, beat in members.items()})

    def _votes(self, ready: dict[str, Heartbeat]) -> list[tuple[str, ...]]:
        return [beat.missing for name, beat in ready.items() if name != self._name]

    def _update_missing(
        self, ready: dict[str, Heartbeat], beats: dict[str, Heartbeat], now: float
    ) -> None:
        swarm, wait = self._swarm, self._swarm.wait
        in_touch = ready.keys() & {self._name, *self._liveness.alive(now, within=wait / 2)}
        if len(in_touch) < swarm.quorum or now - self._taken > wait / 2:
            self._quorum_since = now
        self._taken = now
        if any(beat.epoch for beat in beats.values()):
            self._late_until = -math.inf  # The swarm is running, so its start is over.

        staying = {name: beat for name, beat in ready.items() if name not in self.missing}
        votes = self._votes(staying)
        for name in swarm.names:
            if name in ready:
                self._ready_at[name] = now if name == self._name else self._liveness.heard_at(name)
                # One that was left out returns once its links work, so it holds nobody up.
                if name in self.missing and not any(
                    _down(ready[name], staying[other])
                    for other in swarm.neighbours[name]
                    if other in staying
                ):
                    self.missing.remove(name)
                continue
            waited = now - max(self._ready_at[name], self._quorum_since) > wait
            # A robot that has just joined takes the others' word instead of waiting again.
            agreed = len(votes) >= swarm.quorum and all(name in vote for vote in votes)
            if agreed or (waited and now >= self._late_until):
                self.missing.add(name)

    def _explain(self, names: list[str], beats: dict[str, Heartbeat], now: float) -> str:
        reasons = [
            f"{name} ({beats[name].problem or 'its links are down'})"
            if name in beats
            else f"{name} ({self._liveness.absence(name, now)})"
            for name in names[:_NAMES_SHOWN]
        ]
        more = len(names) - _NAMES_SHOWN
        return ", ".join(reasons) + (f" and {more} more" if more > 0 else "")

    def _trouble(self, members: dict[str, Heartbeat]) -> str:
        for a, b in self._swarm.edges:
            if a in members and b in members and _down(members[a], members[b]):
                return f"the link between {a} and {b} is not up"
        if next(iter(members)) == self._name:  # Only the clock plans.
            try:
                schedule_for(self._swarm, tuple(members))
            except PlanningError as error:
                return str(error)
        return ""


def _down(one: Heartbeat, other: Heartbeat) -> bool:
    return one.sender not in other.links or other.sender not in one.links
