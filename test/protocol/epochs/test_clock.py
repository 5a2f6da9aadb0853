"""The step clock moves from robot to robot."""

from itertools import pairwise

import pytest

from mwnppac_ros.protocol.messages import Kind, Masked, Tick
from support.protocol.network import running
from support.protocol.traffic import TAG_BYTES


@pytest.mark.parametrize("steps_per_tick", [1, "all"])
def test_the_clock_fails_over_twice(steps_per_tick):
    network = running("five", roster="elastic", steps_per_tick=steps_per_tick)
    for dead in (1, 2):
        network.kill(f"r{dead}")
        assert network.run_until_published(network.names[dead:], within=3)


@pytest.mark.parametrize("seed", range(8))
def test_the_first_robot_takes_the_clock_back_without_a_stall(seed):
    network = running("four", seed=seed, roster="elastic", rate=10)
    network.latency, network.jitter = 0.003, 0.004
    network.kill("r1")
    network.run(2.2 + 0.013 * seed)
    network.start("r1")
    published = [p for p in network.run(2) if p.name == "r3"]
    assert published[-1].estimate.roster == network.names
    assert max(later.at - earlier.at for earlier, later in pairwise(published)) < 0.3


@pytest.mark.parametrize("steps_per_tick", [1, "all"])
def test_two_clocks_at_once_share_the_rate(steps_per_tick):
    network = running(steps_per_tick=steps_per_tick)
    network.rival_clocks.add("r4")
    network.jitter = 0.03
    first = len(network.tape)
    assert 15 <= sum(p.name == "r2" for p in network.run(6)) <= 31
    assert {m.clock for m in network.tape[first:] if isinstance(m, Tick)} == {"r1", "r4"}


def test_no_step_is_sent_before_its_tick():
    released = {}
    for message in running(steps_per_tick=2, directions_per_step=1).tape:
        if isinstance(message, Tick):
            assert message.step <= released.get(message.epoch, -1) + 2
            released[message.epoch] = message.step
        elif isinstance(message, Masked) and message.epoch:
            assert message.step <= released[message.epoch]
    assert released[1] == 10


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
def test_the_host_is_stopped_for_ten_seconds(roster):
    network = running(roster=roster)
    network.pause("r1", 10)
    network.run(10)
    assert network.run_until_published(network.names, within=2)


def test_an_epoch_whose_number_another_clock_took_first_is_given_up():
    network = running("five", roster="elastic")

    def overtake(message, name):
        if getattr(message, "kind", 0) == Kind.STATE:
            network.tamper = None
            rival = network.tick_for(network.names[1:], clock="r2", epoch=message.epoch)
            for other in ("r3", "r4", "r5", "r1"):
                network.after(0, network.deliver, network.sealed(rival, "r2", other), other)
        return (message,)

    network.tamper = overtake
    assert network.run_until(lambda: network.tamper is None, within=1)
    assert network.run_until_published(network.names, within=1.5)


def test_ticks_go_down_a_tree_and_carry_their_plan_once():
    network = running("six")
    network.run(1)
    ticks = [m for m in network.tape if isinstance(m, Masked) and m.kind == Kind.TICK]
    last = [m for m in ticks if m.epoch == ticks[-1].epoch - 1]
    assert sorted(m.receiver for m in last) == list(network.names[1:])
    assert {len(m.sealed) for m in last} == {TAG_BYTES}
    assert len(ticks[0].sealed) > 100


@pytest.mark.parametrize("steps_per_tick", [1, "all"])
def test_a_robot_that_gets_only_a_repeat_of_its_plan_and_no_tick_misses_no_epoch(steps_per_tick):
    network = running(steps_per_tick=steps_per_tick)
    plans = []

    def lose(message, name):
        if getattr(message, "kind", None) != Kind.TICK or name != "r3":
            return (message,)
        if len(message.sealed) == TAG_BYTES:
            return ()
        plans.append(message)
        return (message,) if len(plans) > 1 else ()

    network.tamper = lose
    network.start("r5")  # A new session makes a new plan.
    assert network.run_until_published(network.names, within=1.5)
    assert len(plans) >= 2
    epochs = [p.estimate.epoch for p in network.run(2) if p.name == "r3"]
    assert epochs[:9] == list(range(epochs[0], epochs[0] + 9))


def test_a_rival_tick_with_the_same_number_and_without_this_robot_is_ignored():
    network = running(roster="elastic", steps_per_tick=1)
    agent = network.agents["r2"]
    own, others = agent.epochs.newest.tick, ("r1", "r3", "r4", "r5")
    rival = network.tick_for(others, clock="r1", epoch=own.epoch, step=own.step + 1)
    assert network.hand(rival, "r1", "r2") == []
    assert agent.epochs.newest.tick == own
