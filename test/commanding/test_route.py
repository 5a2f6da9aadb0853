"""Many waypoints, followed by robots that lag and whose poses are noisy."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import KDTree

from mwnppac_ros import Simulation, Waypoint
from mwnppac_ros.commanding import route
from mwnppac_ros.commanding.goal_mux import GoalMux
from mwnppac_ros.commanding.journey import Code
from mwnppac_ros.commanding.targets import orders_along
from mwnppac_ros.protocol.orders.reports import Overview
from support.cases import thorough
from support.closed_loop import formation, ring
from support.swarms import make_swarm

SWARM = formation(ring(3), None) | {"protocol": {"aggregation": "tree"}}


def line(along):
    return np.column_stack([along, 0 * along])


def eight(along):
    """It crosses itself where it starts and ends."""
    radius = along[-1] / 2 / math.tau
    side = np.where(along < along[-1] / 2, 1, -1)
    return radius * np.column_stack([np.sin(along / radius), side * (1 - np.cos(along / radius))])


def there_and_back(along):
    return line(np.minimum(along, along[-1] - along))


class Counted(Simulation):
    orders = 0

    def _send(self, *arguments):
        self.orders += 1
        return super()._send(*arguments)

    def trail(self):
        return np.mean(list(self.poses.values()), axis=0)[:, :2]


@pytest.mark.parametrize(
    ("path", "spacing", "count", "within", "slack"),
    [
        (eight, 0.01, 1000, 0.1, 1.05),
        (there_and_back, 0.01, 500, 0.1, 1.25),
        *thorough([(line, 0.01, 1000, 0.05, 1.05), (eight, 1.0, 16, 0.5, 1.05)]),
        *thorough([(eight, 0.1, 1000, 0.1, 1.05)]),
    ],
)
def test_it_keeps_its_speed_and_its_path(path, spacing, count, within, slack):
    swarm, points = Counted(SWARM, seed=1), path(spacing * np.arange(count + 1))
    swarm.status()
    began = swarm.times[-1]
    swarm.follow(points[1:].tolist(), within=within, timeout=10 * spacing * count)
    seconds, trail = swarm.times[-1] - began, swarm.trail()
    assert seconds < slack * spacing * count / swarm.swarm.cruise_speed
    assert swarm.orders < 5 * seconds
    assert KDTree(trail).query(points)[0].max() < within
    fine = np.concatenate([np.linspace(a, b, round(spacing / 0.005)) for a, b in pairwise(points)])
    assert KDTree(fine).query(trail)[0].max() < within


def test_the_operators_node_takes_as_many():
    swarm, outcomes = Counted(SWARM, seed=1), []
    swarm.status()
    began, mux = swarm.times[-1], GoalMux(swarm.swarm, swarm._operator, swarm._send)
    orders = orders_along(swarm.swarm, line(np.linspace(0, 5, 1000)).tolist())
    mux.travel(orders, began, outcomes.append)
    left = []
    while not outcomes and swarm.times[-1] < began + 1.1 * 5 / swarm.swarm.cruise_speed:
        left.append(mux.journey.distance_remaining)
        swarm.run(0.05)
        mux.step(swarm.times[-1])
    assert [outcome.code for outcome in outcomes] == [Code.ARRIVED]
    assert (left[0], left[-1]) == pytest.approx((5, 0), abs=0.05)
    assert np.diff(left).max() < 0.01


def test_a_waypoint_that_robots_cannot_hit_so_exactly_is_passed_on_arrival():
    swarm = Counted(SWARM, seed=1)
    swarm.follow([(0.5, 0), (0.5, 0.5)], within=1e-6, timeout=20)
    assert KDTree(swarm.trail()).query([(0.5, 0), (0.5, 0.5)])[0].max() < 0.04


def at(x):
    return Overview(1, (x, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0)


def test_a_waypoint_that_is_left_out_still_turns_the_formation_and_changes_its_shape():
    swarm = make_swarm(SWARM | {"shapes": {"row": {"line": 1}}}).with_speeds()
    early = [(0, 0), Waypoint(0.01, 0, yaw=2, shape="row"), Waypoint(0.02, 0, yaw=0)]
    orders = orders_along(swarm, [*early, (0.03, 0), (5, 0), Waypoint(6, 0, yaw=1)])
    order = route.Route(swarm, orders, None).advance(at(0), arrived=False)
    assert (order.goal, order.yaw, order.shape) == ((5, 0, None), 0, "row")


def test_the_work_grows_as_the_waypoints_do(monkeypatch):
    swarm, looked_at, passes = make_swarm(SWARM).with_speeds(), [], route._passes
    monkeypatch.setattr(route, "_passes", lambda p, w: looked_at.append(len(p)) or passes(p, w))
    for count in (1000, 8000):
        looked_at.clear()
        orders = orders_along(swarm, line(np.linspace(0, 2, count)).tolist())
        way = route.Route(swarm, orders, 0.02)
        for x in np.linspace(0, 2, 20):
            way.advance(at(x), arrived=False)
        assert way.is_on_last_leg
        assert sum(looked_at) < 50 * count
