"""`aggregation: tree` on the simulated network, which checks every centroid that is published."""

import math
from collections import Counter

import numpy as np
import pytest

from mwnppac_ros.protocol.epochs.openings import Openings, batch_epochs
from mwnppac_ros.protocol.messages import DropReason, Kind, Masked
from support.protocol.network import GRAPHS, running
from support.protocol.orders import without
from support.protocol.watch import no_secret_used_twice

OF_EPOCHS = (Kind.STATE, Kind.ASK, Kind.ANSWER, Kind.OPENINGS, Kind.ASK_OPENINGS)


def tree(graph="wheel", **protocol):
    return running(graph, aggregation="tree", **{"rate": 10} | protocol)


def rates(network, seconds):
    counts = Counter(published.name for published in network.run(seconds))
    return [counts[name] / seconds for name in network.names]


def losing(network, kind, receiver):
    def lose(message, name):
        lost = isinstance(message, Masked) and message.kind == kind and name == receiver
        return () if lost else (message,)

    network.tamper = lose


@pytest.mark.parametrize("graph", GRAPHS)
def test_an_epoch_is_one_sum_up_and_one_mean_down_per_robot(graph):
    network = tree(graph)
    network.run(1)
    network.tape.clear()
    dropped, batch = network.dropped(), batch_epochs(network.swarm)
    assert rates(network, 2 * batch / 10) == pytest.approx([10] * len(network.names))
    sent = Counter(m.kind for m in network.tape if isinstance(m, Masked) and m.kind in OF_EPOCHS)
    assert sent == {
        Kind.STATE: 2 * batch * 2 * (len(network.names) - 1),
        Kind.OPENINGS: 2 * 2 * len(network.swarm.edges),
    }
    assert network.dropped() == dropped


def test_at_a_fifth_lost_five_robots_still_publish_seven_a_second():
    network = tree()
    network.loss = 0.2
    with no_secret_used_twice():
        assert min(rates(network, 20)) >= 7


@pytest.mark.parametrize("receiver", ["r1", "r3"])
def test_a_lost_batch_is_asked_for_before_it_is_needed(receiver):
    network = tree()
    batch = batch_epochs(network.swarm)
    network.run_until(lambda: network.agents["r1"].epochs.last_epoch % batch == batch - 1, 3)
    losing(network, Kind.OPENINGS, receiver)
    network.run(0.2)
    network.tamper = None
    assert min(rates(network, 3)) == 10
    assert any(isinstance(m, Masked) and m.kind == Kind.ASK_OPENINGS for m in network.tape)


def test_without_its_openings_a_robot_sends_no_sum():
    network = tree()
    losing(network, Kind.OPENINGS, "r3")
    network.run(2.5 * batch_epochs(network.swarm) / 10)
    network.tape.clear()
    assert network.run(2) == []
    sums = [m for m in network.tape if isinstance(m, Masked) and m.kind in OF_EPOCHS[:3]]
    assert {m.sender for m in sums} == set(network.names) - {"r3"}
    network.tamper = None
    assert network.run_until_published(network.names, within=2)


def test_masks_that_do_not_cancel_publish_nothing(monkeypatch):
    """The ends of r2-r3, which is off the tree, take the openings of two different epochs."""
    network, receive = tree(), Openings.receive

    def shifted(self, link, message, data):
        if (message.sender, message.receiver) == ("r2", "r3") and data:
            data = np.roll(np.frombuffer(data), len(data) // 8 // self._epochs).tobytes()
        return receive(self, link, message, data)

    monkeypatch.setattr(Openings, "receive", shifted)
    network.run(2.5 * batch_epochs(network.swarm) / 10)
    before = network.agents["r1"].epochs.last_epoch
    assert network.run(2) == []
    assert network.agents["r1"].epochs.last_epoch > before + 10
    monkeypatch.undo()
    assert network.run_until_published(network.names, within=4)


@pytest.mark.parametrize(
    ("kind", "offset", "size"),
    [(Kind.OPENINGS, 0, 8), (Kind.OPENINGS, 1, None), (Kind.ASK_OPENINGS, 0, 8)],
)
def test_a_malformed_batch_is_counted(kind, offset, size):
    network = tree()
    sound = next(m for m in network.tape if isinstance(m, Masked) and m.kind == Kind.OPENINGS)
    link = network.agents["r2"].epochs.neighbours.links["r3"]
    data = bytes(size or len(sound.sealed) - 16)
    network.deliver(link.seal(kind, 50 * batch_epochs(network.swarm) + offset, 0, 0, 0, data), "r3")
    assert network.agents["r3"].dropped[DropReason.MALFORMED] == 1


def test_a_sum_from_off_the_tree_is_not_added():
    network = tree()
    receiver = network.agents["r3"]
    tick, link = receiver.epochs.newest.tick, network.agents["r2"].epochs.neighbours.links["r3"]
    sound = next(m for m in network.tape if isinstance(m, Masked) and m.kind == Kind.STATE)
    data = np.full((len(sound.sealed) - 16) // 8, math.pi).tobytes()
    network.deliver(link.seal(Kind.STATE, tick.epoch, 1, tick.plan, 0, data), "r3")
    assert receiver.dropped[DropReason.MISMATCHED] == 1


def test_requests_for_far_batches_fill_no_table():
    network = tree()
    link = network.agents["r2"].epochs.neighbours.links["r3"]
    for number in range(100, 200):
        first = number * batch_epochs(network.swarm)
        network.deliver(link.seal(Kind.ASK_OPENINGS, first, 0, 0, 0, b""), "r3")
    assert len(network.agents["r3"].epochs._aggregation._openings._batches) < 10
    assert network.run_until_published(network.names, within=1)


@pytest.mark.parametrize("by", ["order", "itself"])
def test_one_robot_comes_back_as_another_goes(by):
    """Both rosters have the same numbered edges, and r2 the same neighbours, in another place."""
    network = tree("six", roster="fixed" if by == "order" else "elastic")
    for back, gone in (((), "r3"), (("r3",), "r1")):
        if by == "order":
            network.command(without(gone))
        else:
            network.kill(gone)
            network.start(*back)
        assert network.run_until_published([n for n in network.names if n != gone], within=4)
