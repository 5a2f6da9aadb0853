"""The operator's commands on a simulated swarm, for tests of what they print and bring about."""

from collections import defaultdict
from contextlib import closing

import numpy as np

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.commanding.base import CommanderBase
from mwnppac_ros.control.controller import PERIOD
from support.swarms import STARTS
from support.whole_swarm import WholeSwarm


def lined_up(goal=None, each=None, **keys):
    """Return the document of ideal robots that stand in formation at `STARTS`."""
    each = each or {}
    robots = {n: {"position": xy, "slot": xy, **each.get(n, {})} for n, xy in STARTS.items()}
    return {"robots": robots, "goal": goal, "protocol": {"aggregation": "tree"}, **keys}


class OperatedSwarm(WholeSwarm):
    """Keeps every command that each robot has given its base, in `sent`."""

    def __init__(self, document, **options):
        super().__init__(document, **options)
        self.sent = defaultdict(list)

    def step(self):
        super().step()
        for name in self.cores:
            self.sent[name].append(self.commands[name])

    def until(self, condition, seconds=30):
        self.run(seconds, until=condition)
        assert condition(), self.reasons

    def error(self, goal):
        return max(self.off_place(goal).values())

    def travelled(self, name):
        path = np.array(self.trail)[:, self.swarm.names.index(name), :3]
        return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()

    def commanding(self, arguments, _shutdown):
        """Takes the place of `cli.ordering.commanding`, which joins a ROS network."""
        return closing(Visitor(self, arguments.timeout))


class Visitor(CommanderBase):
    """The operator of one command. It knows nothing of those before it."""

    strangers = ()
    give = CommanderBase._give_to_all
    await_arrival = CommanderBase._await_arrival
    silence = CommanderBase._silence

    def __init__(self, loop, timeout=None):
        super().__init__(loop.swarm, timeout)
        self._loop, self._operator = loop, loop.new_operator()
        self._deadline = loop.now + 120
        loop.network.admit(self._operator)

    def close(self):
        self._loop.network.visitors.remove(self._operator)

    def _check_open(self):
        assert self._loop.now < self._deadline, "the command does not end"

    def _now(self):
        return self._loop.now

    def _pause(self):
        self._loop.run(PERIOD)
        return True

    def _send(self, order, within, began=None):
        given, out = self._operator.give(order, self._now(), within=within, began=began)
        self._loop.network.send(OPERATOR, out)
        return given
