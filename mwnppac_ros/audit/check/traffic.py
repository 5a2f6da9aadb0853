"""How many datagrams each robot sends, with no loss, no operator and discovery aside."""

import math
from dataclasses import dataclass

from mwnppac_ros.consensus.aggregation import Edge, Schedule
from mwnppac_ros.consensus.tree import spanning_tree
from mwnppac_ros.protocol.epochs.openings import batch_epochs
from mwnppac_ros.protocol.membership.liveness import BEAT
from mwnppac_ros.swarm.model import Swarm


@dataclass(frozen=True)
class Traffic:
    """Datagrams a second, at the full rate."""

    mean: float
    busiest: float
    total: float


def traffic(swarm: Swarm, consensus: Schedule | None) -> Traffic:
    """Count for a schedule of the paper's consensus, or with None for the tree."""
    edges, rate, run = swarm.numbered_edges(), swarm.protocol.rate, swarm.protocol.steps_per_tick
    parents = spanning_tree(len(swarm.names), edges)
    ticks = math.ceil(consensus.steps / run) if consensus and run != "all" else 1
    batches = 1 / batch_epochs(swarm)

    def per_epoch(edge: Edge) -> float:
        down, up = parents[edge[1]] == edge[0], parents[edge[0]] == edge[1]
        if consensus:
            return down * ticks + (consensus.steps if consensus.keeps(edge) else 1)
        return down * ticks + (down or up) + batches

    sent = [0.0] * len(swarm.names)
    for edge in (*edges, *((j, i) for i, j in edges)):
        count = per_epoch(edge)
        is_busy = min(count, 1) * rate * BEAT * swarm.wait > 1
        sent[edge[0]] += count * rate + 1 / (swarm.wait if is_busy else BEAT * swarm.wait)
    return Traffic(sum(sent) / len(sent), max(sent), sum(sent))
