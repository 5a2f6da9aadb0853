"""Closed-loop missions on MuJoCo: forming up, turning, changing shape and following.

The tests run one seed of each, and test/control_campaign.py many.
"""

import math

import numpy as np

from mwnppac_ros.control.controller import PERIOD
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.simulation.robots.wheeled import Wheeled
from support.closed_loop import ClosedLoop, formation, grid, ring, scattered, shaped
from support.rough import WHEELS


def closest(loop):
    """Return the least distance that there has been between two robots."""
    trail = np.array(loop.trail)[..., :3]
    one, other = np.triu_indices(trail.shape[1], 1)
    return np.linalg.norm(trail[:, one] - trail[:, other], axis=2).min()


def parade(robots, seed):
    """With no lasers, form a grid, turn it by 90 degrees, and change to a ring on the move."""
    random = np.random.default_rng(seed)
    starts = scattered(random, robots, 0.8 * math.sqrt(robots), apart=0.6)
    shapes = {"block": {"grid": 0.8}, "ring": {"circle": 0.14 * robots}}
    document = shaped(starts, shapes, yaws=random.uniform(-3, 3, robots), **WHEELS)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed)
    return loop.order().order(yaw=math.pi / 2).order(shape="ring", goal=(2, 0, 0))


def mishap(seed):
    """With no lasers, one robot fails during a journey, a turn or a change of shape.

    Seeds take turns through the nine pairs of fault and order. Return the loop, once all rest.
    """
    random = np.random.default_rng(seed)
    fault = ("sticks", "loses its pose", "dies")[seed % 3]
    robots, spacing = int(random.integers(4, 7)), random.uniform(0.8, 1.2)
    bearing = random.choice([0, random.uniform(-math.pi, math.pi)])  # 0 is along a row of the grid.
    goal = (3 * math.cos(bearing), 3 * math.sin(bearing), 0)
    order = ({"goal": goal}, {"yaw": 3.0}, {"shape": "row"})[seed // 3 % 3]
    shapes = {"block": {"grid": spacing}, "row": {"line": spacing}}
    yaws = bearing + random.uniform(-1, 1, robots)
    document = shaped(grid(robots, spacing), shapes, yaws=yaws, **WHEELS)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed, delay=0.2).run(0.8)
    loop.orders = loop.orders._replace(**order)
    loop.run(20, until=lambda: np.abs(loop.positions - loop.trail[0][:, :3]).max() > 0.05)
    loop.run(random.uniform(0, 3))
    victim = f"r{random.integers(robots)}"
    if fault == "sticks":
        command = loop.world.take_command
        loop.world.take_command = lambda n, c: command(n, Velocity() if n == victim else c)
    elif fault == "loses its pose":
        report = loop.report
        loop.report = lambda name, now: name == victim or report(name, now)
    else:
        loop.kill(victim)
    return loop.run(1).run(12, until=lambda: loop.moves(0.5)[0].max() < 0.005)


def tight_journey(robots, delay, speed, stretch):
    """Return how long healthy robots that are 0.8 m apart take for 5 m."""
    document = formation(grid(robots, 0.8), (5, 0), max_speed=speed, **WHEELS)
    document |= {"stretch": stretch} if stretch else {}
    return ClosedLoop(document, physics=Wheeled, delay=delay).order(60).now


def door(seed):
    """Six robots with lasers leave their ring for a column, pass a 1 m door, and spread again."""
    random = np.random.default_rng(seed)
    shapes = {"ring": {"circle": 1.0}, "column": {"line": 0.7}}
    walls = [[[3, 0.5], [3, 5]], [[3, -0.5], [3, -5]]]
    yaws = random.uniform(-3, 3, 6)
    document = shaped(ring(6), shapes, yaws=yaws, walls=walls, avoid=True, **WHEELS)
    loop = ClosedLoop(document, physics=Wheeled, seed=seed)
    return loop.order(shape="column").order(goal=(6, 0, 0)).order(shape="ring")


def following(robots, seconds=15):
    """A goal goes by at 0.2 m/s, and is sent five times a second. Return the largest lag."""
    loop, lags = ClosedLoop(formation(grid(robots), **WHEELS), physics=Wheeled).run(1), []
    for step in range(round(seconds / PERIOD)):
        target = np.array([0.2 * step * PERIOD, 0, 0])
        if step % 4 == 0:
            loop.orders = loop.orders._replace(goal=tuple(target))
        loop.step()
        lags.append(np.linalg.norm(loop.positions.mean(axis=0) - target))
    return max(lags)
