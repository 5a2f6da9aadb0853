"""What each aggregation needs on real links: a check of the clock's schedule, and its masks.

The paper's consensus exchanges its masks as step 0 of each epoch. The tree takes them from a stock
that was filled ahead, so that its epoch is only one sum up and one mean down for each robot.
"""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Schedule
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.opening import lift, opening_weights
from mwnppac_ros.consensus.planning import MAX_STEPS, PlanningError, consensus_schedule
from mwnppac_ros.protocol.epochs.epoch import Disclosure, Epoch, EpochStart, Observer
from mwnppac_ros.protocol.epochs.openings import Openings
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, grid_of
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.membership.roster import is_ring, schedule_for
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Masked, Tick
from mwnppac_ros.swarm.model import Swarm


class Aggregation(ABC):
    """Starts one robot's epochs, and keeps what lasts from one to the next."""

    def __init__(self, swarm: Swarm, entropy: Entropy, observer: Observer | None) -> None:
        self.grid = grid_of(swarm)
        self._swarm = swarm
        self._entropy = entropy
        self._observer = observer

    @abstractmethod
    def schedule(self, tick: Tick) -> Schedule | None:
        """Return the schedule that a tick names, or None if it is impossible."""

    @abstractmethod
    def start(self, start: EpochStart) -> Epoch:
        """Begin an epoch, without sending anything yet."""

    def receive(self, link: Link, message: Masked, data: bytes) -> list[Masked]:
        """Take an authentic message that belongs to no single epoch."""
        raise DroppedError(DropReason.MALFORMED)


class ConsensusAggregation(Aggregation):
    def schedule(self, tick: Tick) -> Schedule | None:
        swarm, method = self._swarm, self._swarm.protocol.method
        possible = (
            0 < tick.periods <= MAX_STEPS
            and len(tick.roots) == (tick.periods if method.gains == "accelerated" else 0)
            and all(0 < root < math.inf for root in tick.roots)
            and (not tick.ring or is_ring(swarm, tick.roster, tick.ring, tick.unused))
        )
        terms = len(tick.roster), method, DIMENSIONS, tick.periods, tick.roots, tick.ring
        return consensus_schedule(*terms) if possible else None

    def start(self, start: EpochStart) -> Epoch:
        protocol, tick, links = self._swarm.protocol, start.tick, start.links
        edges = {frozenset(edge) for edge in protocol.trusted}
        trusted = [{link.name, link.neighbour} in edges for link in links.values()]
        shared = [link.draw_masks(tick.epoch, tick.plan) for link in links.values()]
        state = lift(start.values, protocol.method, self._entropy)
        weights = opening_weights(protocol.method, shared, state.shape, len(tick.roster), trusted)
        openings = dict(zip(links, weights, strict=True))
        aggregator = start.schedule.start(start.number, state, openings, self.grid)
        return Epoch(start, aggregator, self._observer)


class TreeAggregation(Aggregation):
    @cached_property
    def _openings(self) -> Openings:
        return Openings(self._swarm, self.grid, self._entropy)

    def schedule(self, tick: Tick) -> Schedule | None:
        """Only whole numbers go into a tree, so each robot plans it and all find the same."""
        if not (tick.periods or tick.roots or tick.ring):
            with suppress(PlanningError):
                return schedule_for(self._swarm, tick.roster, tick.unused)
        return None

    def start(self, start: EpochStart) -> Epoch:
        return TreeEpoch(start, self._openings, self._swarm.protocol.tolerance, self._observer)

    def receive(self, link: Link, message: Masked, data: bytes) -> list[Masked]:
        return self._openings.receive(link, message, data)


AGGREGATIONS: dict[str, type[Aggregation]] = {
    "consensus": ConsensusAggregation,
    "tree": TreeAggregation,
}


class TreeEpoch(Epoch):
    """An epoch that waits for its mask in place of step 0. Its state has no virtual entries.

    Edges off the tree carry nothing in an epoch, so nothing there shows that both ends used the
    same mask. The state therefore ends in a row of zeros, which must come back as zeros.
    """

    repeats_tick = False  # A parent's ASK tells a child of the epoch just as well.

    def __init__(
        self, start: EpochStart, openings: Openings, tolerance: float, observer: Observer | None
    ) -> None:
        state = np.zeros((len(start.values) + 1, DIMENSIONS))
        state[:-1] = start.values
        super().__init__(start, start.schedule.start(start.number, state, {}, 0.0), observer)
        self._openings = openings
        self._tolerance = tolerance
        self._edges = tuple(self._links.values())

    @property
    def state(self) -> Array:
        return np.concatenate([self._openings.virtual(self.tick.epoch), self.aggregator.state], 1)

    @property
    def means(self) -> Array | None:
        rows = self.aggregator.state
        return rows[:-1] if all(abs(x) <= self._tolerance for x in rows[-1].tolist()) else None

    def normal_wait(self, now: float) -> float:
        """A robot waits for all who are further out, which takes most of the epoch."""
        return now - self.started

    def proceed(self, now: float) -> list[Masked]:
        number, out = self.tick.epoch, []
        if self.step == 0:
            out += self._openings.offer(number, self._edges)
            if (mask := self._openings.mask(number, self._edges)) is None:
                return out
            if self._observer:
                self._disclose_openings(self._observer)
            self.aggregator.add_mask(mask)
        out += super().proceed(now)
        return out + self._openings.look_ahead(number, self._edges) if self.done else out

    def _requests(self, now: float) -> list[Masked]:
        if self.step:
            return super()._requests(now)
        number = self.tick.epoch
        return self._openings.offer(number, self._edges) + self._openings.ask(number, self._edges)

    def _disclose_openings(self, observer: Observer) -> None:
        rows, size = self.state.shape
        for link in self._edges:
            block, y = self._openings.disclose(self.tick.epoch, link)
            weight = np.zeros((rows, size, size))
            weight[:, -DIMENSIONS:, :-DIMENSIONS] = block
            observer(self._disclosure(link, weight, y))

    def _disclosure(self, link: Link, weight: Array, y: Array) -> Disclosure:
        """Observers get a y of full length, with the zeros that do not travel."""
        zeros = np.zeros((len(y), weight.shape[-1] - DIMENSIONS))
        return super()._disclosure(link, weight, np.concatenate([zeros, y], 1))
