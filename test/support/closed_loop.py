"""The real pose filters, controllers and robot models in simulated time, with a late centroid."""

from collections import deque
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.geometry import quaternion_of, rotate
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.controller import PERIOD, Controller
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.halt import Halt
from mwnppac_ros.control.law import FormationLaw
from mwnppac_ros.control.sensing.poses import Pose, PoseFilter
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.epochs.quantities import Own, inputs, quantities_of, results
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.robots.kinematic import Kinematic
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


class ClosedLoop:
    """`world` replaces the simulator, as with robots that are not as their swarm file says."""

    def __init__(
        self,
        swarm,
        *,
        delay=0.1,
        law=FormationLaw,
        physics=Kinematic,
        world=None,
        seed=0,
        pose_every=1,
    ):
        swarm = make_swarm(swarm) if isinstance(swarm, dict) else swarm
        self.swarm = swarm = swarm.with_speeds()
        self.world = world or World(swarm, physics, seed)
        self.orders = ActiveOrders(swarm.goal)
        self.roster = swarm.names
        self.settings = {name: Settings(robot) for name, robot in swarm.robots.items()}
        halts = {name: Halt() for name in swarm.names}
        self.filters = {n: PoseFilter(self.settings[n], swarm, halts[n]) for n in swarm.names}
        self.controllers = {
            name: Controller(
                settings=self.settings[name],
                entropy=KeyStream(f"{name} {seed}".encode()),
                swarm=swarm,
                law=law(),
                halt=halts[name],
            )
            for name, robot in swarm.robots.items()
            if robot.slot is not None
        }
        self.commands = {}
        self.trail = []
        """Every robot's true pose at each step."""
        self.stops = []
        """Every controller's reason to stop at each step."""
        self._delay = delay
        self._entropy = KeyStream(b"closed loop")
        self._pose_every = pose_every
        self._under_way = deque()
        self._count = 0

    @property
    def positions(self):
        return self.world.poses[:, :3].copy()

    @property
    def reasons(self):
        return {name: c.reason for name, c in self.controllers.items() if c.reason}

    @property
    def arrived(self):
        return all(c.has_arrived(self.orders) for c in self.controllers.values())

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

    def report(self, name, now):
        """Hand a robot its pose. Replace this for a source with a fault."""
        self.feed(name, self.world.measure(name), now)

    def feed(self, name, measured, now, **options):
        position, yaw = SourceFrame(self.swarm.robots[name]).to_source(measured[:3], measured[3])
        self.filters[name].take_pose(position, quaternion_of(yaw), int(now * 1e9), now, **options)

    def step(self):
        now = self._count * PERIOD
        for name in self.swarm.names if self._count % self._pose_every == 0 else ():
            self.report(name, now)
        poses = {name: source.sense(now) for name, source in self.filters.items()}
        self.exchange(poses, now)
        for name, controller in self.controllers.items():
            if controller.robot.avoid and self._count % 2 == 0:
                controller.take_scan(self.world.scan(name), poses[name], now)
            self.commands[name] = controller.steer(poses[name], self.orders_of(name), now)
            if self.commands[name] is not None:
                self.world.take_command(name, self.commands[name])
        self._count += 1
        self.world.advance(self._count * PERIOD)
        self.trail.append(self.world.poses.copy())
        self.stops.append([controller.reason for controller in self.controllers.values()])

    def orders_of(self, name):
        return self.orders

    def exchange(self, poses, now):
        """Hand the controllers their centroids."""
        if self._count % 2 == 0 and all(isinstance(poses[name], Pose) for name in self.roster):
            self._under_way.append(self._estimate({name: poses[name] for name in self.roster}, now))
        while self._under_way and self._under_way[0][0].sampled + self._delay <= now + 1e-9:
            estimate, samples = self._under_way.popleft()
            for name in self.controllers.keys() & set(estimate.roster):
                own = replace(estimate, serial=samples[name].serial)
                self.controllers[name].take_estimate(own, now)

    def _estimate(self, poses, now):
        """Return the plain mean of what an epoch would average, and the samples."""
        swarm, steered = self.swarm, self.controllers.keys() & poses.keys()
        samples = poses | {
            n: self.controllers[n].pace.marked(poses[n], self.orders) for n in steered
        }
        table = quantities_of(swarm)
        own = [Own(swarm.robots[n], s, self.roster, self._entropy) for n, s in samples.items()]
        means = np.mean([inputs(table, each) for each in own], axis=0)
        outcome = results(table, means, self.roster, len(steered))
        times = {"epoch": self._count, "steps": 1, "sampled": now, "stamp": 0}
        return Estimate(roster=self.roster, **times, **outcome), samples
