"""Ticks travel over the sealed links, down a spanning tree of the roster's edges in use.

A plan crosses each link once. After that a tick is only its epoch, its step and the plan's digest.
Every message of an epoch has those in its header, so it can stand in for a tick that was lost. A
robot that lacks the plan asks whoever named it.
"""

import json
from collections.abc import Callable
from functools import lru_cache

from mwnppac_ros.consensus.tree import spanning_tree
from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked, Tick
from mwnppac_ros.swarm.model import Swarm

_PLANS_KEPT = 4


class TickRelay:
    """Hands each tick that one robot obeys to the robots below it."""

    def __init__(self, *, swarm: Swarm, name: str, link: Callable[[str, int], Link | None]) -> None:
        """`link` returns the link to a run of a neighbour, if it is the current one."""
        self.newest: Tick | None = None
        self.repeats = 0
        """How often the clock has repeated the newest tick."""
        self._swarm = swarm
        self._name = name
        self._link = link
        self._stepwise = swarm.protocol.steps_per_tick != "all"
        self._plans: dict[int, Tick] = {}
        self._below: list[tuple[str, int]] = []
        self._told: set[str] = set()

    def is_news(self, epoch: int, step: int) -> bool:
        """Tell whether a message shows that the clock is further than we know."""
        newest = self.newest
        if newest is None or epoch > newest.epoch:
            return True
        return self._stepwise and epoch == newest.epoch and step > newest.step

    def read(self, message: Masked, plan: bytes = b"") -> Tick | None:
        """Return the tick that an authentic message stands for, unless its plan is unknown."""
        known = self._plans.get(message.plan) or (
            _unpack(plan).at(message.epoch, message.step) if plan else None
        )
        if known is None:
            return None
        if known.plan != message.plan:
            raise DroppedError(DropReason.MALFORMED)
        self._keep(known)
        return known.at(message.epoch, message.step if self._stepwise else known.step)

    def pass_on(self, tick: Tick, repeats: int = 0) -> list[Masked]:
        """Take note of a tick that this robot has obeyed, and address it to those below."""
        if self.newest is None or self.newest.plan != tick.plan:
            self._below, self._told = self._find_below(tick), set()
            self._keep(tick)
        self.newest, self.repeats = tick, repeats
        out = []
        for name, session in self._below:
            if link := self._link(name, session):
                out.append(self._seal(link, tick, whole=name not in self._told))
                self._told.add(name)
        return out

    def answer(self, link: Link, message: Masked) -> list[Masked]:
        """Give the newest tick with its plan to a neighbour that lacks that plan."""
        if self.newest is None or self.newest.plan != message.plan:
            raise DroppedError(DropReason.LATE)
        return [self._seal(link, self.newest, whole=True)]

    def _keep(self, tick: Tick) -> None:
        self._plans.pop(tick.plan, None)
        self._plans[tick.plan] = tick
        if len(self._plans) > _PLANS_KEPT:
            del self._plans[next(iter(self._plans))]

    def _seal(self, link: Link, tick: Tick, whole: bool) -> Masked:
        plan = encode(*tick.planned) if whole else b""
        return link.seal(Kind.TICK, tick.epoch, tick.step, tick.plan, self.repeats, plan)

    def _find_below(self, tick: Tick) -> list[tuple[str, int]]:
        """Return our neighbours on the tree, but for the one that is nearer to the clock."""
        roster = tick.roster
        parents = spanning_tree(len(roster), self._swarm.numbered_edges(roster, tick.unused))
        own = roster.index(self._name)
        below = {k for k, parent in enumerate(parents) if k and parent == own}
        # The root is the first of the roster. A tick of any other clock climbs to it.
        climbed, at = -1, roster.index(tick.clock) if tick.clock in roster else 0
        while at and at != own:
            climbed, at = at, parents[at]
        if at == own:
            below = (below | {parents[own]} if own else below) - {climbed}
        return [(roster[k], tick.sessions[k]) for k in sorted(below)]


@lru_cache(maxsize=_PLANS_KEPT)  # Robots that share a process all read the same one.
def _unpack(plan: bytes) -> Tick:
    try:
        clock, roster, sessions, periods, roots, ring, unused, returning = json.loads(plan)
        typed = (
            all(isinstance(name, str) for name in (clock, *roster, *returning))
            and all(isinstance(number, int) for number in (periods, *sessions, *ring, *unused))
            and all(isinstance(root, float) for root in roots)
        )
    except (ValueError, TypeError, RecursionError):
        typed = False
    if not typed:
        raise DroppedError(DropReason.MALFORMED)
    return Tick(
        clock=clock,
        epoch=0,
        step=0,
        roster=tuple(roster),
        sessions=tuple(sessions),
        periods=periods,
        roots=tuple(roots),
        ring=tuple(ring),
        unused=tuple(unused),
        returning=tuple(returning),
    )
