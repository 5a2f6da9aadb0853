"""What the operator's node orders, and what it refuses, on a simulated network."""

import math
from dataclasses import replace

import pytest

from mwnppac_ros.commanding.goal_mux import VELOCITY_TIMEOUT, GoalMux
from mwnppac_ros.commanding.journey import Code
from mwnppac_ros.commanding.targets import Waypoint, order_to, orders_along
from mwnppac_ros.commanding.velocity_to_goal import VelocityToGoal
from mwnppac_ros.protocol.orders.book import ActiveOrders
from mwnppac_ros.protocol.orders.reports import Overview
from support.live.bases import in_line
from support.protocol.network import running
from support.protocol.orders import GO, active, give
from support.swarms import make_swarm

BOXED = in_line(None, workspace={"min": [-9, -9], "max": [9, 9]}, cruise_speed=0.5, turn_rate=0.4)
STILL = Overview(1, (1.0, 2.0, 3.0), (0.0, 0.0, 0.0), math.pi / 2)


def led(linear, turn=0.0, seen=STILL, swarm=None, body=True):
    """Return the order after a minute in which the formation has not moved."""
    to_goal = VelocityToGoal(swarm or make_swarm(BOXED), seen)
    return [to_goal.lead(seen, linear, turn, 0.1, body=body) for _ in range(600)][-1]


def test_a_blocked_formation_builds_up_no_way_to_go():
    order = led((100.0, 0.0, 0.0), turn=100.0)
    assert order.goal[:2] == pytest.approx((1, 2.9))
    assert order.yaw - STILL.heading == pytest.approx(0.74)
    assert order.goal[2] is None


def test_velocities_in_the_shared_frame_upward_and_at_the_fence():
    assert led((0.5, 0.0, 0.0), body=False).goal[:2] == pytest.approx((1.9, 2))
    assert led((0.0, 0.0, -0.5)).goal == pytest.approx((1, 2, 2.1))
    assert led((0.5, 0.0, 0.0), seen=STILL._replace(centroid=(0.0, 8.8, 0.0))).goal[1] == 9
    assert led((0.5, 0.0, 0.0), 1.0, swarm=replace(make_swarm(BOXED), turn_rate=None)).yaw is None


@pytest.mark.parametrize(
    ("waypoint", "words"),
    [
        ((math.nan, 0), "finite"),
        ((0, 0, math.nan), "finite"),
        (("1", 0), "finite"),
        (Waypoint(0, 0, yaw=math.inf), "finite"),
        ((0, 10), r"outside the workspace .* Give y from -9 to 9\."),
        ((0, 0, 1e300), "is beyond"),
        (Waypoint(0, 0, shape="vee"), "'vee' is an unknown shape. Add `shapes`"),
        ((1,), "waypoint 2: is not a pose"),
        (7, "waypoint 2: is not a pose"),
    ],
)
def test_a_bad_waypoint_is_refused(waypoint, words):
    with pytest.raises(ValueError, match=words):
        orders_along(make_swarm(BOXED), [(0, 0), waypoint])


def test_a_swarm_with_no_turn_rate_takes_no_yaw():
    with pytest.raises(ValueError, match="cannot turn"):
        order_to(replace(make_swarm(BOXED), turn_rate=None), Waypoint(0, 0, yaw=1))


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("--yaw=nan", "radians"),
        ("--yaw=90", "radians"),
        ("--shape=vee", "unknown shape"),
        ("--speed=0", "m/s"),
    ],
)
def test_the_command_refuses_before_it_connects(mwnppac, bundles, tmp_path, words, refusal):
    bundles(BOXED)
    code, out, errors = mwnppac("goal", 1, 1, words, "--bundle", tmp_path / "bundles")
    assert (code, out, refusal in errors) == (2, "", True)


class Bridge:
    """A `GoalMux` on a network whose robots do not steer."""

    def __init__(self):
        self.network = network = running("triangle")
        self.operator = network.connect(follow=True)
        self.mux = GoalMux(network.swarm, self.operator, network.give)
        self.outcomes = []
        network.run(1)

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.network.run(0.05)
            self.mux.step(self.network.now)
        self.network.run(0.01)
        return active(self.network)

    def travel(self):
        self.mux.travel([GO], self.network.now, self.outcomes.append)


def test_a_stream_of_velocities_that_ends_leaves_no_goal():
    bridge = Bridge()
    bridge.mux.drive((0.3, 0.0, 0.0), 0.0, bridge.network.now, body=True)
    assert bridge.run(VELOCITY_TIMEOUT - 0.1).goal is not None
    assert bridge.run(0.2) == ActiveOrders(None)


def test_a_journey_that_is_held_up_names_the_robot_and_leaves_no_goal():
    bridge = Bridge()
    bridge.network.reported["r2"]["fault"] = "it is blocked"
    bridge.travel()
    assert (bridge.run(4).goal, bridge.outcomes) == (GO.goal, [])
    assert bridge.run(2) == ActiveOrders(None)
    assert bridge.outcomes == [(Code.HELD_UP, {"r2": "not steering: it is blocked"})]


def test_a_journey_that_nobody_takes_does_not_start_later():
    bridge = Bridge()
    bridge.network.split(["operator"])
    bridge.travel()
    bridge.run(6)
    bridge.network.split(["operator"], by=-1)
    assert [outcome.code for outcome in bridge.outcomes] == [Code.UNCONFIRMED]
    assert bridge.run(2) == ActiveOrders(None)


def test_the_node_does_not_take_back_another_operators_goal():
    bridge = Bridge()
    bridge.travel()
    bridge.run(1)
    give(bridge.network, replace(GO, goal=(1.0, 1.0, 1.0)))
    bridge.network.reconnect(bridge.operator)
    assert bridge.run(2).goal == (1, 1, 1)
    assert [outcome.code for outcome in bridge.outcomes] == [Code.REPLACED]
