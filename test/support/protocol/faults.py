"""Seeded fault schedules. A seed picks a swarm, a few overlapping faults and all the luck.

The network checks each centroid and roster as it comes, and `watch` each nonce and mask. Here the
faults end, and then everyone must publish the whole swarm's centroid again.
"""

import random
import traceback
from collections import Counter

from mwnppac_ros.protocol.messages import Kind, Masked, Tick
from mwnppac_ros.protocol.orders.order import Order, Subject
from support.protocol.network import GRAPHS, LATENCY, Network, provisioned
from support.protocol.orders import without
from support.protocol.referee import BrokenInvariantError
from support.protocol.watch import no_secret_used_twice, remembered_signatures

TROUBLED_SECONDS = 8.0
RESUME_WITHIN = 8.0
LASTING = 2.0
"""Seconds after resuming, by which most bypassed edges are back in use."""
NOT_FOR_THE_TREE = ("directions_per_step", "steps_per_tick", "ring")


class ScheduleFailedError(AssertionError):
    """Says what broke, in which swarm under which faults, and how to run it again."""


# A fault is a generator that begins, yields once, and then ends.


def loss(network, rng, seconds):
    network.loss = rng.choice([0.05, 0.2, 0.5, 1.0])
    yield
    network.loss = 0.0


def lost_batches(network, rng, seconds):
    """Only the tree's openings are lost: some or all, to one robot or to everyone."""
    chance, victims = (
        rng.choice([0.3, 0.6, 0.9, 1.0]),
        rng.choice([network.names, [_victim(network, rng)]]),
    )

    def lose(message, name):
        batch = _is(message, Kind.OPENINGS)
        return () if batch and name in victims and rng.random() < chance else (message,)

    network.tamper = lose
    yield
    network.tamper = None


def lost_plans(network, rng, seconds):
    """A restart makes a new plan. Too little is lost of it for any link to count as poor."""
    network.start(_victim(network, rng))
    for edge in network.swarm.edges:
        network.spoil(edge, lambda message: _is(message, Kind.TICK) and rng.random() < 0.4)
    yield
    for edge in network.swarm.edges:
        network.spoil(edge, None)


def delay(network, rng, seconds):
    network.latency = rng.choice([0.02, 0.1, 0.2, 0.6, 2.0])
    yield
    network.latency = LATENCY


def reordering(network, rng, seconds):
    network.jitter = rng.choice([0.01, 0.05, 0.3, 2.0])
    yield
    network.jitter = 0.0


def duplication(network, rng, seconds):
    network.duplication = rng.choice([0.1, 1.0])
    yield
    network.duplication = 0.0


def one_way_link(network, rng, seconds):
    pair = tuple(rng.sample(rng.choice(network.swarm.edges), 2))
    network.cuts[pair] += 1
    yield
    network.cuts[pair] -= 1


def broken_link(network, rng, seconds):
    a, b = rng.choice(network.swarm.edges)
    network.cuts.update([(a, b), (b, a)])
    yield
    network.cuts.subtract([(a, b), (b, a)])


def unopened_link(network, rng, seconds):
    """It breaks as one of its ends restarts, so that it has no keys."""
    edge = rng.choice(network.swarm.edges)
    network.spoil(edge, lambda _: True)
    network.start(rng.choice(edge))
    yield
    network.spoil(edge, None)


def flapping_link(network, rng, seconds):
    edge, began = rng.choice(network.swarm.edges), network.now
    down, up = rng.uniform(0.3, 2.0), rng.uniform(0.1, 1.0)
    network.spoil(edge, lambda _: (network.now - began) % (down + up) < down)
    yield
    network.spoil(edge, None)


def lossy_link(network, rng, seconds):
    edge, chance = rng.choice(network.swarm.edges), rng.choice([0.5, 0.8, 0.95])
    network.spoil(edge, lambda _: rng.random() < chance)
    yield
    network.spoil(edge, None)


def lost_large_frames(network, rng, seconds):
    edge, largest = rng.choice(network.swarm.edges), rng.choice([150, 300, 900])
    network.spoil(edge, lambda message: len(message.sealed) + len(message.y) > largest)
    yield
    network.spoil(edge, None)


def swap_of_crashes(network, rng, seconds):
    """One robot comes back just as another goes."""
    first, second = rng.sample(network.names, 2)
    turn = rng.uniform(0.5, 0.8) * seconds
    network.kill(first)
    network.after(turn, network.kill, second)
    network.after(min(seconds, turn + rng.uniform(0, 1.5)), network.start, first)
    yield
    network.start(second)


def swap_by_order(network, rng, seconds):
    """The operator leaves one robot out, then another in its place, and in the end none."""
    first, second = rng.sample(network.names, 2)
    network.command(without(first))
    network.after(seconds / 2, network.command, without(second))
    yield


def partition(network, rng, seconds):
    side = rng.sample(network.names, rng.randint(1, len(network.names) // 2))
    network.split(side)
    yield
    network.split(side, by=-1)


def crash(network, rng, seconds):
    name = _victim(network, rng)
    network.kill(name)
    yield
    network.start(name)


def restarts(network, rng, seconds):
    for _ in range(rng.randint(1, 4)):
        network.after(rng.uniform(0, seconds), network.start, _victim(network, rng))
    yield


def pause(network, rng, seconds):
    for name in network.names if rng.random() < 0.2 else [_victim(network, rng)]:
        network.pause(name, seconds)
    yield


def bad_pose(network, rng, seconds):
    name = _victim(network, rng)
    network.pose_problems[name] = "its pose is stale"
    yield
    network.pose_problems.pop(name, None)


def rival_clock(network, rng, seconds):
    name = rng.choice(network.names[1:])
    network.rival_clocks.add(name)
    yield
    network.rival_clocks.discard(name)


def wild_ticks(network, rng, seconds):
    """A member sends ticks for any rosters and any edges, allowed or not."""

    def tick():
        clock, *others = rng.sample(network.names, len(network.names))
        roster = tuple(sorted([*others, clock][: rng.randint(2, len(others) + 1)]))
        unused = tuple(rng.sample(range(len(network.swarm.edges)), rng.choice([0, 2])))
        returning = tuple(rng.sample(roster, rng.choice([0, 0, 1, 2])))
        terms = {"unused": unused, "bypassed": unused[: rng.randint(0, 2)], "returning": returning}
        network.announce(network.tick_for(roster, clock=clock, **terms))

    for _ in range(3):
        network.after(rng.uniform(0, seconds), tick)
    yield


def replays(network, rng, seconds):
    """An outsider plays back a stretch of what was sent, to everyone that it was meant for."""

    def play():
        first = rng.randint(0, len(network.tape))
        for message in network.tape[first : first + 40]:
            for name in network.receivers(message):
                network.deliver(message, name)

    for _ in range(8):
        network.after(rng.uniform(0, seconds), play)
    yield


def order(network, rng, seconds):
    """No fault, but it may reach only some robots, and then they hold different ones."""
    goal = Order(subject=Subject.GOAL, goal=(rng.random(), rng.random(), 0.0))
    network.command(goal)
    yield
    network.operator = None


FAULTS = (
    *(loss, delay, reordering, duplication, one_way_link, partition, crash, restarts, pause),
    *(bad_pose, rival_clock, wild_ticks, replays, order, broken_link),
    *(flapping_link, lossy_link, lost_large_frames, unopened_link),
    *(swap_of_crashes, swap_by_order, lost_plans),
)


def run_schedule(seed):
    """Run one schedule. Return counts of what happened, and the seconds that it took to resume."""
    rng = random.Random(f"schedule {seed}")
    settings = {
        "graph": rng.choice([*GRAPHS, "wheel", "wheel"]),
        "roster": ("fixed", "elastic", "stand_in")[seed % 3],
        "directions_per_step": rng.choice([1, 2, "all", "all", "all", "all"]),
        "steps_per_tick": rng.choice([1, 3, "all", "all"]),
        "links": rng.choice(["sealed", "sealed", "clear"]),
        "rate": rng.choice([2, 3, 3, 5]),
        "start_wait": 1,
        "ring": rng.choice([None, None, True, False]),
    }
    if seed % 4 >= 2:
        settings = {key: value for key, value in settings.items() if key not in NOT_FOR_THE_TREE}
        settings |= {"aggregation": "tree", "rate": rng.choice([3, 10, 10, 20])}
        if rng.random() < 0.1:  # The default graph of so many has a deeper tree.
            settings["graph"] = 9
    faults = []
    if seed % 4 >= 2 and rng.random() < 0.75:  # Batches are seconds apart, so this one is long.
        faults.append((rng.choice([0.0, rng.uniform(0, 3)]), rng.uniform(2, 5), lost_batches))
    for fault in rng.choices(FAULTS, k=rng.randint(3, 9)):
        seconds = rng.uniform(0.05, 4.5)
        faults.append((rng.uniform(0.4, TROUBLED_SECONDS - seconds), seconds, fault))
    network = Network(*provisioned(**settings), seed=seed)
    try:
        with remembered_signatures(), no_secret_used_twice():
            return _run(network, rng, faults)
    except Exception as error:
        lines = [
            f"seed {seed}: {traceback.format_exception_only(error)[-1].strip()}",
            f"  swarm: {settings}",
            *(f"  {at:.2f} s to {at + span:.2f} s: {f.__name__}" for at, span, f in faults),
            f"  replay: python test/fault_campaign.py --seeds 1 --start {seed}",
        ]
        raise ScheduleFailedError("\n".join(lines)) from error


def _run(network, rng, faults):
    for name in network.names:
        network.after(rng.uniform(0, rng.choice([0.1, 0.1, 0.1, 2.0])), network.start, name)
    for at, seconds, fault in faults:
        stages = fault(network, rng, seconds)
        network.after(at, next, stages)
        network.after(at + seconds, next, stages, None)
    calm = max(2.0, *(at + seconds for at, seconds, _ in faults))
    troubled = network.run(calm + 1e-6)
    if any(fault is swap_by_order for _, _, fault in faults):
        network.command(without())

    if not network.run_until_published(network.names, within=RESUME_WITHIN):
        verdicts = {name: agent.verdict.waiting for name, agent in network.agents.items()}
        raise BrokenInvariantError(f"the swarm did not resume: {verdicts}")
    resumed = network.now - calm
    network.run(LASTING)  # What was made for an old roster or plan may strike only now.
    if not network.run_until_published(network.names, within=RESUME_WITHIN):
        raise BrokenInvariantError("the swarm resumed, and then stalled")
    counts = Counter(fault.__name__ for _, _, fault in faults)
    counts["centroids"] = len(network.published)
    counts["centroids during faults"] = sum(
        any(at < p.at < at + seconds for at, seconds, _ in faults) for p in troubled
    )
    counts["centroids of a subset"] = sum(
        p.estimate.roster != network.names for p in network.published
    )
    counts["ticks with a returning robot"] = sum(
        isinstance(message, Tick) and bool(message.returning) for message in network.tape
    )
    counts["ticks without an edge"] = sum(
        isinstance(message, Tick) and message.unused != message.bypassed for message in network.tape
    )
    counts["ticks that bypass an edge"] = sum(
        isinstance(message, Tick) and bool(message.bypassed) for message in network.tape
    )
    counts["batches lost"] = sum(_is(message, Kind.OPENINGS) for message in network.lost)
    counts["batches asked for"] = sum(_is(message, Kind.ASK_OPENINGS) for message in network.tape)
    counts["schedules that lost a batch"] = int(counts["batches lost"] > 0)
    counts[f"schedules with {network.swarm.protocol.aggregation}"] = 1
    return counts, resumed


def _is(message, kind):
    return isinstance(message, Masked) and message.kind == kind


def _victim(network, rng):
    """The first robot hosts the clock, so it is hit more often."""
    return rng.choice([network.names[0], *network.names])
