"""From the announcements that a robot holds, the roster that it expects or why it waits.

Leaving a robot out gives its position away, and leaving an edge out takes a mask from both its
ends. So a swarm is slow to do either. The robot that decides, and every neighbour that stays, must
have missed it for the whole waiting time. Only time spent in touch with a quorum that has poses
counts. A pause, or an outage of the network or of motion capture, then leaves nobody out.
`states.py` has the states through which a robot or an edge goes.

An edge whose ends hold keys need not be left out. If its link is poor it is *bypassed*: it carries
no message, and keeps its mask. That gives nothing away, so it is done at once, under any roster.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from mwnppac_ros.consensus.planning import PlanningError
from mwnppac_ros.protocol.links.quality import Trouble
from mwnppac_ros.protocol.membership.announcements import Announcement, Announcements
from mwnppac_ros.protocol.membership.liveness import BEAT, DOWN, NEVER_HEARD, SILENT
from mwnppac_ros.protocol.membership.roster import (
    largest_roster,
    objection,
    schedule_for,
    with_a_way_around,
)
from mwnppac_ros.protocol.membership.states import Attendance, PresenceEvent, SwarmPhase
from mwnppac_ros.protocol.messages import Tick
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.protocol import NamedEdge

_NAMES_SHOWN = 5
_TOO_FEW_PLACED = "too few robots kept their places; start it, or give `mwnppac without` for it"
_NO_MEAN_SLOTS = (
    "`stand_in` needs the mean slots; start all robots together once, "
    "or provision again with every slot in the swarm file"
)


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
    bypassed: tuple[int, ...] = ()
    """Those of `unused` that keep their masks."""
    waiting: str = ""
    hindrance: str = ""
    """Names a poor link that the roster has to use."""


class RollCall:
    """One robot's view of who can take part."""

    def __init__(
        self, *, swarm: Swarm, name: str, announcements: Announcements, now: float
    ) -> None:
        self.reachable: dict[str, Announcement] = {}
        """The robots to which a path of working links leads, this one included."""
        self.round_trip = 0.0
        """The slowest that any of them announces, s."""
        self._robots, self._edges = Attendance(), Attendance()
        self.missing = self._robots.left_out
        self._swarm = swarm
        self._name = name
        self._announcements = announcements
        self._phase = SwarmPhase.STARTING
        self._started = self._taken = self._quorum_since = now
        self._had_roster_at = -math.inf
        self._verdict = Verdict()
        self._settled: object = None
        """The inputs under which the verdict stands, unless time alone can change it."""

    def take(
        self, own: Announcement, without: Collection[str], phase: SwarmPhase, now: float
    ) -> Verdict:
        """Decide, and announce `own` with our votes added."""
        announcements = self._announcements
        if now - self._taken > self._swarm.wait / 2:  # We were paused.
            self._quorum_since, self._settled = now, None
        self._taken, self._phase = now, phase
        announcements.say(self._with_votes(own))
        if self._settled != (announcements.changes, without, phase):
            self.reachable = self._reach()
            slowest = max(said.round_trip for said in self.reachable.values())
            self.round_trip = min(slowest, 1000 * self._swarm.wait) / 1000
            ready = {n for n, said in self.reachable.items() if not said.problem} - set(without)
            if self._swarm.roster_may_change:
                self._count_time(ready, now)
                announcements.say(self._with_votes(own))
            verdict = self._verdict = self._decide(ready, without, now)
            settled = self._robots.is_settled and self._edges.is_settled and verdict != Verdict()
            self._settled = (announcements.changes, without, phase) if settled else None
        if self._verdict.roster:
            self._had_roster_at = now
        return self._verdict

    def consents(self, tick: Tick) -> bool:
        """Tell whether we have ourselves given up each edge of ours whose mask a tick drops."""
        unmasked = set(tick.unused).difference(tick.bypassed)
        edges = (edge for k, edge in enumerate(self._swarm.edges) if k in unmasked)
        ours = (edge for edge in edges if self._name in edge)
        return not unmasked or all(self._edges.left_out.intersection(edge) for edge in ours)

    def _with_votes(self, own: Announcement) -> Announcement:
        if not (self.missing or self._edges.left_out):
            return own
        neighbours = self._swarm.neighbours[self._name]
        return own._replace(
            missing=tuple(name for name in neighbours if name in self.missing),
            broken=tuple(name for name in neighbours if name in self._edges.left_out),
        )

    def _reach(self) -> dict[str, Announcement]:
        of, neighbours = self._announcements.of, self._swarm.neighbours
        found, queue = {self._name: of[self._name]}, [self._name]
        for name in queue:
            absent = found[name].absent
            for other in neighbours[name]:
                if other not in found and other not in absent:
                    said = of.get(other)
                    if said and name not in said.absent:
                        found[other] = said
                        queue.append(other)
        return found

    def _down(self, a: str, b: str) -> bool:
        of = self._announcements.of
        return a not in of or b not in of or b in of[a].absent or a in of[b].absent

    def _trouble(self, a: str, b: str) -> Trouble | None:
        """Return what `a` says is wrong with its link to the present run of `b`."""
        of = self._announcements.of
        session, trouble = of[a].poor.get(b, (0, None)) if a in of else (0, None)
        return trouble if b in of and session == of[b].session else None

    def _may_bypass(self, a: str, b: str) -> bool:
        """Tell whether a link is poor, and both its ends hold its keys."""
        of, troubles = self._announcements.of, (self._trouble(a, b), self._trouble(b, a))
        if not any(troubles) or self._swarm.protocol.opening != "blind":
            return False
        # If only one end says that it is down, the other may be dead, and no detour would help.
        other_has_it_up = a not in of[b].absent if troubles[0] else b not in of[a].absent
        return all(troubles) or (other_has_it_up and Trouble.DOWN not in troubles)

    def _lost(self, a: str, b: str) -> bool:
        return self._down(a, b) and not self._may_bypass(a, b)

    def _given_up(self, a: str, b: str) -> bool:
        of = self._announcements.of
        return b in of[a].broken and a in of[b].broken and not self._may_bypass(a, b)

    def _count_time(self, ready: set[str], now: float) -> None:
        swarm, robots, edges = self._swarm, self._robots, self._edges
        in_touch = len(ready) >= swarm.quorum
        self._quorum_since = min(self._quorum_since, now) if in_touch else math.inf
        # A link counts as down only after a silence, so it failed at least this long ago.
        failed = now - (DOWN - BEAT) * swarm.wait

        for name in swarm.neighbours[self._name]:
            if self._lost(self._name, name):
                _, since = edges.note(name, PresenceEvent.FAILS, failed)
            else:
                _, since = edges.note(name, PresenceEvent.WORKS, now)
            # An edge returns as slowly as it went, or a poor one would halt the swarm repeatedly.
            if self._waited(since, now) or self._may_bypass(self._name, name):
                edges.note(name, PresenceEvent.CONFIRMED, now)

        staying = ready - self.missing
        for name in [name for name in swarm.names if name not in ready or name in robots.states]:
            if name in ready:
                robots.note(name, PresenceEvent.WORKS, now)
                # It returns only once its links work, since the swarm would wait for those.
                others = [n for n in swarm.neighbours[name] if n in staying]
                sure = all(self._given_up(name, n) or not self._lost(name, n) for n in others)
            else:
                at = now if name in self.reachable else failed
                _, since = robots.note(name, PresenceEvent.FAILS, at)
                # If we have just joined, we take the others' word instead of waiting again.
                votes = self._votes(name, staying) if len(staying) >= swarm.quorum else []
                sure = self._waited(since, now) or (bool(votes) and all(votes))
            if sure:
                robots.note(name, PresenceEvent.CONFIRMED, now)

    def _waited(self, since: float, now: float) -> bool:
        if (
            self._phase is SwarmPhase.STARTING
            and now < self._started + self._swarm.protocol.start_wait
        ):
            return False
        return now - max(since, self._quorum_since) > self._swarm.wait + 2 * self.round_trip

    def _votes(self, name: str, staying: Collection[str]) -> list[bool]:
        """Tell whether each other neighbour of a robot has missed it for long enough."""
        voters = [n for n in self._swarm.neighbours[name] if n in staying and n != self._name]
        return [name in self._announcements.of[voter].missing for voter in voters]

    def _decide(self, ready: set[str], without: Collection[str], now: float) -> Verdict:
        swarm, of = self._swarm, self._announcements.of
        staying = ready - self.missing
        allowed = tuple(name for name in swarm.names if name not in without)
        doubted = {name for name in staying if of[name].absent or of[name].broken or of[name].poor}
        edges = {
            number: (a, b)
            for number, (a, b) in enumerate(swarm.edges if doubted else ())
            if (a in doubted or b in doubted) and a in staying and b in staying
        }
        unused = [number for number, edge in edges.items() if self._given_up(*edge)]
        down = [edge for edge in edges.values() if self._down(*edge)]
        roster = largest_roster(swarm, staying, unused) if swarm.roster_may_change else allowed
        members = set(roster)
        inside = {number: edge for number, edge in edges.items() if members.issuperset(edge)}
        unused = [number for number in unused if number in inside]
        poor = {number for number, edge in inside.items() if self._may_bypass(*edge)}
        bypassed = {number for number in poor if self._down(*edges[number])}
        bypassed |= with_a_way_around(swarm, roster, poor, unused)
        unused = sorted([*unused, *bypassed])

        refusal = objection(swarm, roster, without, unused, bypassed)
        absent = [name for name in allowed if name not in staying]
        gone = [n for n in absent if n in self.missing and all(self._votes(n, staying))]
        if awaited := [name for name in absent if refusal or name not in gone]:
            return Verdict(waiting=f"waiting for {self._explain(awaited)}")
        for edge in down:
            needed = members.issuperset(edge) and self._lost(*edge) and not self._given_up(*edge)
            if refusal or needed:
                return self._link_trouble(edge, now)
        if refusal:
            return Verdict(waiting=f"waiting: {refusal}")
        if self._name not in members:
            why = "the operator's order" if self._name in without else "too few live neighbours"
            return Verdict(waiting=f"left out: {of[self._name].problem or why}")
        returning, waiting = self._listeners(roster, without) if swarm.stands_in else ((), "")
        if waiting:
            return Verdict(waiting=waiting)
        if roster[0] == self._name:  # Only the clock plans.
            try:
                schedule_for(swarm, roster, unused)
            except PlanningError as error:
                return Verdict(waiting=f"waiting: {error}")
        if len({of[name].orders for name in roster}) > 1:
            late = now - max(self._had_roster_at, self._started) > swarm.wait
            return Verdict(waiting="waiting: an order has not reached everyone yet" * late)
        sessions = {name: of[name].session for name in roster}
        hindrance = self._blame(*edges[min(poor - bypassed)]) if poor - bypassed else ""
        return Verdict(sessions, tuple(unused), returning, tuple(sorted(bypassed)), "", hindrance)

    def _blame(self, a: str, b: str) -> str:
        trouble = self._trouble(a, b) or self._trouble(b, a)
        return f"the link between {a} and {b} {trouble}"

    def _listeners(
        self, roster: tuple[str, ...], without: Collection[str]
    ) -> tuple[tuple[str, ...], str]:
        """Return the members that the others stand in for, or why too few can do that."""
        swarm, of = self._swarm, self._announcements.of
        away, spare = list(swarm.stand_ins(roster)), len(roster) - swarm.quorum
        unaware = tuple(name for name in roster if not of[name].knows_place)
        listeners = tuple(name for name in roster if of[name].returning or name in unaware)
        if len(listeners) <= spare and (away or any(of[name].returning for name in roster)):
            return listeners, ""
        # All start over from where they stand, once nobody is awaited who may be at its place.
        if not away:
            return (), ""
        if len(unaware) > spare:
            return (), f"waiting for {self._explain(away, without)}: {_NO_MEAN_SLOTS}"
        if awaited := [name for name in away if name not in without]:
            return (), f"waiting for {self._explain(awaited)}: {_TOO_FEW_PLACED}"
        return unaware, ""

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
        if said := self.reachable.get(name):
            return said.problem or "its links are down"
        witnesses = [self.reachable.get(other) for other in self._swarm.neighbours[name]]
        accounts = [witness.absent.get(name, SILENT) for witness in witnesses if witness]
        return min(
            accounts,
            key=lambda why: (why == NEVER_HEARD, why == SILENT, "mismatch" not in why),
            default="out of reach",
        )
