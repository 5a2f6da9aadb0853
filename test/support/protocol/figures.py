"""Traffic and times to recover, of real agents in simulated time."""

from collections import Counter, defaultdict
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


def flapping(network):
    """Down for 1 to 2 s and up for 0.2 to 2 s, in turn. These three are for `Network.spoil`."""
    down, until = False, network.now

    def lost(_):
        nonlocal down, until
        while network.now >= until:
            down = not down
            until += network.random.uniform(1.0 if down else 0.2, 2.0)
        return down

    return lost


def lossy(network):
    return lambda _: network.random.random() < 0.8


def small_frames_only(network):
    """Beats get through, and masks do not."""
    largest = 900 if network.swarm.protocol.aggregation == "tree" else 200
    return lambda message: len(message.sealed) > largest


POOR_LINKS = flapping, lossy, small_frames_only


def stale_share(network, seconds):
    """Return for what share of the time the worst robot's centroid is more than a second old."""
    began, times = network.now, defaultdict(list)
    for published in network.run(seconds):
        times[published.name].append(published.at)
    spans = (pairwise([began, *times[name], network.now]) for name in network.names)
    return max(sum(max(0, end - start - 1) for start, end in each) for each in spans) / seconds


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
