"""The datagrams that `check` gives are those that real agents send."""

from collections import Counter

import pytest

from mwnppac_ros.audit.check.review import review
from mwnppac_ros.protocol.messages import Masked
from support.protocol.network import running


@pytest.mark.parametrize(
    ("protocol", "seconds"),
    [
        ({"aggregation": "tree", "rate": 10}, 6),
        ({"aggregation": "tree", "rate": 0.5}, 20),
        ({"directions_per_step": "all"}, 4),
        ({"directions_per_step": 1, "steps_per_tick": 3, "rate": 3}, 3),
    ],
    ids=str,
)
def test_against_the_simulated_network(protocol, seconds):
    network = running("wheel", **protocol)
    network.run(1)
    network.tape.clear()
    network.run(seconds)
    sent = Counter(message.sender for message in network.tape if isinstance(message, Masked))
    said = review(network.swarm).traffic
    assert said.total == pytest.approx(sent.total() / seconds, rel=0.1)
    assert said.busiest == pytest.approx(max(sent.values()) / seconds, rel=0.1)
