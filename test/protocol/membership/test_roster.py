"""Who takes part: fixed and elastic rosters through deaths, outages and partitions."""

import itertools

import pytest

from mwnppac_ros.protocol.membership.roster import objection
from mwnppac_ros.protocol.messages import Masked
from support.protocol.network import GRAPHS, Network, provisioned, running
from support.protocol.referee import obeys_rules

EVERYONE = ("r1", "r2", "r3", "r4", "r5")


def rosters(published):
    return {p.estimate.roster for p in published}


def but(*names):
    return tuple(name for name in EVERYONE if name not in names)


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_rules_on_every_subset(graph, roster):
    swarm = provisioned(graph, roster=roster)[0].swarm
    for size, without in itertools.product(range(len(swarm.names) + 1), [set(), {"r2"}]):
        for subset in itertools.combinations(swarm.names, size):
            assert (not objection(swarm, subset, without)) == obeys_rules(swarm, subset, without)


@pytest.mark.parametrize(
    ("graph", "roster", "proposed"),
    [
        ("five", "fixed", ("r2", "r3", "r4", "r5")),
        ("five", "elastic", ("r2", "r3")),
        ("six", "elastic", ("r2", "r4", "r5", "r6")),  # Three would have one neighbour each.
        ("ring", "elastic", ("r2", "r3", "r4", "r5")),
        ("five", "elastic", ("r3", "r2", "r4")),
        ("five", "elastic", ("r2", "r3", "r3", "r4")),
    ],
)
def test_each_robot_refuses_a_tick_with_a_bad_roster(graph, roster, proposed):
    network = running(graph, roster=roster)
    tick = network.tick_for(proposed, clock="r1")
    for name in set(proposed):
        agent, sender = network.agents[name], network.swarm.neighbours[name][0]
        assert network.hand(tick, sender, name) == []
        assert agent.dropped["refused"] == 1
    good = network.sealed(
        network.tick_for(network.names, clock="r1"), network.swarm.neighbours["r2"][0], "r2"
    )
    assert isinstance(network.agents["r2"].receive(good, network.clock("r2"))[0], Masked)


@pytest.mark.parametrize("victim", EVERYONE)
def test_a_fixed_swarm_waits_for_a_dead_robot(victim):
    network = running()
    network.kill(victim)
    network.run(0.1)
    assert network.run(4) == []
    assert {m.verdict.waiting for m in network.agents.values()} == {
        f"waiting for {victim} (silent)"
    }
    network.start(victim)
    assert network.run_until_published(EVERYONE, within=2)


@pytest.mark.parametrize("victim", EVERYONE)
def test_an_elastic_swarm_goes_on_without_a_dead_robot(victim):
    network = running("five", roster="elastic")
    network.kill(victim)
    assert network.run_until_published(but(victim), within=3)
    assert [name for name, m in network.agents.items() if m.runs_clock] == [but(victim)[0]]
    network.start(victim)
    assert network.run_until_published(EVERYONE, within=2)


@pytest.mark.parametrize(("roster", "meanwhile"), [("fixed", set()), ("elastic", {but("r1")})])
def test_a_robot_without_a_pose(roster, meanwhile):
    network = running(roster=roster)
    network.pose_problems["r1"] = "its pose is stale"
    network.run(0.1)
    assert network.run(1) == []
    assert network.agents["r3"].verdict.waiting == "waiting for r1 (its pose is stale)"
    assert rosters(network.run(2)) == meanwhile
    network.pose_problems.clear()
    assert network.run_until_published(EVERYONE, within=1)


def test_a_robot_with_too_few_live_neighbours_is_left_out_and_says_so():
    network = running("bowtie", roster="elastic")
    network.kill("r5")
    assert network.run_until_published(("r1", "r2", "r3"), within=3)
    network.run(0.2)
    assert network.agents["r4"].verdict.waiting == "left out: too few live neighbours"


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
@pytest.mark.parametrize("order", ["12345", "54321", "35142"])
def test_robots_start_in_any_order_and_the_late_are_waited_for(order, roster):
    network = Network(*provisioned(roster=roster, directions_per_step="all"))
    for digit in order:
        assert network.run(2.5) == []
        network.start(f"r{digit}")
    assert network.run_until_published(EVERYONE, within=1)
    assert rosters(network.published) == {EVERYONE}


def test_the_wait_at_start_ends():
    network = Network(*provisioned(roster="elastic", start_wait=4))
    network.start(*but("r1"))
    assert network.run(4) == []
    assert network.agents["r2"].verdict.waiting == "waiting for r1 (never heard)"
    assert network.run_until_published(but("r1"), within=1)


def test_a_restart_does_not_wait_again_for_a_robot_that_is_left_out():
    network = running("five", roster="elastic")
    network.kill("r5")
    network.run(2.5)
    network.start("r1")
    assert network.run_until_published(but("r5"), within=1.2)


@pytest.mark.parametrize("seconds", [1.0, 1.6, 10.0])
@pytest.mark.parametrize("outage", ["network", "processes", "poses"])
def test_an_outage_for_everyone_leaves_nobody_out_although_they_return_one_by_one(outage, seconds):
    network = running("five", roster="elastic")
    for number, name in enumerate(EVERYONE):
        span = seconds + 0.25 * number
        if outage == "network":
            network.split([name])
            network.after(span, network.split, [name], -1)
        elif outage == "processes":
            network.pause(name, span)
        else:
            network.pose_problems[name] = "its pose is stale"
            network.after(span, network.pose_problems.pop, name)
    network.run(seconds + 1)
    assert network.run_until_published(EVERYONE, within=2)
    assert rosters(network.published) == {EVERYONE}


@pytest.mark.parametrize("minority", [("r1", "r2"), ("r4", "r5"), ("r3",)])
def test_in_a_partition_only_the_majority_publishes_and_then_it_heals(minority):
    network = running("five", roster="elastic")
    network.split(minority)
    network.run(0.1)
    published = network.run(4)
    assert rosters(published) == {but(*minority)}
    assert {p.name for p in published} == set(but(*minority))
    assert all(network.agents[name].verdict.waiting for name in minority)
    network.split(minority, by=-1)
    assert network.run_until_published(EVERYONE, within=2)


def test_beats_that_queued_up_during_a_pause_do_not_count_as_time_in_touch():
    network = running("five", roster="elastic")
    network.latency = 0.25
    network.run(1)
    network.pause("r4", 3.0)
    network.pause("r5", 3.0)
    network.run(0.3)
    for name in but("r4", "r5"):
        network.pause(name, 2.0)
    network.latency = 0.001
    network.run(4)
    assert network.run_until_published(EVERYONE, within=1)
    assert rosters(network.published) == {EVERYONE}
