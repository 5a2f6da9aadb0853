"""Run the real epoch runners and step clock in one process, over a perfect network."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.epochs.clock import StepClock
from mwnppac_ros.protocol.epochs.epoch import Disclosure, Observer
from mwnppac_ros.protocol.epochs.quantities import POSITION
from mwnppac_ros.protocol.epochs.runner import EpochRunner
from mwnppac_ros.protocol.membership.roll_call import Verdict
from mwnppac_ros.protocol.membership.roster import checked_schedule, objection, schedule_for
from mwnppac_ros.protocol.messages import Estimate, Masked, Outgoing, Sample, Tick
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.model import Swarm

_MOST_STEPS = 1000


def starting_positions(swarm: Swarm) -> dict[str, Vector]:
    """Return each robot's `position`, or the start of its track."""
    poses = starting_poses(swarm, load_tracks(swarm))
    return {name: (float(p[0]), float(p[1]), float(p[2])) for name, p in poses.items()}


class InProcessSwarm:
    """Every robot's epoch runner, with fresh keys and with its links up."""

    def __init__(
        self,
        swarm: Swarm,
        *,
        entropy: Entropy = os.urandom,
        observer: Observer | None = None,
        wiretap: Callable[[Masked | Tick], None] = lambda _: None,
    ) -> None:
        """`observer` sees inside each message; `wiretap` sees what the network would."""
        checked_schedule(swarm)
        swarm, self.identities = with_new_keys(swarm, entropy)
        self.config = SharedConfig(swarm)
        self.runners = {
            name: EpochRunner(
                config=self.config,
                robot=robot,
                identity=self.identities[name],
                entropy=entropy,
                observer=observer,
            )
            for name, robot in swarm.robots.items()
        }
        self._wiretap = wiretap
        self._clocks = {name: StepClock(runner) for name, runner in self.runners.items()}
        self._now = 0.0
        for name, runner in self.runners.items():
            for other in swarm.neighbours[name]:
                shakes = runner.neighbours.meet(other, self.runners[other].session)
                for message in shakes:  # The HELLO, and then the WELCOME that answers it.
                    self._wiretap(message)
                    shakes += self.runners[message.receiver].neighbours.shake(message)

    def run_epoch(
        self,
        positions: Mapping[str, Vector],
        *,
        values: Mapping[str, Mapping[str, Sequence[float]]] | None = None,
        without: Collection[str] = (),
        progress: Callable[[int], None] | None = None,
    ) -> dict[str, Estimate]:
        """Run one epoch, leaving out `without` as on an operator's order.

        `values` has each robot's own, for the swarm's `averages`.
        `progress` is told each step that the messages reach.
        """
        own = values or {}
        samples = {n: Sample(position=p, values=own.get(n, {})) for n, p in positions.items()}
        return self.average(samples, without=without, progress=progress)

    def average(
        self,
        samples: Mapping[str, Sample],
        *,
        without: Collection[str] = (),
        returning: tuple[str, ...] = (),
        progress: Callable[[int], None] | None = None,
    ) -> dict[str, Estimate]:
        """Run one epoch on all that the robots would sense. The `returning` only listen."""
        estimates: dict[str, Estimate] = {}
        for tick in self._ticks(without, returning):
            estimates |= self._obey(tick, samples, without, progress)
            if len(estimates) == len(tick.roster):
                return {name: estimates[name] for name in tick.roster}
        raise RuntimeError("the epoch stalled on a perfect network")

    def mask(self, positions: Mapping[str, Vector], epochs: int, step: int) -> Iterator[int]:
        """Begin so many epochs, and give each up after the messages of `step`. Count them."""
        first = next(self._ticks(()))
        samples = {name: Sample(position=position) for name, position in positions.items()}
        for count in range(epochs):
            self._obey(first.at(first.epoch + count, step), samples, ())
            yield count + 1

    def _ticks(self, without: Collection[str], returning: tuple[str, ...] = ()) -> Iterator[Tick]:
        """Yield the next epoch's ticks, as its first robot's clock gives them."""
        swarm = self.config.swarm
        roster = {name: a.session for name, a in self.runners.items() if name not in without}
        if refusal := objection(swarm, tuple(roster), without):
            raise ValueError(refusal)
        clock = self._clocks[next(iter(roster))]
        newest = max(runner.last_epoch for runner in self.runners.values())
        self._now += 2 / swarm.protocol.rate + 1
        while tick := clock.poll(Verdict(roster, returning=returning), newest, self._now):
            yield tick

    def _obey(
        self,
        tick: Tick,
        samples: Mapping[str, Sample],
        without: Collection[str],
        progress: Callable[[int], None] | None = None,
    ) -> dict[str, Estimate]:
        """Give a tick, and pass messages on until none is left. Return the estimates."""
        self._wiretap(tick)
        sent: list[Outgoing] = []
        for name in tick.roster:
            sent += self.runners[name].obey(tick, samples[name], self._now, without)
        estimates: dict[str, Estimate] = {}
        while inboxes := self._sort(sent):
            sent = []
            if progress:
                progress(next(iter(inboxes.values()))[0].step)
            # Robot by robot, since a large swarm does not fit into the CPU's cache.
            for name, inbox in inboxes.items():
                receive = self.runners[name].receive
                for message in inbox:
                    sent += (out := receive(message, self._now))
                    if out and isinstance(out[-1], Estimate):
                        estimates[name] = out[-1]
        return estimates

    def _sort(self, sent: list[Outgoing]) -> dict[str, list[Masked]]:
        inboxes: dict[str, list[Masked]] = defaultdict(list)
        for message in sent:
            if isinstance(message, Masked):
                inboxes[message.receiver].append(message)
                self._wiretap(message)
        return inboxes


class EpochTrace:
    """Every robot's error by step of one epoch, and what one robot sends.

    Pass `observe` to an `InProcessSwarm`, and its results to `finish`.
    """

    def __init__(self, swarm: Swarm, positions: Mapping[str, Vector], *, sender: str) -> None:
        self.swarm = swarm
        self.positions: Array = np.array([positions[name] for name in swarm.names])
        self.centroid: Array = self.positions.mean(axis=0)
        schedule, index = schedule_for(swarm, swarm.names), swarm.names.index
        steps, self.sender = schedule.steps, sender
        kept = (n for n in swarm.neighbours[sender] if schedule.keeps((index(sender), index(n))))
        self.receiver = next(kept)
        # A long epoch is thinned, but for its start, where the masks go on.
        spread = range(0, steps, math.ceil(steps / _MOST_STEPS))
        self.steps = sorted({*range(min(steps, 50)), *spread, steps})
        """Those that are kept. The last is the result, and has no message."""
        self.errors: Array = np.full((len(self.steps), len(swarm.names)), np.nan)
        """How far each robot's real state is from the centroid, at each kept step that it sends."""
        self.sent: Array = np.full((len(self.steps) - 1, 3), np.nan)
        """The real entries of y from `sender` to `receiver`."""
        self._rows = {step: row for row, step in enumerate(self.steps)}
        self._columns = {name: column for column, name in enumerate(swarm.names)}

    def observe(self, message: Disclosure) -> None:
        if (row := self._rows.get(message.step)) is None:
            return
        error = math.dist(message.state[POSITION, -3:], self.centroid)
        self.errors[row, self._columns[message.sender]] = error
        if (message.sender, message.receiver) == (self.sender, self.receiver):
            self.sent[row] = message.y[POSITION, -3:]

    def finish(self, centroids: Mapping[str, Vector]) -> None:
        self.errors[-1] = [math.dist(centroids[name], self.centroid) for name in self.swarm.names]
