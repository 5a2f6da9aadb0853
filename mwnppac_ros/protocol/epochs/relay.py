"""Ticks travel over the sealed links, down a spanning tree of the roster's edges in use.

A plan goes with its first tick, and is repeated until the neighbour acknowledges it, in a TICK of
epoch 0. After that a tick is only its epoch, its step and the plan's digest. Every message of an
epoch has those in its header, so it can stand in for a tick that was lost.
"""

import json
from dataclasses import dataclass
from functools import lru_cache

from mwnppac_ros.consensus.tree import spanning_tree
from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.channel import Channel
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.messages import PLAN_FIELDS, DroppedError, DropReason, Kind, Masked, Tick


@dataclass
class _Plans:
    """The newest plan in each direction of one link."""

    link: Link
    channel: Channel
    sent: Tick | None = None
    received: Tick | None = None


class TickRelay:
    """Hands each tick that one robot obeys to the robots below it."""

    def __init__(self, neighbours: Neighbours) -> None:
        self.newest: Tick | None = None
        self.repeats = 0
        """How often the clock has repeated the newest tick."""
        self._swarm = neighbours.config.swarm
        self._neighbours = neighbours
        self.stepwise = self._swarm.protocol.steps_per_tick != "all"
        self._plans: dict[str, _Plans] = {}
        """By neighbour. Those of a link are forgotten when another takes its place."""
        self._below: list[tuple[str, int]] = []
        self.busy = False
        """Set while a plan may be waiting for its acknowledgement, in either direction."""

    def is_news(self, epoch: int, step: int) -> bool:
        """Tell whether a message shows that the clock is further than we know."""
        newest = self.newest
        if newest is None or epoch > newest.epoch:
            return True
        return self.stepwise and epoch == newest.epoch and step > newest.step

    def take_plan(self, link: Link, message: Masked, data: bytes, now: float) -> None:
        """Take what a TICK carries: a plan, the acknowledgement of one, or both."""
        plans, self.busy = self._plans_of(link), True
        for parcel in plans.channel.unpack(message.counter, data, now):
            if (plan := _unpack(parcel)).plan != message.plan:
                raise DroppedError(DropReason.MALFORMED)
            plans.received = plan.at(message.epoch, message.step)

    def read(self, message: Masked) -> Tick | None:
        """Return the tick that an authentic message stands for, unless its plan is yet to come."""
        known = self.newest
        if known is None or known.plan != message.plan:
            received = (plans.received for plans in self._plans.values())
            known = next((tick for tick in received if tick and tick.plan == message.plan), None)
        return known and known.at(message.epoch, message.step if self.stepwise else known.step)

    def pass_on(self, tick: Tick, repeats: int, now: float) -> list[Masked]:
        """Take note of a tick that this robot has obeyed, and address it to those below."""
        if self.newest is None or self.newest.plan != tick.plan:
            self._below = self._find_below(tick)
            for plans in self._plans.values():  # The old plan is no longer worth repeating.
                plans.channel.discard("plan")
                plans.sent = None
        self.newest, self.repeats = tick, repeats
        links = [self._neighbours.link(name, session) for name, session in self._below]
        return [self.tell(link, tick, now) for link in links if link]

    def tell(self, link: Link, tick: Tick, now: float) -> Masked:
        """Address a tick to one neighbour, with its plan unless that is acknowledged."""
        plans = self._plans_of(link)
        if plans.sent is None or plans.sent.plan != tick.plan:
            plans.channel.put("plan", encode(*tick.planned))
            self.busy = True
        plans.sent = tick
        needed = plans.channel.parcels or plans.channel.due(now)
        data = plans.channel.pack(link.sent + 1, now) if needed else b""
        return link.seal(Kind.TICK, tick.epoch, tick.step, tick.plan, self.repeats, data)

    def poll(self, now: float) -> list[Masked]:
        """Acknowledge plans, and repeat those that are not acknowledged."""
        out, self.busy = [], False
        for link in self._neighbours.links.values():
            plans = self._plans_of(link)
            channel = plans.channel
            if channel.due(now) and channel.parcels and plans.sent:
                out.append(self.tell(link, plans.sent, now))
            elif channel.due(now):
                out.append(link.seal(Kind.TICK, 0, 0, 0, 0, channel.pack(link.sent + 1, now)))
            self.busy |= bool(channel.parcels)
        return out

    def _plans_of(self, link: Link) -> _Plans:
        plans = self._plans.get(link.neighbour)
        if plans is None or plans.link is not link:
            plans = self._plans[link.neighbour] = _Plans(link, Channel(link))
        return plans

    def _find_below(self, tick: Tick) -> list[tuple[str, int]]:
        """Return our neighbours on the tree, but for the one that is nearer to the clock."""
        roster = tick.roster
        parents = spanning_tree(len(roster), self._swarm.numbered_edges(roster, tick.unused))
        own = roster.index(self._neighbours.name)
        below = {k for k, parent in enumerate(parents) if k and parent == own}
        # The root is the first of the roster. If the clock is another robot, its tick goes up the
        # path to the root, and down every branch but the one that it came from.
        climbed, at = -1, roster.index(tick.clock) if tick.clock in roster else 0
        while at and at != own:
            climbed, at = at, parents[at]
        if at == own:
            below = (below | {parents[own]} if own else below) - {climbed}
        return [(roster[k], tick.sessions[k]) for k in sorted(below)]


@lru_cache(maxsize=4)  # Robots that share a process all read the same one.
def _unpack(plan: bytes) -> Tick:
    try:
        fields = dict(zip(PLAN_FIELDS, json.loads(plan), strict=True))
        fields |= {name: tuple(fields[name]) for name in fields if name not in ("clock", "periods")}
        tick = Tick(epoch=0, step=0, **fields)
    except (ValueError, TypeError, RecursionError):
        raise DroppedError(DropReason.MALFORMED) from None
    numbers = tick.periods, *tick.sessions, *tick.ring, *tick.unused, *tick.bypassed
    if not (
        all(isinstance(name, str) for name in (tick.clock, *tick.roster, *tick.returning))
        and all(isinstance(number, int) for number in numbers)
        and all(isinstance(root, float) for root in tick.roots)
    ):
        raise DroppedError(DropReason.MALFORMED)
    return tick
