"""A few schedules of the campaign on whole robots, and bugs that it must catch."""

from collections import Counter
from dataclasses import replace

import pytest

from mwnppac_ros.control.controller import Controller
from mwnppac_ros.protocol.orders.book import Continuity, OrderBook
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.robot.core import RobotCore
from support.fleet import Disk
from support.order_faults import run_schedule
from support.protocol.faults import ScheduleFailedError


def test_orders_and_centroids_hold_through_faults():
    counts = sum((run_schedule(seed)[0] for seed in range(8)), Counter())
    assert counts["commands that had to be zero"] > 100 < counts["commands to move"]
    assert counts["confirmations of a stop"] > 10 < counts["centroids of a subset"]


@pytest.mark.parametrize("seed", [9121, 9573])
def test_a_stop_that_has_ended_is_not_sent_again_once_its_resume_is_forgotten(seed):
    counts = run_schedule(seed)[0]
    assert counts["orders: resume"] + counts["orders: stop"] > 8  # More than a robot keeps.


def test_reports_do_not_circle_when_a_restart_closes_their_way_back_into_a_loop():
    assert run_schedule(2274)[0]["events: swap"]


def a_resume_lifts_every_stop(patch):
    give = Operator.give
    patch.setattr(Operator, "give", lambda *given, within, began: give(*given, within=within))


def a_stop_is_not_stored(patch):
    patch.setattr(Disk, "write_stop", lambda *_: None)


def a_restarted_robot_goes_on(patch):
    take = OrderBook.take_continuity
    patch.setattr(
        OrderBook, "take_continuity", lambda book, _, *rest: take(book, Continuity.GOING, *rest)
    )


def the_first_goal_is_kept(patch):
    steer = Controller.steer

    def stubborn(controller, pose, orders, now, **options):
        goal = vars(controller).setdefault("first_goal", orders.goal)
        return steer(controller, pose, orders._replace(goal=goal), now, **options)

    patch.setattr(Controller, "steer", stubborn)


def a_pose_is_a_centimetre_off(patch):
    sample = RobotCore.sample

    def shifted(core, now):
        pose = sample(core, now)
        return pose if isinstance(pose, str) else replace(pose, position=(*pose.position[:2], 0.01))

    patch.setattr(RobotCore, "sample", shifted)


def stops_are_not_passed_on(patch):
    patch.setattr(OrderBook, "standing", {})


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [
        (a_resume_lifts_every_stop, "moves after"),
        (a_stop_is_not_stored, "moves after"),
        (a_restarted_robot_goes_on, "moves though all were without power"),
        (the_first_goal_is_kept, "though it has confirmed"),
        (a_pose_is_a_centimetre_off, "is wrong by 0.01 m"),
        (stops_are_not_passed_on, "centroids did not come back"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, complaint):
    plant(monkeypatch)
    with pytest.raises(ScheduleFailedError, match=complaint):
        list(map(run_schedule, range(200)))
