"""From the statuses that a robot holds, the roster that it expects or why it waits.

Leaving a robot out gives its position away, and leaving an edge out takes a mask from both its
ends. So a swarm is slow to do either. The robot that decides, and every neighbour that stays, must
have missed it for the whole waiting time. Only time spent in touch with a quorum that has poses
counts. A pause, or an outage of the network or of motion capture, then leaves nobody out.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from mwnppac_ros.consensus.planning import PlanningError
from mwnppac_ros.protocol.membership.liveness import BEAT, DOWN, NEVER_HEARD, SILENT
from mwnppac_ros.protocol.membership.roster import largest_roster, objection, schedule_for
from mwnppac_ros.protocol.membership.statuses import Status, Statuses
from mwnppac_ros.swarm.model import NamedEdge, Swarm

_NAMES_SHOWN = 5
_TOO_FEW_PLACED = "`stand_in` needs a quorum that has been in formation with the whole swarm"


@dataclass(frozen=True)
class Verdict:
    """Either a roster, each member with its session, or the reason why there is none.

    It has neither for the moment that news takes to reach everyone, which is no fault.
    """

    roster: dict[str, int] = field(default_factory=dict)
    unused: tuple[int, ...] = ()
    """The edges within the roster that are out of use, as indices into the swarm's."""
    returning: tuple[str, ...] = ()
    """The members that only listen."""
    waiting: str = ""


class RollCall:
    """One robot's view of who can take part."""

    def __init__(self, *, swarm: Swarm, name: str, statuses: Statuses, now: float) -> None:
        self.missing: set[str] = set()
        self.reachable: dict[str, Status] = {}
        """The robots to which a path of working links leads, this one included."""
        self._swarm = swarm
        self._name = name
        self._statuses = statuses
        self._late_until = now + swarm.protocol.start_wait
        self._taken = self._quorum_since = self._agreed_at = now
        self._had_roster_at = -math.inf
        self._unready_since: dict[str, float] = {}
        self._broken: set[str] = set()
        self._changing_since: dict[str, float] = {}
        """When a neighbour's link went down, or came up again after it was given up."""
        self._verdict = Verdict()
        self._settled: object = None
        self._has_met = False

    def take(
        self, own: Status, without: Collection[str], now: float, *, begun: bool, finished: bool
    ) -> Verdict:
        """Decide, and add our votes to our own status. The flags are about the first epoch."""
        statuses = self._statuses
        if now - self._taken > self._swarm.wait / 2:  # We were paused.
            self._quorum_since, self._settled = now, None
        self._taken = now
        if finished and not self._has_met:
            self._has_met, self._settled = True, None
        if begun:
            self._late_until = -math.inf
        statuses.say(self._with_votes(own))
        if self._settled != (statuses.changes, without):
            self.reachable = self._reach()
            ready = {n: s for n, s in self.reachable.items() if not s.problem and n not in without}
            if self._swarm.roster_may_change:
                self._count_time(ready, now)
                statuses.say(self._with_votes(own))
            self._verdict = self._decide(ready, without, now)
            timing = self._changing_since or self._unready_since.keys() - self.missing
            settled = (self._verdict.roster or self._verdict.waiting) and not timing
            self._settled = (statuses.changes, without) if settled else None
        if self._verdict.roster:
            self._agreed_at = self._had_roster_at = now
        return self._verdict

    def _with_votes(self, own: Status) -> Status:
        neighbours = self._swarm.neighbours[self._name]
        return own._replace(
            missing=tuple(name for name in neighbours if name in self.missing),
            broken=tuple(name for name in neighbours if name in self._broken),
        )

    def _reach(self) -> dict[str, Status]:
        of, neighbours = self._statuses.of, self._swarm.neighbours
        found, queue = {self._name: of[self._name]}, [self._name]
        for name in queue:
            absent = found[name].absent
            for other in neighbours[name]:
                if other not in found and other not in absent:
                    status = of.get(other)
                    if status and name not in status.absent:
                        found[other] = status
                        queue.append(other)
        return found

    def _down(self, a: str, b: str) -> bool:
        of = self._statuses.of
        return a not in of or b not in of or b in of[a].absent or a in of[b].absent

    def _given_up(self, a: str, b: str) -> bool:
        of = self._statuses.of
        return b in of[a].broken and a in of[b].broken

    def _count_time(self, ready: Mapping[str, Status], now: float) -> None:
        swarm = self._swarm
        in_touch = len(ready) >= swarm.quorum
        self._quorum_since = min(self._quorum_since, now) if in_touch else math.inf
        # A link is down only after a silence, of which at least this much was not between beats.
        noticed = now - (DOWN - BEAT) * swarm.wait

        for name in swarm.neighbours[self._name]:
            down = self._down(self._name, name)
            if down == (name in self._broken):
                self._changing_since.pop(name, None)
            elif self._waited(self._changing_since.setdefault(name, noticed if down else now), now):
                # It returns as slowly as it went, so that a poor link does not halt all by turns.
                self._broken ^= {name}
                del self._changing_since[name]

        staying = ready.keys() - self.missing
        for name in self._unready_since.keys() & ready.keys():
            del self._unready_since[name]
        for name in self.missing & ready.keys():
            # One that was left out returns once its links work, so it holds nobody up.
            others = staying.intersection(swarm.neighbours[name])
            if not any(self._down(name, n) and not self._given_up(name, n) for n in others):
                self.missing.remove(name)
        for name in swarm.robots.keys() - ready.keys():
            since = self._unready_since.setdefault(name, now if name in self.reachable else noticed)
            # A robot that has just joined takes the others' word instead of waiting again.
            votes = self._votes(name, staying)
            if self._waited(since, now) or (votes and all(votes) and len(staying) >= swarm.quorum):
                self.missing.add(name)

    def _waited(self, since: float, now: float) -> bool:
        return now - max(since, self._quorum_since) > self._swarm.wait and now >= self._late_until

    def _votes(self, name: str, staying: Collection[str]) -> list[bool]:
        """Tell whether each other neighbour of a robot has missed it for long enough."""
        voters = [n for n in self._swarm.neighbours[name] if n in staying and n != self._name]
        return [name in self._statuses.of[voter].missing for voter in voters]

    def _decide(self, ready: Mapping[str, Status], without: Collection[str], now: float) -> Verdict:
        swarm, of = self._swarm, self._statuses.of
        staying = ready.keys() - self.missing
        allowed = tuple(name for name in swarm.names if name not in without)
        doubted = {name for name in staying if of[name].absent or of[name].broken}
        edges = {
            number: (a, b)
            for number, (a, b) in enumerate(swarm.edges if doubted else ())
            if (a in doubted or b in doubted) and a in staying and b in staying
        }
        unused = [number for number, edge in edges.items() if self._given_up(*edge)]
        down = [edge for edge in edges.values() if self._down(*edge)]
        roster = largest_roster(swarm, staying, unused) if swarm.roster_may_change else allowed
        members = set(roster)
        unused = [number for number in unused if members.issuperset(edges[number])]

        refusal = objection(swarm, roster, without, unused)
        absent = [name for name in allowed if name not in staying]
        gone = [n for n in absent if n in self.missing and all(self._votes(n, staying))]
        if awaited := [name for name in absent if refusal or name not in gone]:
            return Verdict(waiting=f"waiting for {self._explain(awaited)}")
        for edge in down:
            if refusal or (members.issuperset(edge) and not self._given_up(*edge)):
                return self._link_trouble(edge, now)
        if refusal:
            return Verdict(waiting=f"waiting: {refusal}")
        if self._name not in members:
            why = "the operator's order" if self._name in without else "too few live neighbours"
            return Verdict(waiting=f"left out: {of[self._name].problem or why}")
        returning = tuple(name for name in roster if of[name].returning)
        if swarm.stands_in and not (self._has_met and len(roster) - len(returning) >= swarm.quorum):
            if len(roster) < len(swarm.names):
                away = self._explain(list(swarm.stand_ins(roster)), without)
                return Verdict(waiting=f"waiting for {away}: {_TOO_FEW_PLACED}")
            returning = ()  # With everyone present, all can start over as they did at first.
        if roster[0] == self._name:  # Only the clock plans.
            try:
                schedule_for(swarm, roster, unused)
            except PlanningError as error:
                return Verdict(waiting=f"waiting: {error}")
        if len({of[name].orders for name in roster}) > 1:
            late = now - self._agreed_at > swarm.wait
            return Verdict(waiting="waiting: an order has not reached everyone yet" * late)
        return Verdict({name: of[name].session for name in roster}, tuple(unused), returning)

    def _link_trouble(self, edge: NamedEdge, now: float) -> Verdict:
        # The neighbours of a robot that dies notice one by one. Its links are not to blame.
        if now - self._had_roster_at <= BEAT * self._swarm.wait:
            return Verdict()
        return Verdict(waiting=f"waiting: the link between {edge[0]} and {edge[1]} is not up")

    def _explain(self, names: list[str], without: Collection[str] = ()) -> str:
        reasons = [
            f"{name} ({'left out by the operator' if name in without else self._absence(name)})"
            for name in names[:_NAMES_SHOWN]
        ]
        more = len(names) - _NAMES_SHOWN
        return ", ".join(reasons) + (f" and {more} more" if more > 0 else "")

    def _absence(self, name: str) -> str:
        """Give its own account, or the most telling one of its neighbours."""
        if status := self.reachable.get(name):
            return status.problem or "its links are down"
        witnesses = [self.reachable.get(other) for other in self._swarm.neighbours[name]]
        said = [witness.absent.get(name, SILENT) for witness in witnesses if witness]
        return min(
            said,
            key=lambda why: (why == NEVER_HEARD, why == SILENT, "mismatch" not in why),
            default="out of reach",
        )
