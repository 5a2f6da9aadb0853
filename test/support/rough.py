"""Closed-loop runs on robots that lag, drift and misreport. Each returns what was measured.

The tests run a few seeds of each, and test/control_campaign.py many.
"""

import copy
import math
from collections import deque
from functools import partial

import numpy as np

from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.control.reasons import EXPECTED, HaltReason, PoseProblem, StopReason
from mwnppac_ros.control.sensing.scans import Scan
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.robots.wheeled import Wheeled
from mwnppac_ros.simulation.world import World
from support.closed_loop import ClosedLoop, formation, grid, ring, scattered
from support.crazyflie import Crazyflies
from support.swarms import make_swarm

WHEELS = {"drive": "differential"}
POSE_EVERY = {0.002: 1, 0.03: 2, 0.5: 4}
"""Motion capture at 20 Hz, a localizer at 10 Hz and GNSS at 5 Hz."""
NO_READINGS = Scan(angle_min=0, angle_increment=1, range_min=0, range_max=1, ranges=np.zeros(6))


def crossing(seed, **settings):
    """Six robots on MuJoCo cross a ring. Return the collisions and the time to within 10 cm."""
    random = np.random.default_rng(seed)
    starts, yaws = -1.5 * ring(6) + random.uniform(-0.25, 0.25, (6, 2)), random.uniform(-3, 3, 6)
    document = formation(ring(6), starts=starts, yaws=yaws, **{"avoid": True} | WHEELS | settings)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed)
    loop.run(60, until=lambda: loop.errors().max() < 0.1)
    return loop.world.collisions, loop.world.time


def at_rest(robots, seed, **settings):
    """Robots with 3 cm of noise arrive. Return the turns a minute then, and the worst error."""
    random = np.random.default_rng(seed)
    starts, yaws = grid(robots) + random.normal(0, 0.1, (robots, 2)), random.uniform(-3, 3, robots)
    document = formation(grid(robots), (0.3, 0), starts, yaws, pose_noise=0.03, **WHEELS | settings)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed, pose_every=2).run(50)
    return 2 * loop.moves(30)[1].mean() / math.tau, loop.errors().max()


def under_gnss(seed):
    """Robots with 0.5 m of noise travel. Return the share of time stopped, and the worst error."""
    document = formation(ring(6, 3), (3, 1.5), pose_noise=0.5, **WHEELS)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed, pose_every=4).run(60)
    return np.not_equal(loop.stops[10:], None).mean(), loop.errors().max()


def weaving(seed, **settings):
    """Return the largest heading on a straight trip, in degrees."""
    yaws = np.random.default_rng(seed).uniform(-3, 3, 6)
    document = formation(grid(6), (10, 0), yaws=yaws, **WHEELS | settings)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed).run(20)
    return np.degrees(np.abs(np.array(loop.trail)[-100:, :, 3]).max())


def drones(robots, offset=(0, 0, 0), wind=(0, 0, 0), *, stopped, seconds=60):
    """Crazyflies hover at their goal. Return the loop, once they are back or the time is up."""
    slots = np.pad(grid(robots), [(0, 0), (0, 1)])
    up = np.array([0, 0, 60.0])
    swarm = make_swarm(formation(slots, up.tolist(), slots + up, command_type="PoseStamped"))
    loop = ClosedLoop(swarm, world=Crazyflies(swarm, offset, lambda _: wind))
    loop.orders = ActiveOrders(swarm.goal, stopped=stopped)
    return loop.run(5).run(seconds - 5, until=lambda: loop.moves(2)[0].max() < 0.002)


def going_wrong(fault, noise, seed):
    """One robot starts to move wrongly. Return how far it got from there, and why it stopped."""
    random = np.random.default_rng(seed)
    drive = "holonomic" if fault == "frame" or seed % 2 else "differential"
    yaws = random.uniform(-3, 3, 4) if fault != "frame" else random.uniform(1.2, 5, 4)
    document = formation(grid(4, 4), (30, 0), yaws=yaws, drive=drive, pose_noise=noise)
    truth = copy.deepcopy(document)
    if fault == "frame":
        truth["robots"]["r0"]["command_frame"] = "world"
    world = World(make_swarm(truth), seed=seed)
    loop = ClosedLoop(document, world=world, pose_every=POSE_EVERY[noise])
    loop.run(0 if fault == "frame" else random.uniform(3, 8))
    start, turned = world.poses[0].copy(), random.choice([-1, 1]) * random.uniform(1.2, math.pi)

    def report(name, now):
        measured = world.measure(name)
        if name == "r0" and fault == "blind":  # It goes on with the same noise, and its heading.
            measured[:3] += start[:3] - world.poses[0, :3]
        if name == "r0" and fault == "heading":
            measured[3] += turned
        loop.feed(name, measured, now)

    loop.report, before = report, len(loop.trail)
    loop.run(60, until=lambda: isinstance(loop.reasons.get("r0"), HaltReason)).run(3)
    distances = np.linalg.norm(np.array(loop.trail)[before:, 0, :3] - start[:3], axis=1)
    return distances.max(), loop.reasons.get("r0")


def gusty(random, strength):
    """Return physics in which the wind pushes robots by up to `strength` m/s for a while."""
    phases, periods = random.uniform(0, math.tau, 3), random.uniform(3, 12, 3)

    class Gusty(Kinematic):
        time = 0.0

        def step(self, velocities, seconds):
            super().step(velocities, seconds)
            self.time += seconds
            push = strength * (0.5 + 0.5 * np.sin(math.tau * self.time / periods + phases))
            self._poses[:, :3] += push * np.cos(phases) * (1, 1, 0.3) * seconds

    return Gusty


def healthy(seed):
    """Sound robots form up and take two goals. Return what the supervisor did to any of them."""
    random = np.random.default_rng(seed)
    noise = float(random.choice(list(POSE_EVERY)))
    settings = {
        "motor_lag": random.uniform(0, 0.35),
        "command_delay": random.uniform(0, 0.12),
        "dead_band": random.uniform(0, 0.03),
        "pose_noise": noise,
        "pose_drift": noise * random.uniform(0, 1),
        "max_speed": random.choice([0.22, 0.5, 0.5, 1.0]),
        "dead_sensor": "stop",
    }
    physics, kind = Wheeled, seed % 4
    if kind < 2:
        settings |= WHEELS
    elif kind == 2:  # An autopilot that tracks velocities leaves little of the wind.
        physics = gusty(random, 0.03)
    else:
        offset = random.uniform(-1, 1, 3).tolist()
        settings |= {"command_type": "PoseStamped", "autopilot_zero": offset}
        physics = gusty(random, 0.3)
    slots = ring(4, 4)
    starts, yaws = slots + random.uniform(-1, 1, (4, 2)), random.uniform(-3, 3, 4)
    document = formation(slots, random.uniform(-4, 4, 2).tolist(), starts, yaws, **settings)
    # A base can go faster than it is told to, as an autopilot must to hold against the wind.
    truth = document | {"defaults": document["defaults"] | {"max_speed": 2}}
    world = World(make_swarm(truth), physics, seed)
    loop = ClosedLoop(document, world=world, pose_every=POSE_EVERY[noise])
    loop.run(random.uniform(8, 20))
    loop.orders = ActiveOrders((*random.uniform(-2, 2, 2), 0))
    loop.run(40 - len(loop.trail) * PERIOD)
    reasons = {reason for row in loop.stops for reason in row}
    return reasons - EXPECTED - {None, StopReason.SETTLING, PoseProblem.JUMPED}


def journey(robots, seed=0, noise=0.002, physics=Wheeled, **settings):
    """A formation travels 10 m. Return the time, and the worst error of shape from 3 m on."""
    yaws = np.random.default_rng(seed).uniform(-3, 3, robots)
    slots = grid(robots, 1 if noise < 0.1 else 2)
    document = formation(slots, (10, 0), yaws=yaws, pose_noise=noise, **WHEELS | settings)
    loop = ClosedLoop(
        document, physics=physics, seed=seed, delay=0.2, pose_every=1 + (noise > 0.01)
    )
    loop.run(60, until=lambda: loop.errors().max() < max(0.1, 1.5 * noise))
    trail = np.array(loop.trail)[..., :2]
    centroids = trail.mean(axis=1, keepdims=True)
    under_way = centroids[:, 0, 0] > 3
    return loop.world.time, np.linalg.norm(trail - centroids - slots, axis=2)[under_way].max()


def held_back(robots, stuck_at=0.0):
    """One robot sticks. Return how far the others get ahead of it."""
    loop = ClosedLoop(formation(grid(robots), (50, 0)) | {"stretch": 1.5}, delay=0.2).run(stuck_at)
    take_command = loop.world.take_command
    loop.world.take_command = lambda n, command: take_command(
        n, Velocity() if n == "r0" else command
    )
    loop.run(30)
    ahead = loop.positions - loop.places((0, 0, 0))
    return np.linalg.norm(ahead - ahead[0], axis=1).max()


def crowded(seed, seconds=120):
    """20 robots with lasers squeeze into slots 0.6 m apart. Return the centroid's error."""
    random = np.random.default_rng(seed)
    starts, yaws = scattered(random, 20, 2.5), random.uniform(-3, 3, 20)
    document = formation(grid(20, 0.6), starts=starts, yaws=yaws, avoid=True, **WHEELS)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed)
    loop.run(seconds, until=lambda: loop.errors().max() < 0.1)
    return np.linalg.norm(loop.positions.mean(axis=0))


class Busy(ClosedLoop):
    """Each robot's poses come late and unevenly, with exact stamps, and its computer freezes.

    `freezes` maps a robot to a list of (start, seconds, what). If `what` is "robot", its own
    process stands still, if "poses", its pose driver, and if "drivers", its base's driver too.
    """

    def __init__(self, document, *, latency=0.0, jitter=0.0, freezes=None, seed=0, **options):
        super().__init__(document, seed=seed, **options)
        self._latency, self._jitter, self._freezes = latency, jitter, freezes or {}
        self._random = np.random.default_rng(seed)
        self._queues = {name: deque() for name in self.cores}
        take_command = self.world.take_command
        self.world.take_command = lambda name, command: (
            self._is_frozen(name, "drivers") or take_command(name, command)
        )
        for name, core in self.cores.items():
            core.steer = partial(self._steer, name, core.steer)

    def _is_frozen(self, name, *kinds):
        freezes = self._freezes.get(name, ())
        return any(what in kinds and 0 <= self.now - at < span for at, span, what in freezes)

    def _steer(self, name, steer, now):
        return None if self._is_frozen(name, "robot") else steer(now)

    def report(self, name, now):
        due = now + self._latency + self._random.uniform(0, self._jitter)
        self._queues[name].append((due, now, self.world.measure(name)))

    def scan(self, name, now):
        """It is called at every step, so the poses that are due are delivered here."""
        queue = self._queues[name]
        if not self._is_frozen(name, "robot", "poses", "drivers"):
            arrived = []
            while queue and queue[0][0] <= now:
                arrived.append(queue.popleft())
            for k, (_, stamp, measured) in enumerate(arrived[-5:]):  # A subscription keeps five.
                pose = self._in_source_frame(name, measured)
                self.filters[name].take_pose(*pose, round(stamp * 1e9), now - 1e-4 * (5 - k))
        super().scan(name, now)


def busy(seed):
    """Sound robots on busy computers take two goals. Return their halts, rests and doubts."""
    random = np.random.default_rng(seed)
    noise = float(random.choice([0.002, 0.002, 0.03]))
    settings = {
        "motor_lag": random.uniform(0, 0.3),
        "command_delay": random.uniform(0, 0.1),
        "pose_noise": noise,
        "max_speed": random.choice([0.22, 0.5, 1.0]),
        "dead_sensor": "stop",
    }
    settings |= [WHEELS, WHEELS, {}, {"command_type": "PoseStamped"}][seed % 4]
    slots = ring(3, 3)
    starts, yaws = slots + random.uniform(-0.5, 0.5, (3, 2)), random.uniform(-3, 3, 3)
    document = formation(slots, random.uniform(-6, 6, 2).tolist(), starts, yaws, **settings)
    kinds = "robot", "poses", "drivers"
    freezes = {
        name: [(random.uniform(1, 20), random.uniform(0.1, 2), kind) for kind in kinds]
        for name in document["robots"]
    }
    timing = {"latency": random.uniform(0, 0.1), "jitter": random.uniform(0, 0.15)}
    loop = Busy(document, freezes=freezes, seed=seed, pose_every=POSE_EVERY[noise], **timing)
    doubts = set()

    def note_doubts():
        doubts.update(controller.doubt for controller in loop.controllers.values())

    loop.run(12, until=note_doubts)
    loop.orders = ActiveOrders((*random.uniform(-6, 6, 2), 0))
    loop.run(13, until=note_doubts)
    pauses = {
        None,
        StopReason.SETTLING,
        StopReason.OLD_POSE,
        PoseProblem.NO_POSE,
        PoseProblem.STALE,
    }
    return ({reason for row in loop.stops for reason in row} | doubts) - EXPECTED - pauses
