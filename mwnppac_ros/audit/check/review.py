"""All that `mwnppac check` says of a swarm, gathered without running it."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from mwnppac_ros.audit.check import exposure
from mwnppac_ros.audit.check.cautions import Caution, cautions, result_leaks
from mwnppac_ros.audit.check.cuts import Cuts, parts_without, smallest_cuts
from mwnppac_ros.audit.check.exposure import Split, Suggestion
from mwnppac_ros.audit.check.hazards import hazards
from mwnppac_ros.audit.check.passing import Passage, passages
from mwnppac_ros.consensus.aggregation import Edge, Schedule
from mwnppac_ros.consensus.tree import spanning_tree
from mwnppac_ros.protocol.epochs.openings import batch_epochs
from mwnppac_ros.protocol.membership.liveness import BEAT
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.simulation.tracks.replay import load_tracks, track_warnings
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.unused import unused_keys


@dataclass(frozen=True)
class Traffic:
    """Datagrams a second, at the full rate, with no loss, no operator and discovery aside."""

    mean: float
    busiest: float
    total: float


@dataclass(frozen=True, kw_only=True)
class Review:
    """It holds no position and no slot."""

    swarm: Swarm
    """The public part."""
    steps: int
    messages: int
    traffic: Traffic
    traffic_of_tree: Traffic
    exposed_by: dict[str, tuple[str, ...]]
    hidden: dict[str, float]
    """Seconds, by robot."""
    cuts: Cuts
    splits: list[Split]
    spare: int
    suggestions: list[Suggestion]
    cuts_after: Cuts
    """With the suggested edges."""
    passages: list[Passage]
    cautions: list[Caution]
    result_leaks: list[str]
    asked: Split | None
    exposed_to_asked: tuple[str, ...]


def review(swarm: Swarm, coalition: Collection[str] | None = None) -> Review:
    """Review a swarm. Raise `InputError` if a track cannot be read or no schedule can be found."""
    of_tracks = [Caution("track", text) for text in track_warnings(load_tracks(swarm))]
    schedule = checked_schedule(swarm)
    ways = passages(swarm)
    of_robots = hazards(swarm, ways)
    unused = [Caution(keys, text) for keys, text in unused_keys(swarm)]
    swarm = swarm.public()
    graph = exposure.numbered(swarm)
    cuts = smallest_cuts(graph)
    suggestions, cuts_after = exposure.suggest_edges(swarm, cuts)

    def named(robots: Collection[int]) -> tuple[str, ...]:
        return tuple(swarm.names[robot] for robot in robots)

    return Review(
        swarm=swarm,
        steps=schedule.steps,
        messages=schedule.messages(len(swarm.edges)),
        traffic=traffic(swarm, schedule if swarm.protocol.aggregation == "consensus" else None),
        traffic_of_tree=traffic(swarm, None),
        exposed_by={name: exposure.smallest_coalition(swarm, name) for name in swarm.names},
        hidden={name: exposure.hidden_for(swarm, name) for name in swarm.names},
        cuts=cuts,
        splits=[Split(named(c), tuple(map(named, parts_without(graph, c)))) for c in cuts.found],
        spare=exposure.spare_robots(swarm, cuts),
        suggestions=suggestions,
        cuts_after=cuts_after,
        passages=ways,
        cautions=cautions(swarm) + of_robots + of_tracks + unused,
        result_leaks=result_leaks(swarm),
        asked=None if coalition is None else exposure.split_by(swarm, coalition),
        exposed_to_asked=() if coalition is None else exposure.exposed_to(swarm, coalition),
    )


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
