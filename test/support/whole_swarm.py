"""`SimulatedSwarm` with the real protocol, an operator, and faults of the network."""

from collections import defaultdict

import numpy as np

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.simulation.network import MemoryNetwork
from support.closed_loop import WatchedSwarm, formation

SLOTS = np.array([[1.2, 0.1], [0.3, 1.1], [-1.0, 0.7], [-0.9, -0.8], [0.4, -1.1]])
COLUMN = {"r0": [2, 0], "r1": [1, 0], "r2": [-1, 0], "r3": [-2, 0], "r4": [0, 0]}


def five(roster="stand_in", starts=None, **defaults):
    """Return the document of five robots r0 to r4 on a 3-connected graph, with a second shape."""
    document = formation(SLOTS, starts=starts, **defaults)
    protocol = {"roster": roster, "aggregation": "tree", "start_wait": 1}
    return document | {"protocol": protocol, "shapes": {"column": COLUMN}}


class FaultyNetwork(MemoryNetwork):
    def __init__(self, on_estimate):
        super().__init__(on_estimate)
        self.cut_off = set()
        """Members that neither hear nor are heard."""
        self.visitors = []
        """Further operators. Take one out to end it."""
        self._paused_until = defaultdict(float)

    def admit(self, operator):
        self.visitors.append(operator)
        self._poll_operator(operator)

    def pause(self, name, seconds):
        """Freeze a robot's side of the protocol. What is sent to it meanwhile waits."""
        self._paused_until[name] = self.now + seconds

    def deliver(self, sender, receiver, message):
        if (left := self._paused_until[receiver] - self.now) > 0:
            self.after(left + 1e-9, self.deliver, sender, receiver, message)
        elif not {sender, receiver} & self.cut_off:
            super().deliver(sender, receiver, message)
            for visitor in self.visitors if receiver == OPERATOR else ():
                self.send(OPERATOR, visitor.receive(message, self.now))

    def poll(self, core):
        if (left := self._paused_until[core.agent.name] - self.now) > 0:
            self.after(left + 1e-9, self.poll, core)
        else:
            super().poll(core)

    def _poll_operator(self, operator):
        if operator is self.operator or operator in self.visitors:
            super()._poll_operator(operator)


class _WatchedLaw(FormationLaw):
    def __init__(self, ways):
        self._ways = ways

    def velocity(self, situation):
        place = situation.place - situation.lead + situation.cruise * situation.age
        self._ways.append(place - situation.position)
        return super().velocity(situation)


class WholeSwarm(WatchedSwarm):
    def __init__(self, document, **options):
        self.ways = defaultdict(list)
        """From each robot to its place about the present centroid, whenever it steered."""
        self.blind = set()
        """Robots whose pose source has fallen silent."""
        self._published = defaultdict(list)
        network = FaultyNetwork(lambda name, estimate: self._published[name].append(estimate))
        super().__init__(document, network, **options)
        network.connect(self.new_operator())

    def start(self, *names):
        for name in names:
            self._make_law = lambda name=name: _WatchedLaw(self.ways[name])
            super().start(name)

    def kill(self, name):
        """End a robot as SIGTERM does, with a last command to stand still."""
        super().kill(name)
        self.world.take_command(name, Velocity())

    def report(self, name, now):
        if name not in self.blind:
            super().report(name, now)

    def give(self, **order):
        order = Order(**{"subject": Subject.GOAL} | order)
        given, out = self.network.operator.give(order, self.now)
        self.network.send(OPERATOR, out)
        return given

    def seen_by(self, name):
        return list(self._published[name])

    def off_place(self, goal, yaw=0.0, shape=None):
        """Return how far each robot is from where it belongs in the whole formation, by name."""
        slots = np.array([robot.slot_in(shape) for robot in self.swarm.robots.values()])
        places = np.array([*goal, 0]) + rotate(slots - slots.mean(axis=0), yaw)
        errors = np.linalg.norm(self.positions - places, axis=1).tolist()
        return dict(zip(self.swarm.names, errors, strict=True))

    def settle(self, seconds=60):
        """Run until the robots that are up say that they have arrived."""
        self.run(1).run(seconds, until=lambda: self.arrived)
        assert self.arrived, self.reasons
        return self
