"""Run the real epoch runners and step clock in one process, over a perfect network."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from mwnppac_ros.bundles.provision import with_new_keys
from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.epochs.clock import StepClock
from mwnppac_ros.protocol.epochs.epoch import Observer
from mwnppac_ros.protocol.epochs.runner import EpochRunner
from mwnppac_ros.protocol.membership.roster import checked_schedule, objection
from mwnppac_ros.protocol.messages import Estimate, Masked, Outgoing, Sample, Tick
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.model import Swarm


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
        wiretap: Callable[[Masked | Tick], None] | None = None,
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
        self._clocks: dict[str, StepClock] = {}
        self._now = 0.0
        self._deliver(
            [
                hello
                for name, runner in self.runners.items()
                for other in swarm.neighbours[name]
                for hello in runner.neighbours.meet(other, self.runners[other].session)
            ]
        )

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
        samples = {
            name: Sample(position=position, values=(values or {}).get(name, {}))
            for name, position in positions.items()
        }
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
        host = self.runners[next(iter(roster))]
        if host.name not in self._clocks:
            identity = self.identities[host.name]
            self._clocks[host.name] = StepClock(config=self.config, host=host, identity=identity)
        newest = max(runner.last_epoch for runner in self.runners.values())
        self._now += 2 / swarm.protocol.rate + 1
        while tick := self._clocks[host.name].poll(roster, newest, self._now, (), returning):
            yield tick

    def _obey(
        self,
        tick: Tick,
        samples: Mapping[str, Sample],
        without: Collection[str],
        progress: Callable[[int], None] | None = None,
    ) -> dict[str, Estimate]:
        if self._wiretap:
            self._wiretap(tick)
        out: list[Outgoing] = []
        for name in tick.roster:
            out += self.runners[name].obey(tick, samples[name], self._now, without)
        return self._deliver(out, progress)

    def _deliver(
        self, first: list[Outgoing], progress: Callable[[int], None] | None = None
    ) -> dict[str, Estimate]:
        """Pass messages on until none is left. Return the estimates that came out."""
        estimates: dict[str, Estimate] = {}
        sent = first
        while inboxes := self._sort(sent):
            sent = []
            if progress:
                progress(next(iter(inboxes.values()))[0].step)
            # Robot by robot, since a large swarm does not fit into the CPU's cache.
            for name, inbox in inboxes.items():
                receive = self.runners[name].receive
                for message in inbox:
                    if out := receive(message, self._now):
                        sent += out
                        if isinstance(out[-1], Estimate):
                            estimates[name] = out[-1]
        return estimates

    def _sort(self, sent: list[Outgoing]) -> dict[str, list[Masked]]:
        inboxes: dict[str, list[Masked]] = defaultdict(list)
        for message in sent:
            if isinstance(message, Masked):
                inboxes[message.receiver].append(message)
                if self._wiretap:
                    self._wiretap(message)
        return inboxes
