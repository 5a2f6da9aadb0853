"""Whole robots on slow and poor links, and what `status` says of those."""

import json

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.protocol.links.quality import Trouble
from mwnppac_ros.protocol.messages import Masked
from mwnppac_ros.simulation import network
from support.closed_loop import formation, ring
from support.operated import Visitor, lined_up
from support.whole_swarm import WholeSwarm


def slow_swarm(monkeypatch, latency, aggregation, **defaults):
    monkeypatch.setattr(network, "LATENCY", latency)
    edges = [[f"r{k}", f"r{(k + 1) % 5}"] for k in range(5)]
    document = formation(ring(5), (2, 0), **defaults) | {"edges": edges, "stretch": 1.5}
    return WholeSwarm(document | {"protocol": {"aggregation": aggregation}})


def reasons_over(swarm, seconds):
    return {swarm.run(0.05).cores["r1"].controller.reason for _ in range(20 * seconds)}


def drop_large_frames(swarm, *edges):
    deliver = swarm.network.deliver

    def picky(sender, receiver, message):
        on_edge = isinstance(message, Masked) and {sender, receiver} in edges
        if not (on_edge and len(message.sealed) > 900):
            deliver(sender, receiver, message)

    swarm.network.deliver = picky


def test_robots_steer_through_slow_epochs_and_do_not_overshoot(monkeypatch):
    swarm = slow_swarm(monkeypatch, 0.45, "tree").run(8)
    assert reasons_over(swarm, 5) == {None}
    assert swarm.cores["r1"].estimate.epoch_time > 2
    swarm.run(25, until=lambda: swarm.positions[:, 0].mean() > 2.02)
    assert max(swarm.off_place((2, 0)).values()) < 0.03


def test_an_estimate_timeout_of_ones_own_is_not_stretched(monkeypatch):
    swarm = slow_swarm(monkeypatch, 0.45, "tree", estimate_timeout=1).run(8)
    assert StopReason.NO_CENTROID in reasons_over(swarm, 3)


def test_a_robot_does_not_steer_by_epochs_that_are_too_slow_and_says_why(monkeypatch):
    swarm = slow_swarm(monkeypatch, 0.35, "consensus").run(8)
    assert reasons_over(swarm, 5) == {StopReason.NO_CENTROID}
    core = swarm.cores["r1"]
    assert core.estimate.epoch_time > 3
    assert core.condition(swarm.now).why.endswith("since the links are too slow for so many steps")
    assert set(core.report(swarm.now).poor_links.values()) == {"is slow: a round trip takes 0.7 s"}


def test_status_shows_a_poor_link_and_blames_one_that_has_no_way_around(operated, mwnppac):
    swarm = operated(lined_up()).run(1)
    a, b = swarm.swarm.edges[0]
    drop_large_frames(swarm, {a, b})
    swarm.run(4)
    code, said, _ = mwnppac("status")
    assert (code, said.count("The link")) == (0, 1)
    assert f"The link between {a} and {b} {Trouble.LOSES}." in said
    assert json.loads(mwnppac("status", "--json")[1])["poor_links"] == [[a, b, Trouble.LOSES]]

    drop_large_frames(swarm, *({a, other} for other in swarm.swarm.neighbours[a]))
    swarm.run(6)
    code, said, _ = mwnppac("status", "--timeout", "1")
    assert code == 1
    assert f"no epoch has finished lately, since the link between {a} and {b} loses" in said


def test_status_hears_far_robots_through_one_gateway_on_slow_links(monkeypatch):
    swarm = slow_swarm(monkeypatch, 0.45, "tree").run(8)
    deliver = swarm.network.deliver

    def only_r0_is_in_reach(sender, receiver, message):
        if OPERATOR not in (sender, receiver) or "r0" in (sender, receiver):
            deliver(sender, receiver, message)

    swarm.network.deliver = only_r0_is_in_reach
    with Visitor(swarm) as operator:
        assert {robot.state for robot in operator.status().robots.values()} == {"running"}
        swarm.kill("r2")
        swarm.run(4)
        assert operator.status().robots["r2"].state == "missing"
