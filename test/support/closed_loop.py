"""`SimulatedSwarm` for tests of control: it keeps a trail, and can do without the protocol."""

from collections import deque
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.protocol.epochs.quantities import Own, inputs, quantities_of, results
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.network import MemoryNetwork
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.simulated_swarm import SimulatedSwarm
from mwnppac_ros.simulation.world import World
from support.swarms import make_swarm

REAL = {"motor_lag": 0.2, "command_delay": 0.1, "dead_band": 0.02, "pose_noise": 0.002}
"""A small base under motion capture."""


def formation(slots, goal=(0, 0), starts=None, yaws=None, each=None, walls=(), **defaults):
    """Return the document of realistic robots r0, r1, ..., which by default start in formation."""
    starts = slots if starts is None else starts
    robots = {
        f"r{k}": {
            "slot": np.array(slot, float).tolist(),
            "position": np.array(start, float).tolist(),
            "yaw": 0 if yaws is None else float(yaws[k]),
            **(each or {}).get(k, {}),
        }
        for k, (slot, start) in enumerate(zip(slots, starts, strict=True))
    }
    defaults = REAL | defaults
    defaults.setdefault("heading_noise", min(2 * defaults["pose_noise"], 0.02))
    return {"robots": robots, "goal": goal, "walls": walls, "defaults": defaults}


def ring(count, radius=1.0):
    angles = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def grid(count, spacing=1.0):
    points = spacing * np.column_stack(np.divmod(np.arange(count), np.ceil(np.sqrt(count))))
    return points - points.mean(axis=0)


def scattered(random, count, reach, apart=0.5):
    """Return points in a square that reaches that far from zero."""
    points = []
    for point in random.uniform(-reach, reach, (2000, 2)):
        if len(points) < count and all(np.linalg.norm(point - p) > apart for p in points):
            points.append(point)
    return np.array(points)


def shaped(starts, shapes, **keys):
    """Return the document of robots that get their slots from `shapes`."""
    document = formation(starts, **keys) | {"shapes": shapes}
    for robot in document["robots"].values():
        del robot["slot"]
    return document


class WatchedSwarm(SimulatedSwarm):
    """`world` replaces the simulator, as with robots that are not as their swarm file says."""

    def __init__(self, swarm, network, *, law=FormationLaw, physics=Kinematic, world=None, seed=0):
        swarm = make_swarm(swarm) if isinstance(swarm, dict) else swarm
        world = world or World(swarm, physics, seed)
        super().__init__(swarm, world, network, make_law=law, seed=seed)
        self.trail = []
        """Every robot's true pose at each step."""
        self.stops = []
        """Every controller's reason to stop at each step."""

    @property
    def controllers(self):
        return {name: core.controller for name, core in self.cores.items() if core.controller}

    @property
    def filters(self):
        return {name: core.poses for name, core in self.cores.items()}

    @property
    def settings(self):
        return {name: core.settings for name, core in self.cores.items()}

    @property
    def positions(self):
        return self.world.poses[:, :3].copy()

    @property
    def reasons(self):
        return {name: c.reason for name, c in self.controllers.items() if c.reason}

    @property
    def arrived(self):
        steered = (core for core in self.cores.values() if core.controller)
        return all(core.controller.has_arrived(core.agent.active_orders) for core in steered)

    def moves(self, seconds):
        """Return how far each robot went, and how much it turned, over the last seconds."""
        steps = np.diff(self.trail[-round(seconds / PERIOD) :], axis=0)
        turns = np.abs((steps[..., 3] + np.pi) % (2 * np.pi) - np.pi)
        return np.linalg.norm(steps[..., :3], axis=2).sum(axis=0), turns.sum(axis=0)

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if until():
                break
        return self

    def step(self):
        super().step()
        self.trail.append(self.world.poses.copy())
        self.stops.append([controller.reason for controller in self.controllers.values()])

    def feed(self, name, measured, now, **options):
        """For a `report` that plays a pose source with a fault."""
        pose = self._in_source_frame(name, np.asarray(measured, float))
        self.cores[name].poses.take_pose(*pose, int(now * 1e9), now, **options)


class ClosedLoop(WatchedSwarm):
    """No message is sent. Robots get the plain mean after `delay`, and `orders` at once."""

    def __init__(self, swarm, *, delay=0.1, pose_every=1, **options):
        super().__init__(swarm, MemoryNetwork(on_estimate=None), **options)
        self.orders = ActiveOrders(self.swarm.goal)
        self.roster = self.swarm.names
        self._delay, self._pose_every = delay, pose_every
        self._under_way = deque()

    @property
    def orders(self):
        return self._orders

    @orders.setter
    def orders(self, orders):
        self._orders = orders
        for core in self.cores.values():
            core.agent.orders.book.active = orders

    def start(self, name):
        super().start(name)
        if self.steps:
            self.orders = self.orders

    def order(self, seconds=90, **changes):
        """Give an order, and run until the robots say that they have arrived."""
        self.orders = self.orders._replace(**changes)
        return self.run(seconds, until=lambda: self.arrived)

    def places(self, centre):
        slots = np.array([robot.slot_in(self.orders.shape) for robot in self.swarm.robots.values()])
        return np.array(centre) + rotate(slots - slots.mean(axis=0), self.orders.yaw or 0)

    def errors(self, centre=None):
        centre = self.swarm.goal if centre is None else centre
        return np.linalg.norm(self.positions - self.places(centre), axis=1)

    def report(self, name, now):
        """Hand a robot its pose, with no covariance. Replace this for a source with a fault."""
        self.feed(name, self.world.measure(name), now)

    def sense(self, now):
        for name in self.cores:
            if self.steps % self._pose_every == 0:
                self.report(name, now)
            self.scan(name, now)
        if self.steps % 2 == 0 and self.cores.keys() >= set(self.roster):
            samples = {name: self.cores[name].sample(now) for name in self.roster}
            if all(isinstance(sample, Pose) for sample in samples.values()):
                self._under_way.append((self._estimate(samples, now), samples))
        while self._under_way and self._under_way[0][0].sampled + self._delay <= now + 1e-9:
            estimate, samples = self._under_way.popleft()
            for name, sample in samples.items():
                if core := self.cores.get(name):
                    core.take_estimate(replace(estimate, serial=sample.serial), now)

    def communicate(self, end):
        pass

    def _estimate(self, samples, now):
        """Return the plain mean of what an epoch would average."""
        swarm, steered = self.swarm, self.controllers.keys() & samples.keys()
        table = quantities_of(swarm)
        own = [Own(swarm.robots[n], s, self.roster, self._entropy) for n, s in samples.items()]
        means = np.mean([inputs(table, each) for each in own], axis=0)
        outcome = results(table, means, self.roster, len(steered))
        times = {"epoch": self.steps, "steps": 1, "sampled": now, "stamp": 0}
        return Estimate(roster=self.roster, **times, **outcome)
