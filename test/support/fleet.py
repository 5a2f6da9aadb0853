"""Whole robots and several operators on a faulty network, each on a monotonic clock of its own.

The robots are ideal: each goes exactly as it is told, and knows exactly where it is. An
`OrderReferee` sees every command, centroid and confirmation.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cache

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import with_new_keys, worked_out
from mwnppac_ros.bundles.stored_stop import Store
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.protocol.messages import Estimate, Heartbeat, Masked, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.orders.outcome import is_final, shortfall
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.robot.core import WATCH_PERIOD, RobotCore
from mwnppac_ros.simulation.network import LATENCY, MemoryNetwork
from support.closed_loop import ring
from support.order_referee import Command, OrderReferee, far_goal
from support.swarms import make_swarm

STEP = 0.1
"""Between two poses and two commands, s. It is twice a real robot's, to save time."""
_OPERATOR_POLL = 0.05
_UPRIGHT = 0.0, 0.0, 0.0, 1.0


@cache
def provisioned(robots, **protocol):
    """Return the configuration and the keys of robots that stand in formation, with a far goal."""
    places = {f"r{k}": {"slot": xy, "position": xy} for k, xy in enumerate(ring(robots).tolist())}
    document = {"robots": places, "goal": [*far_goal(0)[:2]], "protocol": protocol}
    swarm, identities = with_new_keys(worked_out(make_swarm(document)), KeyStream(b"fleet"))
    return swarm, SharedConfig(swarm.public()), identities


class _PowerCutError(Exception):
    pass


class Disk(Store):
    writes_left = math.inf
    """The power fails as the write after these begins."""

    def write_stop(self, stop):
        self._spend()
        super().write_stop(stop)

    def write_orders(self, orders):
        self._spend()
        super().write_orders(orders)

    def _spend(self):
        self.writes_left -= 1
        if self.writes_left < 0:
            self.writes_left = math.inf
            raise _PowerCutError


@dataclass(eq=False)
class Run:
    """One run of an operator."""

    name: str
    operator: Operator
    commands: list = field(default_factory=list)
    """Those that it still sends."""
    stays: bool = False
    """Like the page, it outlives its commands."""


class _Log:
    def __init__(self, fleet, name):
        self.info = self.warning = self.error = lambda text: fleet.tell(name, text)


class _WatchedLaw(FormationLaw):
    def __init__(self, goals, name):
        self._goals, self._name = goals, name

    def velocity(self, situation):
        self._goals[self._name] = situation.goal
        return super().velocity(situation)


class Fleet(MemoryNetwork):
    def __init__(self, swarm, config, identities, rng, tell=lambda line: None):
        super().__init__(None)
        self.swarm, self.names, self.referee = swarm, swarm.names, OrderReferee(swarm)
        self.loss, self.delay, self.operator_delay = 0.0, 0.0, 0.0
        """Each message takes a random time up to the delay."""
        self.cuts = Counter()
        """Pairs of a sender and a receiver between which nothing gets through."""
        self.tape = []
        """What operators have sent, and what was sent to them."""
        self.disks = {name: Disk() for name in swarm.names}
        self.slow_disks = set()
        self.runs = {}
        self.playing = 0
        """How many of the schedule's events have not ended."""
        self._config, self._identities, self._rng, self._tell = config, identities, rng, tell
        self._positions = {name: tuple(robot.position) for name, robot in swarm.robots.items()}
        self._booted = {name: -self._any_uptime() for name in swarm.names}
        self._off_since, self._steered_for = {}, {}

    def tell(self, who, what):
        self._tell(f"{self.now:7.3f} {who}: {what}")

    def clock(self, name):
        return self.now - self._booted[name]

    # Robots.

    def start(self, name):
        """Start a robot unless it runs. After a power cut, its clock has started again from 0."""
        if name in self.robots:
            return
        if (off := self._off_since.pop(name, None)) is not None:
            self._booted[name] = self._rng.uniform(off, self.now)
        self.tell(name, f"starts, at {self.clock(name):.3f} by its clock")
        core = RobotCore(
            self._config,
            self.swarm.robots[name],
            self._identities[name],
            law=_WatchedLaw(self._steered_for, name),
            store=self.disks[name],
            entropy=KeyStream(self._rng.randbytes(32)),
            log=_Log(self, name),
            now=self.clock(name),
        )
        self._watch_samples(name, core.agent.epochs)
        self.add(core, self._rng.uniform(0, STEP))
        self._drive(core, (0.0, 0.0, 0.0))
        self.after(self._rng.uniform(0, WATCH_PERIOD), self._save, core)

    def kill(self, name, *, reboot):
        """It gets no time to store anything."""
        if reboot:
            self._off_since[name] = self.now
        if self.robots.pop(name, None):
            self.tell(name, "loses power" if reboot else "is killed")
            self.referee.note_power_cut(name, bool(self.robots), self.now)

    def halt(self, name, reason):
        if (core := self.robots.get(name)) and core._halt.reason is not reason:
            core._halt.reason = reason
            self.referee.note_halt(name, self.now)
            self.referee.counts["halts"] += 1

    def poll(self, core):
        if self.robots.get(name := core.agent.name) is core:
            self.send(name, core.poll(now := self.clock(name), overheard=bool(self.runs)))
            self.after(core.agent.poll_period(now), self.poll, core)

    def _drive(self, core, velocity):
        if self.robots.get(name := core.agent.name) is not core:
            return
        here = tuple(p + v * STEP for p, v in zip(self._positions[name], velocity, strict=True))
        self._positions[name], now = here, self.clock(name)
        core.poses.take_pose(here, _UPRIGHT, round(now * 1e9), now)
        command = core.steer(now)
        if (goal := self._steered_for.pop(name, None)) is not None:
            self.referee.check_goal(name, goal, self.now)
        self.referee.check_command(name, any(command.linear) or bool(command.turn), self.now)
        self.after(STEP, self._drive, core, command.linear)

    def _save(self, core):
        if self.robots.get(name := core.agent.name) is not core:
            return
        self.after(WATCH_PERIOD, self._save, core)
        if name in self.slow_disks:
            return
        try:
            core.save(self.clock(name))
        except _PowerCutError:
            self.kill(name, reboot=True)
            self.after(self._rng.uniform(0, 0.3), self.start, name)
            self.referee.counts["power cuts at a write"] += 1
        else:
            self.referee.note_save(name)
        while news := core.agent.orders.book.news:
            order = news.popleft()
            self.tell(name, f"took {order.subject.name} {order.label}, number {order.number:,}")

    def _watch_samples(self, name, epochs):
        obey = epochs.obey

        def watched(tick, sample, *arguments):
            # An epoch may end within this call, but its estimate is judged only when it is sent.
            before, out = epochs.last_epoch, obey(tick, sample, *arguments)
            if epochs.last_epoch != before:
                self.referee.note_sample(name, tick, self._positions[name], sample.placement)
            return out

        epochs.obey = watched

    # Operators.

    def new_run(self, name, *, stays=False):
        self._booted[name] = self.now - self._any_uptime()
        operator = Operator(
            config=self._config,
            identity=self._identities[OPERATOR],
            entropy=KeyStream(self._rng.randbytes(32)),
            now=self.clock(name),
        )
        run = self.runs[name] = Run(name, operator, stays=stays)
        self.after(_OPERATOR_POLL, self._attend, run)
        return run

    def end_run(self, run):
        self.runs.pop(run.name, None)
        for command in run.commands:
            command.ended = min(command.ended, self.now)

    def give(self, run, order, *, patience, late=0.0):
        """Give an order whose command was begun `late` seconds ago."""
        command = Command(order, run, self.now - late, self.now, self.now + patience)
        self.tell(run.name, f"gives {_in_words(order)}, begun at {command.began:.3f}")
        self.referee.note_command(command)
        self.referee.counts[f"orders: {_in_words(order).partition(' ')[0]}"] += 1
        now = self.clock(run.name)
        command.given, out = run.operator.give(order, now, within=patience, began=now - late)
        run.commands.append(command)
        self.send(run.name, out)
        return command

    def _attend(self, run):
        """Do as a command does: hurry until all have confirmed or time is up, and then end."""
        if run.name not in self.runs:
            return
        for command in [*run.commands]:
            given = command.given
            needed = (name for name in self.names if name not in given.order.without)
            done = given.superseded or all(is_final(given, name) for name in needed)
            if self.now > command.ended or (done and (command.is_resume or not run.stays)):
                command.ended, given.until = min(command.ended, self.now), -math.inf
                run.commands.remove(command)
                self.tell(run.name, f"ends, confirmed by {sorted(command.confirmed)}")
            elif not done and not command.order.lease_holder:
                run.operator.hurry()
        if not (run.commands or run.stays):
            self.end_run(run)
            return
        self.send(run.name, run.operator.poll(self.clock(run.name)))
        self.after(_OPERATOR_POLL, self._attend, run)

    def _note_confirmations(self, run):
        for command in run.commands:
            given = command.given
            for name in sorted(given.confirmed.keys() - command.confirmed):
                if is_final(given, name) and not shortfall(given, name, {}):
                    self.referee.note_confirmation(name, command)

    # The network.

    def send(self, sender, messages):
        for message in messages:
            if isinstance(message, Masked):
                self._carry(sender, message.receiver, message, self.delay)
            elif isinstance(message, SealedOrder | Heartbeat | SealedReports):
                self.tape.append((sender, message))
                self.broadcast(sender, message)
            elif isinstance(message, Estimate):
                self.referee.check_centroid(sender, message, self.now)

    def broadcast(self, sender, message):
        """Send what goes to or comes from an operator."""
        for receiver in [message.receiver] if isinstance(message, SealedOrder) else self.runs:
            self._carry(sender, receiver, message, max(self.delay, self.operator_delay))

    def deliver(self, sender, receiver, message):
        self.referee.note_message(self.now)
        if core := self.robots.get(receiver):
            self.send(receiver, core.receive(message, self.clock(receiver)))
        elif run := self.runs.get(receiver):
            self.send(receiver, run.operator.receive(message, self.clock(receiver)))
            if isinstance(message, SealedReports):
                self._note_confirmations(run)

    def _carry(self, sender, receiver, message, delay):
        if self.cuts.get((sender, receiver)) or (self.loss and self._rng.random() < self.loss):
            return
        seconds = LATENCY + (delay and self._rng.uniform(0, delay))
        self.after(seconds, self.deliver, sender, receiver, message)

    def _any_uptime(self):
        return self._rng.choice([0.1, 3.0, 1e6]) * self._rng.random()


def _in_words(order):
    if order.goal:
        return f"{'leased-' * bool(order.lease_holder)}goal {order.goal[:2]}"
    if order.subject.name == "ROSTER":
        return f"without {sorted(order.without)}"
    return "stop" if order.stopped else "resume"
