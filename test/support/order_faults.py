"""Seeded schedules of orders and faults on whole robots. A seed picks them, and all the luck.

The fleet's referee judges each command and centroid as it comes. Here the faults end, and then
centroids must come back, and a resume must set every robot moving.
"""

import random
import traceback

from mwnppac_ros.control.reasons import HaltReason, PoseProblem
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.protocol.orders.outcome import shortfall
from support.fleet import STEP, Fleet, provisioned
from support.order_referee import far_goal
from support.protocol.faults import ScheduleFailedError
from support.protocol.referee import BrokenInvariantError
from support.protocol.watch import remembered_signatures

RECOVER_WITHIN = 10.0
STOP, RESUME = Order(subject=Subject.MOTION, stopped=True), Order(subject=Subject.MOTION)
_OPERATORS = [f"operator {number}" for number in range(24)]
_LONGEST_PATIENCE = 2.0

# An event is a generator that yields each time for how many seconds it pauses.


def stop(fleet, rng):
    _command(fleet, rng, STOP)
    yield 0


def resume(fleet, rng):
    """It may be slow to connect."""
    yield (late := rng.choice([0.0, rng.uniform(0, 1.5)]))
    _command(fleet, rng, RESUME, late)


def overtaken_resume(fleet, rng):
    """A stop or a halt comes between the start of a resume and its first message, or just after."""
    late = rng.uniform(0, 1.2)
    _play(fleet, rng.choice([stop, stop, halt])(fleet, rng), rng.uniform(0, late + 0.2))
    yield late
    _command(fleet, rng, RESUME, late)


def goal(fleet, rng):
    _command(fleet, rng, _next_goal(fleet))
    yield 0


def without(fleet, rng):
    """One robot is left out, and then another in its place, or nobody."""
    for name in rng.sample(fleet.names, rng.choice([1, 2])):
        names = frozenset([name] * (len(fleet.names) > 3))
        _command(fleet, rng, Order(subject=Subject.ROSTER, without=names))
        yield rng.uniform(0.3, 1.0)


def stream(fleet, rng):
    """Goals as from a joystick, or too many to store each."""
    run = _new_run(fleet, stays=True)
    holder, count, gap = rng.choice([(run.operator.run, 6, 0.2)] * 3 + [(b"", 26, 0.06)])
    for _ in range(count):
        yield gap
        fleet.give(run, _next_goal(fleet, holder), patience=0.5)
    yield rng.uniform(0, 0.5)
    fleet.end_run(run)


def toggling(fleet, rng):
    """One program stops and resumes, at times more often than robots remember."""
    run = _new_run(fleet, stays=True)
    count, gap = rng.choice([(3, 0.4), (3, 0.4), (14, 0.1)])
    for _ in range(count):
        yield rng.uniform(0, 2 * gap)
        order = rng.choice([STOP, RESUME])
        fleet.give(run, order, patience=1.0, late=rng.uniform(0, gap) * (order is RESUME))
    yield rng.uniform(0, 0.5)
    fleet.end_run(run)


def halt(fleet, rng):
    reason = rng.choice([HaltReason.WRONG_WAY, HaltReason.ODOMETRY_RESET])
    fleet.halt(rng.choice(fleet.names), reason)
    yield 0


def loss(fleet, rng):
    fleet.loss = rng.choice([0.1, 0.3, 0.7])
    yield rng.uniform(0.2, 2)
    fleet.loss = 0.0


def delay(fleet, rng):
    """It also reorders."""
    which = rng.choice(["delay", "operator_delay"])
    setattr(fleet, which, rng.choice([0.05, 0.3, 1.0]))
    yield rng.uniform(0.2, 1.5)
    setattr(fleet, which, 0.0)
    yield 1.0  # The last messages arrive.


def partition(fleet, rng):
    """Each operator is on one side, or hears both."""
    side = rng.sample(fleet.names, rng.randint(1, len(fleet.names) // 2))
    rest = [name for name in fleet.names if name not in side]
    pairs = [(a, b) for a in side for b in rest]
    pairs += [(a, b) for a in _OPERATORS for b in rng.choice([side, side, rest, ()])]
    yield from _cut(fleet, pairs, rng.uniform(0.3, 3))


def flapping(fleet, rng):
    edge = rng.choice(fleet.swarm.edges)
    for _ in range(3):
        yield from _cut(fleet, [edge], rng.uniform(0.1, 0.8))
        yield rng.uniform(0.05, 0.3)


def replays(fleet, rng):
    """An outsider plays back what went between operators and robots."""
    for _ in range(3):
        first = rng.randint(0, len(fleet.tape))
        for sender, message in fleet.tape[first : first + 15]:
            fleet.broadcast(sender, message)
        yield rng.uniform(0, 0.5)


def restart(fleet, rng):
    """Some robots, but not all."""
    names = rng.sample(fleet.names, rng.choice([1, 1, 2, len(fleet.names) - 1]))
    yield from _off_and_on(fleet, rng, names, rng.choice([0.2, 0.2, 2.5]))


def swap(fleet, rng):
    """One robot comes back as another goes."""
    first, second = rng.sample(fleet.names, 2)
    fleet.kill(first, reboot=True)
    yield rng.uniform(1.5, 2.2)
    fleet.start(first)
    yield from _off_and_on(fleet, rng, [second], 1.0)


def power_cut(fleet, rng):
    yield from _off_and_on(fleet, rng, fleet.names, rng.choice([0.1, 0.6]))


def cut_after_order(fleet, rng):
    """The power fails about when robots have taken an order, and may not have stored it."""
    yield from rng.choice([stop, stop, goal, resume])(fleet, rng)
    yield rng.uniform(0.05, 0.4)
    yield from rng.choice([power_cut, restart])(fleet, rng)


def cut_while_stopped(fleet, rng):
    """A stop or a halt, a power cut, and then a goal, or a resume from before it all."""
    began = fleet.now
    yield rng.uniform(0, 0.1)
    yield from rng.choice([stop, stop, halt])(fleet, rng)
    yield rng.uniform(0.2, 0.5)
    yield from power_cut(fleet, rng)
    order = rng.choice([RESUME, _next_goal(fleet)])
    _command(fleet, rng, order, (fleet.now - began) * (order is RESUME))
    yield 0.5


def cut_at_write(fleet, rng):
    disk = fleet.disks[rng.choice(fleet.names)]
    disk.writes_left = rng.choice([0, 1])
    yield 2.0
    disk.writes_left = float("inf")
    yield 0.3  # It starts again.


def slow_disk(fleet, rng):
    fleet.slow_disks = set(rng.sample(fleet.names, rng.choice([1, len(fleet.names)])))
    yield rng.uniform(0.3, 1.5)
    fleet.slow_disks = set()


ORDERS = stop, stop, resume, resume, overtaken_resume, goal, goal, without, stream, toggling
FAULTS = (
    *(loss, delay, partition, partition, flapping, replays, halt, slow_disk),
    *(restart, restart, swap, power_cut, cut_after_order, cut_while_stopped, cut_at_write),
)


def run_schedule(seed, tell=lambda line: None):
    """Run one schedule. Return counts of what happened, and the seconds that it took to recover."""
    rng = random.Random(f"orders {seed}")
    settings = {
        "robots": rng.choice([3, 4, 4, 4, 5]),
        "roster": ("fixed", "elastic", "stand_in")[seed % 3],
        "aggregation": "consensus" if seed % 10 == 9 else "tree",
        "rate": rng.choice([3, 3, 5]),
        "start_wait": 1,
    }
    events = rng.choices(ORDERS, k=rng.randint(2, 4)) + rng.choices(FAULTS, k=rng.randint(2, 4))
    timed = sorted(((rng.uniform(0.5, 2.5), event) for event in events), key=lambda pair: pair[0])
    try:
        with remembered_signatures():
            return _run(Fleet(*provisioned(**settings), rng, tell), rng, timed)
    except Exception as error:
        lines = [
            f"seed {seed}: {traceback.format_exception_only(error)[-1].strip()}",
            f"  swarm: {settings}",
            "  " + ", ".join(f"{event.__name__} at {at:.2f} s" for at, event in timed),
            f"  replay: python test/fault_campaign.py --orders --seeds 1 --start {seed}",
        ]
        raise ScheduleFailedError("\n".join(lines)) from error


def _run(fleet, rng, timed):
    referee = fleet.referee
    for name in fleet.names:
        fleet.after(rng.uniform(0, 0.1), fleet.start, name)
    for at, event in timed:
        _play(fleet, event(fleet, rng), at)
        referee.counts[f"events: {event.__name__}"] += 1
    _await(fleet, lambda: not (fleet.playing or fleet.runs), "the faults did not end")
    calm = fleet.now
    fleet.tell("schedule", "the faults have ended")

    if any(event is without for _, event in timed):
        _insist(fleet, Order(subject=Subject.ROSTER))
    if any(
        core.pose(fleet.clock(name)) is PoseProblem.RESET for name, core in fleet.robots.items()
    ):
        _insist(fleet, RESUME)  # Until then, that robot has no pose.
    _await(fleet, lambda: min(referee.whole_at.values()) > calm, "centroids did not come back")
    recovered = fleet.now - calm
    _insist(fleet, RESUME)
    if any(event is stream for _, event in timed):  # Its goal may rightly be void.
        _insist(fleet, _next_goal(fleet))
    resumed = fleet.now
    _await(fleet, lambda: min(referee.moved_at.values()) > resumed, "not all robots move")
    return referee.counts, recovered


def _play(fleet, stages, after):
    def advance():
        if (pause := next(stages, None)) is None:
            fleet.playing -= 1
        else:
            fleet.after(pause, advance)

    fleet.playing += 1
    fleet.after(after, advance)


def _await(fleet, condition, failure):
    for _ in range(round(RECOVER_WITHIN / STEP)):
        if condition():
            return
        fleet.run_to(fleet.now + STEP)
    states = {name: str(core.condition(fleet.clock(name))) for name, core in fleet.robots.items()}
    raise BrokenInvariantError(f"{failure}: {states}")


def _insist(fleet, order):
    command = fleet.give(_new_run(fleet), order, patience=RECOVER_WITHIN / 2)
    _await(fleet, lambda: not fleet.runs, "a command did not end")
    if missing := set(fleet.names) - command.confirmed:
        why = {name: shortfall(command.given, name, {}) for name in sorted(missing)}
        raise BrokenInvariantError(f"after the faults, {order.subject.name} failed: {why}")


def _new_run(fleet, *, stays=False):
    fleet.referee.counts["runs of an operator"] += 1
    return fleet.new_run(_OPERATORS[fleet.referee.counts["runs of an operator"]], stays=stays)


def _command(fleet, rng, order, late=0.0):
    fleet.give(_new_run(fleet), order, patience=rng.uniform(0.4, _LONGEST_PATIENCE), late=late)


def _next_goal(fleet, holder=b""):
    return Order(subject=Subject.GOAL, goal=far_goal(len(fleet.referee.goals)), lease_holder=holder)


def _cut(fleet, pairs, seconds):
    both_ways = [*map(tuple, pairs), *((b, a) for a, b in pairs)]
    fleet.cuts.update(both_ways)
    yield seconds
    fleet.cuts.subtract(both_ways)


def _off_and_on(fleet, rng, names, longest):
    """The computer of each reboots, or only its process ends."""
    for name in names:
        fleet.kill(name, reboot=rng.random() < 0.7)
        fleet.after(rng.uniform(0, longest), fleet.start, name)
    yield longest
