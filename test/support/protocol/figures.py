"""Traffic and times to recover, of real agents in simulated time."""

from collections import Counter
from itertools import pairwise

from mwnppac_ros.protocol.messages import Masked
from support.protocol.network import Network, provisioned
from support.protocol.referee import BrokenInvariantError

PATIENCE = 20.0


def started(graph, seed=0, **protocol):
    """Return a network that runs, at a random point of its beats. Nobody hears its heartbeats."""
    network = Network(*provisioned(graph, **protocol), seed=seed)
    network.start(*network.names)
    network.overheard = False
    time_to_publish(network, network.names)
    network.run(0.5 + network.random.uniform(0, network.swarm.wait))
    return network


def time_to_publish(network, roster):
    """Return how long it takes until all of `roster` have its centroid, from poses after now."""
    began = network.now
    if not network.run_until_published(roster, within=PATIENCE):
        raise BrokenInvariantError(f"no centroid within {PATIENCE} s")
    return network.now - began


def datagrams(network, seconds):
    """Return how many a second a robot sends on average, and how many the busiest does."""
    network.tape.clear()
    network.run(seconds)
    sent = Counter(message.sender for message in network.tape if isinstance(message, Masked))
    return sent.total() / len(network.names) / seconds, max(sent.values()) / seconds


def death_and_restart(network, victim):
    """Return the time to a centroid without a robot, and from its restart to one with it."""
    network.kill(victim)
    without = time_to_publish(network, [name for name in network.names if name != victim])
    network.run(network.random.uniform(0, 0.5))
    network.start(victim)
    return without, time_to_publish(network, network.names)


def broken_link(network, edge):
    """Return the time to the whole swarm's centroid once an edge passes nothing."""
    network.cuts.update([edge, edge[::-1]])
    took = time_to_publish(network, network.names)
    # An edge off the tree is missed only later, so the longest gap after that counts too.
    first = len(network.published) - 1
    network.run(2 * network.swarm.wait)
    time_to_publish(network, network.names)
    times = [p.at for p in network.published[first:]]
    return max(took, *(later - at for at, later in pairwise(times)))
