"""What whole robots must never do, judged from what was done to them and what came out of them.

All times here are the schedule's own, which no robot and no operator knows.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from mwnppac_ros.protocol.orders.operator import Given
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.referee import BrokenInvariantError

_GOAL_SPACING = 5.0
_MOST_MESSAGES = 4000
"""In one second. Five busy robots and their operators need a fraction of that."""


@dataclass(eq=False)
class Command:
    """One order of one run of an operator."""

    order: Order
    run: object
    began: float
    given_at: float
    ended: float = math.inf
    """From then on the operator no longer sends it."""
    given: Given | None = None
    confirmed: set = field(default_factory=set)

    @property
    def is_resume(self):
        return self.order.subject == Subject.MOTION and not self.order.stopped


def far_goal(number):
    """Goals lie so far apart that the one which a robot steers for can be told. 0 is the file's."""
    return 60.0 if number % 3 else -60.0, _GOAL_SPACING * number, None


class OrderReferee:
    def __init__(self, swarm):
        self.counts = Counter()
        self.goals = [Command(Order(subject=Subject.GOAL), None, -math.inf, -math.inf, -math.inf)]
        """By their numbers for `far_goal`."""
        self.moved_at = dict.fromkeys(swarm.names, -math.inf)
        self.whole_at = dict.fromkeys(swarm.names, -math.inf)
        """When each last got a centroid from an epoch that all robots took part in."""
        self._swarm, self._messages = swarm, Counter()
        self._commands, self._resume_began = [], -math.inf
        self._stopped = dict.fromkeys(swarm.names, -math.inf)
        """When the newest stop was given that each robot has confirmed."""
        self._halted, self._saved_halt = dict(self._stopped), dict(self._stopped)
        self._confirmed_goals = defaultdict(list)
        self._had_centroid, self._has_run = set(), set()
        self._blackout = {}
        """When all were last without power, for each robot that had been under way before."""
        self._sampled, self._ticks = defaultdict(dict), {}

    # What is done to the robots.

    def note_command(self, command):
        self._commands.append(command)
        if command.is_resume:
            self._resume_began = max(self._resume_began, command.began)
        if command.order.goal:
            self.goals.append(command)

    def note_halt(self, name, now):
        self._halted[name] = now

    def note_save(self, name):
        """The robot has had its turn to write, so a power cut is no longer an excuse."""
        self._saved_halt[name] = self._halted[name]
        if name in self._had_centroid:
            self._has_run.add(name)

    def note_power_cut(self, name, others_run, now):
        self._halted[name] = self._saved_halt[name]
        self._had_centroid.discard(name)
        if not others_run:
            self._blackout = dict.fromkeys(self._has_run, now)
            self.counts["times that all were without power"] += 1

    def note_sample(self, name, tick, position, placement):
        """With stand-ins, a robot counts by how far it is from the place that it aims for."""
        self._ticks[name, tick.epoch] = tick
        counted = len(tick.roster) - len(tick.returning)
        if name in tick.returning:
            return
        if self._swarm.stands_in and counted < len(self._swarm.names):
            position = [p - o for p, o in zip(position, placement.offset, strict=True)]
        self._sampled[tick.epoch, tick.plan][name] = position

    # What comes out of them.

    def note_message(self, now):
        self._messages[int(now)] += 1
        if self._messages[int(now)] > _MOST_MESSAGES:
            raise BrokenInvariantError(f"at {now:.3f} s, there is a storm of messages")

    def note_confirmation(self, name, command):
        command.confirmed.add(name)
        if command.order.stopped:
            self._stopped[name] = max(self._stopped[name], command.given_at)
            self.counts["confirmations of a stop"] += 1
        elif command.order.goal:
            self._confirmed_goals[name].append(command)
            self.counts["confirmations of a goal"] += 1

    def check_command(self, name, moves, now):
        if (duty := self._why_stand(name)) and moves:
            raise BrokenInvariantError(f"at {now:.3f} s, {name} moves {duty}")
        self.counts["commands that had to be zero"] += bool(duty)
        self.counts["commands to move"] += moves
        if moves:
            self.moved_at[name] = now

    def check_goal(self, name, goal, now):
        steered = self.goals[round(goal[1] / _GOAL_SPACING)]
        for confirmed in self._confirmed_goals[name]:
            if self._is_older(steered, confirmed):
                raise BrokenInvariantError(
                    f"at {now:.3f} s, {name} steers for the goal of {steered.given_at:.3f} s, "
                    f"though it has confirmed that of {confirmed.given_at:.3f} s"
                )

    def check_centroid(self, name, estimate, now):
        swarm, what = self._swarm, f"at {now:.3f} s, {name}'s centroid of epoch {estimate.epoch}"
        tick = self._ticks[name, estimate.epoch]
        sampled = self._sampled[tick.epoch, tick.plan]
        if set(sampled) != set(estimate.roster):
            raise BrokenInvariantError(f"{what} lists {estimate.roster}; {[*sampled]} took part")
        truth = [math.fsum(axis) / len(sampled) for axis in zip(*sampled.values(), strict=True)]
        if not (error := math.dist(estimate.centroid, truth)) <= swarm.protocol.tolerance:
            raise BrokenInvariantError(f"{what} is wrong by {error:.3g} m")
        self._had_centroid.add(name)
        self.counts["centroids"] += 1
        self.counts["centroids of a subset"] += len(sampled) < len(swarm.names)
        if len(tick.roster) == len(swarm.names):
            self.whole_at[name] = now

    def _why_stand(self, name):
        if self._stopped[name] > self._resume_began:
            return f"after it confirmed the stop of {self._stopped[name]:.3f} s"
        if self._halted[name] > self._resume_began:
            return f"after its halt of {self._halted[name]:.3f} s"
        if (blackout := self._blackout.get(name)) is not None:
            sent_since = (command for command in self._commands if command.ended > blackout)
            if not any(command.is_resume or command.order.goal for command in sent_since):
                return f"though all were without power at {blackout:.3f} s"
        return ""

    @staticmethod
    def _is_older(one, other):
        """Two operators' commands that overlap in time may take effect in either order."""
        return one.given_at < other.given_at if one.run is other.run else one.ended < other.began
