"""Measure the figures of docs/protocol.md, in simulated time. Exit with 1 if one misses its aim."""

import argparse
import itertools
import os
import sys
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Before numpy loads.

import networkx as nx

from support.protocol.figures import (
    POOR_LINKS,
    broken_link,
    datagrams,
    death_and_restart,
    stale_share,
    started,
)
from support.protocol.network import Network, provisioned
from support.protocol.watch import remembered_signatures

AGGREGATIONS = ("tree", "consensus")
RECOVER_WITHIN = 3.0
GROWTH_ALLOWED = 1.05
STALE_ALLOWED = 0.1


def traffic():
    means = {}
    for robots in (20, 100, 1000):
        regular = nx.random_regular_graph(4, robots, seed=1)
        for title, graph in [("four neighbours", regular), ("default graph", robots)]:
            network = started(graph, aggregation="tree")
            means[title, robots], busiest = datagrams(network, 3)
            print(
                f"{robots} robots, {title} (degree {network.swarm.degree}): "
                f"{means[title, robots]:.1f} datagrams a second each, the busiest {busiest:.0f}"
            )
    return means["four neighbours", 1000] <= GROWTH_ALLOWED * means["four neighbours", 20]


def recovery():
    worst = 0.0
    for graph, aggregation, runs in [
        *(("wheel", aggregation, 50) for aggregation in AGGREGATIONS),
        (50, "tree", 50),
        (50, "consensus", 5),
    ]:
        times = []
        for seed in range(runs):
            network = started(graph, seed, aggregation=aggregation, roster="elastic")
            names, edges = network.names, network.swarm.edges
            died, restarted = death_and_restart(network, names[seed % len(names)])
            network.run(1)
            times.append((died, restarted, broken_link(network, edges[seed % len(edges)])))
        died, restarted, cut = map(max, zip(*times, strict=True))
        print(
            f"{len(names)} robots, {aggregation}, worst of {runs}: {died:.2f} s after a death, "
            f"{restarted:.2f} s after a restart, {cut:.2f} s without a link"
        )
        worst = max(worst, died)
    return worst <= RECOVER_WITHIN


def poor_links():
    worst = 0.0
    for aggregation, kind in itertools.product(AGGREGATIONS, POOR_LINKS):
        shares = Counter()
        for roster, seed in itertools.product(("fixed", "stand_in", "elastic"), range(2)):
            network = started("five", seed, aggregation=aggregation, roster=roster)
            network.spoil(network.swarm.edges[-seed], kind(network))  # On the tree, and off it.
            shares[roster] = max(shares[roster], stale_share(network, 40))
        by_roster = ", ".join(f"{share:.1%} with {roster}" for roster, share in shares.items())
        print(f"{aggregation}, {kind.__name__}: no fresh centroid for {by_roster}")
        worst = max(worst, *shares.values())
    return worst <= STALE_ALLOWED


def delay():
    rates = []
    for aggregation, robots in itertools.product(AGGREGATIONS, (5, 20, 50)):
        network = Network(*provisioned(robots, aggregation=aggregation))
        network.latency = 0.2
        network.start(*network.names)
        network.run(5)
        times = [p.at for p in network.run(20) if p.name == network.names[-1]]
        rates.append(len(times))
        gap = max(later - at for at, later in itertools.pairwise(times))
        print(f"{robots} robots, {aggregation}, 200 ms a hop: a centroid every {gap:.1f} s")
    return min(rates) > 1


def main():
    parts = {"recovery": recovery, "traffic": traffic, "poor-links": poor_links, "delay": delay}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    sys.stdout.reconfigure(line_buffering=True)
    with remembered_signatures():
        met = [measure() for name, measure in parts.items() if only in (None, name)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
