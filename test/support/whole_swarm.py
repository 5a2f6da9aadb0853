"""Real agents and real controllers on simulated robots and a simulated network, without ROS."""

import numpy as np

from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.controller import PERIOD, Controller
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.shared_config import SharedConfig
from support.closed_loop import ClosedLoop, formation
from support.protocol.network import Network
from support.swarms import make_swarm

SLOTS = np.array([[1.2, 0.1], [0.3, 1.1], [-1.0, 0.7], [-0.9, -0.8], [0.4, -1.1]])
COLUMN = {"r0": [2, 0], "r1": [1, 0], "r2": [-1, 0], "r3": [-2, 0], "r4": [0, 0]}


def five(roster="stand_in", starts=None, **defaults):
    """Return the document of five robots r0 to r4 on a 3-connected graph, with a second shape."""
    document = formation(SLOTS, starts=starts, **defaults)
    protocol = {"roster": roster, "aggregation": "tree", "start_wait": 1}
    return document | {"protocol": protocol, "shapes": {"column": COLUMN}}


class _Network(Network):
    def __init__(self, loop, *arguments, **options):
        super().__init__(*arguments, **options)
        self._loop = loop

    def robot(self, name):
        return self._loop.swarm.robots[name]

    def _sense(self, name, now):
        loop = self._loop
        pose = self.pose_problems.get(name) or loop.filters[name].sense(self.now)
        if not isinstance(pose, Pose):
            return pose
        return loop.controllers[name].pace.marked(pose, self.agents[name].active_orders)

    def _describe(self, name, now):
        arrived = self._loop.controllers[name].has_arrived(self.agents[name].active_orders)
        return super()._describe(name, now)._replace(arrived=arrived)

    def _note_sample(self, name, tick):
        pass

    def _take_estimate(self, name, estimate):
        self._loop.controllers[name].take_estimate(estimate, self.now)


class _WatchedLaw(FormationLaw):
    def __init__(self, ways):
        self._ways = ways

    def velocity(self, situation):
        place = situation.place - situation.lead + situation.cruise * situation.age
        self._ways.append(place - situation.position)
        return super().velocity(situation)


class WholeSwarm(ClosedLoop):
    """`network` has the faults, the operator and everything that was published."""

    def __init__(self, document, seed=0):
        swarm, identities = with_new_keys(make_swarm(document).with_speeds(), KeyStream(b"keys"))
        super().__init__(swarm, seed=seed)
        self.network = _Network(self, SharedConfig(swarm), identities, seed=seed)
        self.ways = {name: [] for name in swarm.names}
        """From each robot to its place about the present centroid, whenever it steered."""
        self.start(*swarm.names)
        self.network.connect(follow=True)

    def start(self, *names):
        for name in names:
            law = _WatchedLaw(self.ways[name])
            self.controllers[name] = Controller(
                settings=self.settings[name],
                entropy=KeyStream(f"{name} {self._count}".encode()),
                swarm=self.swarm,
                law=law,
            )
            self.network.start(name)

    def kill(self, name):
        self.network.kill(name)
        del self.controllers[name]
        self.world.take_command(name, Velocity())

    def give(self, **order):
        return self.network.give(Order(**{"subject": Subject.GOAL} | order))

    def seen_by(self, name):
        return [each.estimate for each in self.network.published if each.name == name]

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

    @property
    def arrived(self):
        return all(c.has_arrived(self.orders_of(name)) for name, c in self.controllers.items())

    def orders_of(self, name):
        return self.network.agents[name].active_orders

    def exchange(self, poses, now):
        self.network.run(now + PERIOD / 2 - self.network.now)
