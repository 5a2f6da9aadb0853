"""The step clock moves from robot to robot."""

from itertools import pairwise

import pytest

from mwnppac_ros.protocol.messages import Masked, Tick
from support.protocol.network import running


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


def test_a_clock_does_not_wait_out_an_epoch_whose_number_another_took_first():
    network = running("five", roster="elastic")

    def overtake(message, name):
        if isinstance(message, Tick):
            network.tamper = None
            rival = network.tick_for(network.names[1:], clock="r2", epoch=message.epoch)
            for other in ("r3", "r4", "r5", "r1"):
                network.after(0, network.deliver, rival, other)
        return (message,)

    network.tamper = overtake
    assert network.run_until(lambda: network.tamper is None, within=1)
    assert network.run_until_published(network.names, within=0.5)
