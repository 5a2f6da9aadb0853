"""Real `Agent` objects on a network that exists only in memory, in simulated time.

Every robot moves, and has a clock of its own that is days from the others'. A `Referee` checks
every epoch as it begins, and every estimate as it is published.
"""

import heapq
import itertools
import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import networkx as nx

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.consensus.planning import PlanningError
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.membership.roster import schedule_for
from mwnppac_ros.protocol.messages import (
    Estimate,
    Heartbeat,
    Kind,
    Masked,
    Placement,
    Sample,
    SealedOrder,
    SealedReports,
    Tick,
)
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.protocol.referee import MEAN_SLOT, Referee, offset_of
from support.swarms import make_swarm, on_graph

POLL = 0.02
LATENCY = 0.001
DAY = 86_400.0
GRAPHS = {
    "triangle": nx.complete_graph(3),
    "four": nx.complete_graph(4),
    "ring": nx.cycle_graph(5),
    "wheel": nx.wheel_graph(5),  # 3-connected, with r1 at the hub.
    "house": nx.house_graph(),  # A ring of five, and the chord r3-r4.
    "five": nx.complete_graph(5),
    "leaf": nx.lollipop_graph(3, 1),
    "bowtie": nx.windmill_graph(2, 3),  # Two triangles that share r1.
    "six": nx.complete_bipartite_graph(3, 3),
}


class Published(NamedTuple):
    at: float
    name: str
    estimate: Estimate


@cache
def provisioned(graph="wheel", keys="keys", **protocol):
    """Return the terms and the identities of a swarm r1, r2, ...

    `graph` names one of `GRAPHS`, or is a graph, or the number of robots on the default graph.
    """
    if isinstance(graph, int):
        document = {"robots": {f"r{number + 1}": {} for number in range(graph)}}
    else:
        document = on_graph(GRAPHS.get(graph, graph))
    if protocol.get("roster") == "stand_in":
        document["shapes"] = {"ring": {"circle": 1.0}}
    swarm = make_swarm(document | {"protocol": protocol})
    swarm, identities = with_new_keys(swarm, KeyStream(keys.encode()))
    return SharedConfig(swarm), identities


def running(graph="wheel", seed=0, **protocol):
    """Return a network on which every robot has published. Its epochs are cheap by default."""
    cheap = {} if protocol.get("aggregation") == "tree" else {"directions_per_step": "all"}
    protocol = cheap | {"rate": 5} | protocol
    network = Network(*provisioned(graph, **protocol), seed=seed)
    network.start(*network.names)
    assert network.run_until_published(network.names, within=3)
    assert network.run_until(lambda: all(a.verdict.roster for a in network.agents.values()), 1)
    return network


class Network:
    """Its attributes are the faults: set them, `run`, and set them back."""

    def __init__(self, config, identities, *, seed=0):
        self.config, self.identities = config, identities
        self.swarm, self.names = config.swarm, config.swarm.names
        self.random = random.Random(seed)
        self.now = 0.0
        self.agents = {}
        self.operator = None
        self.published = []
        self.tape = []
        """Everything that anyone sent."""
        self.lost = []
        """Those of them that a fault kept from a receiver."""

        self.latency, self.jitter = LATENCY, 0.0
        self.loss = self.duplication = 0.0
        self.cuts = Counter()
        """Nothing passes from a to b while (a, b) counts above zero."""
        self.pose_problems = {}
        self.reported = defaultdict(dict)
        """By robot, the fields of its report that its controller or its disk would give."""
        self.overheard = True
        """Whether the robots think that anyone listens to their heartbeats."""
        self.rival_clocks = set()
        """Robots that run a clock although they are not the first of their roster."""
        self.curious = ()
        """The robots that subscribe to heartbeats."""
        self.tamper = None
        """Takes a message and its receiver, and returns the messages that arrive in its place."""

        self._queue, self._order = [], itertools.count()
        self._offsets, self._paused_until, self._spoiled = {}, {}, {}
        self._heard_returning = Counter()
        self._paths = {name: self._random_path() for name in self.names}
        self._placements = {}
        """What a controller would have made of each robot's estimates."""
        self._referee = Referee(self.swarm)

    def start(self, *names, config=None, identity=None):
        """Start robots, or restart them, each on a new clock."""
        for name in names:
            self._offsets[name] = self.random.uniform(0, 90 * DAY)
            self._paused_until[name] = 0.0
            self._placements.pop(name, None)
            self._heard_returning.pop(name, None)
            self.agents[name] = agent = Agent(
                config=config or self.config,
                robot=self.robot(name),
                identity=identity or self.identities[name],
                sense=lambda now, name=name: self._sense(name, now),
                describe=lambda now, name=name: self._describe(name, now),
                entropy=self._entropy(),
                now=self.clock(name),
            )
            self.after(self.random.uniform(0, POLL), self._poll, agent)

    def kill(self, *names):
        for name in names:
            self.agents.pop(name, None)

    def pause(self, name, seconds):
        """Freeze a robot as SIGSTOP does. What is sent to it meanwhile waits in its queue."""
        self._paused_until[name] = self.now + seconds

    def split(self, side, by=1):
        """Cut `side` off from everyone else, or with `by=-1` join it again."""
        for a, b in itertools.product(side, set(self.names) - set(side)):
            self.cuts[a, b] += by
            self.cuts[b, a] += by

    def spoil(self, edge, lost):
        """Lose each message on an edge for which `lost(message)` holds. None mends it."""
        self._spoiled[edge] = self._spoiled[edge[::-1]] = lost

    def connect(self, *, identity=None, **options):
        """Put a new operator on the network, in the place of any other."""
        operator = Operator(
            config=self.config,
            identity=identity or self.identities[OPERATOR],
            entropy=self._entropy(),
            now=self.now,
            **options,
        )
        return self.reconnect(operator)

    def reconnect(self, operator):
        self.operator = operator
        self.after(POLL, self._poll_operator, operator)
        return operator

    def give(self, order, within=math.inf):
        """Have the connected operator give an order."""
        self._referee.ordered_out.append(order.without)
        given, out = self.operator.give(order, self.now, within=within)
        self.send(OPERATOR, out)
        return given

    def command(self, order, *, identity=None):
        """Have a new operator give an order."""
        self.connect(identity=identity)
        return self.give(order)

    def answering(self):
        """Return the robots of this swarm file that have answered the operator lately."""
        seen = self.operator.received.recent(self.now)
        return sorted(name for name, s in seen.items() if s.answered and not s.mismatch)

    def tick_for(self, roster, /, *, clock, **changes):
        """Make the next epoch's tick for any roster, as a member with a faulty clock might."""
        try:
            schedule = schedule_for(self.swarm, roster, changes.get("unused", ()))
        except (PlanningError, ValueError):
            schedule = schedule_for(self.swarm, self.names)
        runners = {name: agent.epochs for name, agent in self.agents.items()}
        tick = Tick(
            clock=clock,
            epoch=1 + max((agent.last_epoch for agent in runners.values()), default=0),
            step=schedule.steps - 1,
            roster=roster,
            sessions=tuple(runners[name].session if name in runners else 0 for name in roster),
            periods=schedule.periods,
            roots=schedule.roots,
            ring=schedule.ring,
        )
        return replace(tick, **changes)

    def sealed(self, tick, sender, receiver):
        """Return a tick as a robot would hand it to a neighbour, or None if they have no link."""
        link = sender in self.agents and self.agents[sender].epochs.neighbours.links.get(receiver)
        return self.agents[sender]._ticks.tell(link, tick, self.clock(sender)) if link else None

    def hand(self, tick, sender, receiver):
        """Hand a tick over now. Return what the receiver does besides acknowledging its plan."""
        sealed = self.sealed(tick, sender, receiver)
        out = self.agents[receiver].receive(sealed, self.clock(receiver))
        return [
            m for m in out if not (isinstance(m, Masked) and m.kind == Kind.TICK and not m.epoch)
        ]

    def announce(self, tick):
        """Have a tick's clock hand it to all its neighbours."""
        messages = [self.sealed(tick, tick.clock, n) for n in self.swarm.neighbours[tick.clock]]
        self.send(tick.clock, list(filter(None, messages)))

    def robot(self, name):
        return self.swarm.robots[name]

    def clock(self, name):
        return self.now + self._offsets[name]

    def position(self, name):
        return tuple(c + r * math.sin(self.now + phase) for c, r, phase in self._paths[name])

    def after(self, seconds, action, *arguments):
        heapq.heappush(self._queue, (self.now + seconds, next(self._order), action, arguments))

    def run(self, seconds):
        """Let time pass. Return what was published meanwhile."""
        first, end, queue = len(self.published), self.now + seconds, self._queue
        while queue and queue[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.now = end
        return self.published[first:]

    def run_until(self, condition, within):
        """Run until `condition()` holds. Tell whether it did in time."""
        end = self.now + within
        while not condition() and self.now < end:
            self.run(min(POLL, end - self.now + 1e-9))
        return bool(condition())

    def run_until_published(self, roster, within):
        """Run until all of `roster` have published its centroid, from poses sampled after now."""
        since, first = round(self.now * 1e9), len(self.published)

        def done():
            fresh = (p for p in self.published[first:] if p.estimate.stamp >= since)
            return {p.name for p in fresh if p.estimate.roster == tuple(roster)} == set(roster)

        return self.run_until(done, within)

    def dropped(self):
        return sum((agent.dropped for agent in self.agents.values()), Counter())

    def deliver(self, message, name):
        """Hand a message to a robot now, whatever the faults."""
        agent = self.agents.get(name)
        if name == OPERATOR and self.operator:
            self.send(name, self.operator.receive(message, self.now))
        elif agent and self.now < self._paused_until[name]:
            self.after(self._paused_until[name] - self.now + 1e-9, self.deliver, message, name)
        elif agent:
            self._act(agent, agent.receive, message)

    def receivers(self, message):
        """Robots take no ticks from the topic, and heartbeats only while they are `curious`."""
        if isinstance(message, (Masked, SealedOrder)):
            return (message.receiver,)
        if isinstance(message, SealedReports):
            return (OPERATOR,)
        if isinstance(message, Heartbeat):
            return (*self.curious, OPERATOR) if self.operator else self.curious
        return ()

    def send(self, sender, messages):
        chance = self.random.random
        for message in messages:
            if isinstance(message, Estimate):
                self._take_estimate(sender, message)
                self.published.append(Published(self.now, sender, message))
                continue
            self.tape.append(message)
            for name in self.receivers(message):
                lost = self._spoiled.get((sender, name))
                if (
                    self.cuts.get((sender, name))
                    or chance() < self.loss
                    or (lost and lost(message))
                ):
                    self.lost.append(message)
                    continue
                arriving = self.tamper(message, name) if self.tamper else (message,)
                if not arriving:
                    self.lost.append(message)
                for copy in arriving * 2 if chance() < self.duplication else arriving:
                    self.after(self.latency + self.jitter * chance(), self.deliver, copy, name)

    def _poll(self, agent):
        name = agent.name
        if self.agents.get(name) is agent:
            if name in self.rival_clocks and agent.verdict.roster:
                agent.runs_clock = True
            if self.now >= self._paused_until[name]:
                self._act(agent, partial(agent.poll, overheard=self.overheard))
            self.after(agent.poll_period(self.clock(name)), self._poll, agent)

    def _poll_operator(self, operator):
        if self.operator is operator:
            self.send(OPERATOR, operator.poll(self.now))
            self.after(POLL, self._poll_operator, operator)

    def _sense(self, name, now):
        return self.pose_problems.get(name) or Sample(
            position=self.position(name),
            placement=self._placements.get(name),
            arrived=now,
            stamp=round(self.now * 1e9),
        )

    def _describe(self, name, now):
        report = self.agents[name].report(now)
        return report._replace(**{"stored": not report.stopped} | self.reported[name])

    def _act(self, agent, method, *arguments):
        before = agent.epochs.last_epoch
        out = method(*arguments, self.clock(agent.name))
        if agent.epochs.last_epoch != before:
            self._note_sample(agent.name, agent.epochs.newest.tick)
        if out:
            self.send(agent.name, out)

    def _note_sample(self, name, tick):
        position = None if name in self.pose_problems else self.position(name)
        self._referee.note_sample(name, tick, position)

    def _take_estimate(self, name, estimate):
        """Play the controller. A robot that returns takes up to three epochs to reach its place."""
        self._referee.check(name, estimate, self.now)
        if self.swarm.stands_in:
            last = self._placements.get(name)
            heard = 0 if name in estimate.roster else self._heard_returning[name] + 1
            self._heard_returning[name] = heard
            is_back = not heard or self.random.random() < heard / 3
            back = estimate.epoch if is_back else last.back if last else 0
            self._placements[name] = Placement(
                offset_of(self.swarm, name), (0, 0, 0), MEAN_SLOT, back
            )

    def _random_path(self):
        draw = self.random.uniform
        return [(draw(-50, 50), draw(0.5, 2), draw(0, 7)) for _ in range(3)]

    def _entropy(self):
        return KeyStream(self.random.randbytes(16))
