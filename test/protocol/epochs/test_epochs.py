"""Epochs over bad links. The network itself checks that each centroid is exact."""

import pytest

from mwnppac_ros.protocol.messages import Kind, Masked, Tick
from support.protocol.network import Network, provisioned, running


def epochs(published, name="r3"):
    return [p.estimate.epoch for p in published if p.name == name]


@pytest.mark.parametrize(
    "settings",
    [
        {"directions_per_step": 1},
        {"directions_per_step": 1, "steps_per_tick": 1},
        {"directions_per_step": 2, "steps_per_tick": 4, "roster": "elastic"},
        {"links": "clear"},
        {"opening": "paper"},
    ],
    ids=str,
)
def test_a_healthy_swarm_keeps_its_rate_and_drops_nothing(settings):
    network = running(rate=10, **settings)
    network.jitter = 0.002
    before = network.dropped()
    published = network.run(2)
    for name in network.names:
        assert len(epochs(published, name)) in (19, 20, 21)
    assert network.dropped() == before


def test_a_slow_network_drops_nothing_either():
    network = running()
    network.latency = network.jitter = 0.03
    network.run(2)
    before = network.dropped()
    assert epochs(network.run(3))
    assert network.dropped() == before


def test_the_papers_gains_run_too():
    network = Network(*provisioned("triangle", gains="paper", directions_per_step="all", rate=0.1))
    network.start(*network.names)
    assert network.run_until_published(network.names, within=10)
    assert network.published[0].estimate.steps > 100


@pytest.mark.parametrize("rate", [0.4, 3, 20])
def test_the_rate_is_a_limit_also_after_a_gap(rate):
    network = running("triangle", rate=rate)
    network.pause("r1", 3)
    network.run(3)
    assert 5 * rate * 0.8 - 1 <= len(epochs(network.run(5))) <= 5 * rate + 1


def test_messages_that_come_before_their_tick_are_kept():
    network = running()

    def late_ticks(message, name):
        if isinstance(message, Tick) and name == "r3":
            network.after(0.01, network.deliver, message, name)
            return ()
        return (message,)

    network.tamper = late_ticks
    first, before = len(network.tape), network.dropped()
    assert len(epochs(network.run(1.1))) == 5
    assert not any(isinstance(m, Masked) and m.kind == Kind.ASK for m in network.tape[first:])
    assert network.dropped() == before


def test_polls_are_quick_only_for_the_clock_and_after_a_loss():
    network = running()

    def periods():
        return [agent.poll_period(network.clock(n)) for n, agent in network.agents.items()]

    network.run(6)
    assert periods() == pytest.approx([0.02] + [0.1] * 4)
    network.loss = 0.2
    network.run(3)
    assert periods() == [0.02] * 5


def test_messages_that_come_twice_change_nothing():
    network, quiet = running(), running()
    network.duplication = 1.0
    assert network.run(1) == quiet.run(1) != []
    assert network.dropped()["replayed"] > 100


def test_a_lost_message_is_asked_for_within_its_epoch():
    network = running()
    network.tamper = lambda m, name: (
        () if getattr(m, "kind", 0) == Kind.STATE and name == "r3" else (m,)
    )
    numbers = epochs(network.run(2))
    assert len(numbers) >= 8
    assert numbers == list(range(numbers[0], numbers[-1] + 1))


def test_an_epoch_that_cannot_finish_publishes_nothing_and_the_next_starts():
    network = running()
    doomed = network.published[-1].estimate.epoch + 2

    def starve(message, name):
        lost = isinstance(message, Masked) and (message.epoch, message.step) == (doomed, 0)
        return () if lost and name == "r3" else (message,)

    network.tamper = starve
    published = network.run(2)
    for name in network.names:
        assert epochs(published, name)[:2] == [doomed - 1, doomed + 1]


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
def test_a_fifth_of_all_packets_lost(roster):
    network = running(roster=roster, rate=10, directions_per_step=1)
    network.loss = 0.2
    published = network.run(10)
    assert {p.estimate.roster for p in published} == {network.names}
    assert min(len(epochs(published, name)) for name in network.names) >= 15


def test_a_pause_inside_an_epoch_keeps_the_samples_true_age():
    network = running()

    def freeze(message, name):
        if getattr(message, "kind", 0) == Kind.STATE and message.step == 2 and name == "r3":
            network.pause("r3", 0.5)
            network.tamper = None
        return (message,)

    network.tamper = freeze
    late = next(p for p in network.run(1) if p.name == "r3")
    offset = network.clock("r3") - network.now
    assert late.at + offset - late.estimate.sampled == pytest.approx(0.5, abs=0.02)
