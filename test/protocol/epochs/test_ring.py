"""Epochs whose later steps keep to a ring. The house's edge r3-r4 is off it."""

import pytest

from mwnppac_ros.protocol.messages import Kind, Masked
from support.protocol.network import running


def on_the_chord(message):
    return isinstance(message, Masked) and {message.sender, message.receiver} == {"r3", "r4"}


def test_the_chord_carries_a_mask_in_every_epoch_and_nothing_else():
    network = running("house")
    first = len(network.tape)
    epochs = {published.estimate.epoch for published in network.run(1)}
    sent = list(filter(on_the_chord, network.tape[first:]))
    assert {message.step for message in sent} == {0}
    assert {message.epoch for message in sent} == epochs


def test_a_mask_lost_on_the_chord_is_repaired_after_its_sender_has_moved_on():
    network, reached = running("house", directions_per_step=1, ring=True), []

    def lose(message, name):
        if on_the_chord(message) and name == "r3":
            reached.append(network.agents["r4"].epochs.newest.step)
            return () if message.kind == Kind.STATE else (message,)
        return (message,)

    network.tamper = lose
    epochs = [p.estimate.epoch for p in network.run(2) if p.name == "r3"]
    assert max(reached) >= 2
    assert len(epochs) >= 8
    assert epochs == list(range(epochs[0], epochs[-1] + 1))


@pytest.mark.parametrize(
    ("allowed", "ring"),
    [(True, (0, 1, 2, 3, 4)), (True, (2, 3, 4)), (True, (0, 1, 3, 2, 0)), (False, (0, 1, 3, 4, 2))],
    ids=["no such edge", "not everyone", "one twice", "switched off"],
)
def test_a_tick_with_a_wrong_ring_is_refused(allowed, ring):
    network = running("house", ring=allowed)
    agent, tick = network.agents["r2"], network.tick_for(network.names, clock="r1", ring=ring)
    assert network.hand(tick, "r1", "r2") == []
    assert agent.dropped["refused"] == 1


def test_a_later_step_on_the_chord_is_dropped():
    network = running("house")
    epoch, link = network.agents["r3"].epochs.newest, network.agents["r4"].epochs.neighbours.links
    tick, size = epoch.tick, epoch.state.nbytes
    network.deliver(link["r3"].seal(Kind.STATE, tick.epoch, 1, tick.plan, 0, bytes(size)), "r3")
    assert network.agents["r3"].dropped["mismatched"] == 1
