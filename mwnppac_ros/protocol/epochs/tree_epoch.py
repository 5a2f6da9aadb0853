"""One robot's epoch of the tree, over lossy links.

A robot masks its values with openings from its stock, adds its children's sums, and sends the
total to its parent. The root divides, and the mean comes back down. Whoever has waited too long
sends an ASK: a child repeats its sum, and a parent's is empty and also stands in for a lost tick.

Edges off the tree carry nothing in an epoch, so nothing shows that their ends used the same
opening. A row of zeros is masked and summed with the rest, and a result counts only if it is zero.
"""

from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.tree import TreeSchedule
from mwnppac_ros.protocol.epochs.epoch import Disclosure, Observer, backed_off, token_at
from mwnppac_ros.protocol.epochs.openings import Links, Openings
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, FLOAT
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import (
    DroppedError,
    DropReason,
    Kind,
    Masked,
    Outgoing,
    Sample,
    Tick,
)


@dataclass(frozen=True, kw_only=True)
class Branch:
    """A robot's place in a tree. It lasts as long as the plan does."""

    name: str
    schedule: TreeSchedule
    links: Links
    """Every edge in use, on the tree or off it."""
    parent: Link | None
    children: Links
    steps: dict[Link, int]
    """The step at which it sends to its parent, and to each child."""

    @classmethod
    def of(cls, name: str, index: int, schedule: TreeSchedule, links: dict[int, Link]) -> "Branch":
        kept = {other: link for other, link in links.items() if schedule.keeps((index, other))}
        return cls(
            name=name,
            schedule=schedule,
            links=tuple(links.values()),
            parent=kept.get(schedule.parents[index]),
            children=tuple(links[child] for child in schedule.children[index]),
            steps={link: schedule.step_of(index, other) for other, link in kept.items()},
        )


class TreeEpoch:
    """Has the same face as `Epoch`."""

    def __init__(
        self,
        *,
        tick: Tick,
        sample: Sample,
        values: Array,
        branch: Branch,
        openings: Openings,
        tolerance: float,
        now: float,
        observer: Observer | None,
    ) -> None:
        """`values` has a row per quantity, on the grid."""
        self.tick = tick
        self.sample = sample
        self.started = self.progressed = self._asked = now
        self.done = False
        self.step = 0
        self._values = values
        self._branch = branch
        self._openings = openings
        self._tolerance = tolerance
        self._observer = observer
        self._size = values.nbytes + DIMENSIONS * FLOAT.itemsize
        self._masked: Array | None = None
        self._sums: dict[Link, bytes] = {}
        self._total = self._mean = b""
        self._tries = 0

    @property
    def means(self) -> Array | None:
        """Once done, a row per quantity, or None if the masks did not cancel."""
        rows = self._rows(self._mean)
        return rows[:-1] if all(abs(x) <= self._tolerance for x in rows[-1].tolist()) else None

    @property
    def state(self) -> Array:
        """Once done, the lifted state."""
        return self._lifted(self._rows(self._mean))

    def release(self, tick: Tick, now: float) -> list[Outgoing]:
        """Go as far as what has come allows."""
        self.tick = tick
        return self.proceed(now)

    def proceed(self, now: float) -> list[Outgoing]:
        branch, number = self._branch, self.tick.epoch
        out: list[Outgoing] = []
        if self._masked is None:
            if (mask := self._openings.mask(number, branch.links)) is None:
                out += self._openings.offer(number, branch.links)
                if (mask := self._openings.mask(number, branch.links)) is None:
                    return out
            self._masked = mask.copy()
            self._masked[:-1] += self._values
            if self._observer:
                self._disclose_openings(self._observer)
        if self._total or len(self._sums) < len(branch.children):
            return out
        total = sum(map(self._rows, self._sums.values()), self._masked)
        self._total = total.tobytes()
        self.progressed, self._asked, self._tries = now, now, 0
        if branch.parent is None:
            return out + self._finish((total / branch.schedule.robots).tobytes(), now)
        return [*out, self._send(branch.parent, self._total)]

    def receive(self, link: Link, message: Masked, data: bytes, now: float) -> list[Outgoing]:
        """Take an authentic message, if it is for this plan and on a link of its tree."""
        from_parent, asks = link is self._branch.parent, message.kind == Kind.ASK
        if (
            link not in self._branch.steps
            or message.plan != self.tick.plan
            or len(data) != (0 if from_parent and asks else self._size)
        ):
            raise DroppedError(DropReason.MISMATCHED)
        if asks and (answer := self._total if from_parent else self._mean):
            return [self._seal(Kind.ANSWER, link, message.token, answer)]
        if self.done:
            return []
        if from_parent:
            return self._finish(data, now) if data and self._total else []
        self._sums.setdefault(link, data)
        return self.proceed(now)

    def ask(self, now: float, patience: float, longest: float) -> list[Outgoing]:
        """Ask again for what is overdue, backing off while nothing comes."""
        if now - self._asked < backed_off(patience, self._tries, longest):
            return []
        self._asked = now
        self._tries += 1
        branch, token = self._branch, token_at(now)
        if self._total and branch.parent:
            return [self._seal(Kind.ASK, branch.parent, token, self._total)]
        silent = [link for link in branch.children if link not in self._sums]
        out: list[Outgoing] = [self._seal(Kind.ASK, link, token, b"") for link in silent]
        if self._masked is None:
            out += self._openings.offer(self.tick.epoch, branch.links)
            out += self._openings.ask(self.tick.epoch, branch.links)
        return out

    def _finish(self, mean: bytes, now: float) -> list[Outgoing]:
        branch = self._branch
        self._mean, self.done, self.step, self.progressed = mean, True, branch.schedule.steps, now
        out: list[Outgoing] = [self._send(child, mean) for child in branch.children]
        out += self._openings.look_ahead(self.tick.epoch, branch.links)
        return out

    def _send(self, link: Link, data: bytes) -> Masked:
        if self._observer:
            state = self._lifted(self._rows(data))
            step = self._branch.steps[link]
            weight = self._branch.schedule.weight(step, (0, 1))
            weights = np.broadcast_to(weight, (len(state), *weight.shape))
            self._observer(self._disclosure(link, step, weights, state @ weight, state))
        return self._seal(Kind.STATE, link, 0, data)

    def _seal(self, kind: int, link: Link, token: int, data: bytes) -> Masked:
        tick = self.tick
        return link.seal(kind, tick.epoch, self._branch.steps[link], tick.plan, token, data)

    def _rows(self, data: bytes) -> Array:
        return np.ndarray((len(self._values) + 1, DIMENSIONS), FLOAT, data)

    def _lifted(self, real: Array) -> Array:
        """No mask touches the virtual entries, so they stay as they were drawn."""
        return np.hstack([self._openings.virtual(self.tick.epoch), real])

    def _disclose_openings(self, observer: Observer) -> None:
        links = self._branch.links
        virtual = self._openings.virtual(self.tick.epoch)
        blocks, sent = self._openings.inside(self.tick.epoch, links)
        state = np.hstack([virtual, np.vstack([self._values, np.zeros(DIMENSIONS)])])
        for link, block, y in zip(links, blocks, sent, strict=True):
            weight = np.zeros((*state.shape, state.shape[1]))
            weight[:, -DIMENSIONS:, :-DIMENSIONS] = block
            observer(self._disclosure(link, 0, weight, np.hstack([0 * virtual, y]), state))

    def _disclosure(
        self, link: Link, step: int, weight: Array, y: Array, state: Array
    ) -> Disclosure:
        return Disclosure(
            epoch=self.tick.epoch,
            step=step,
            sender=self._branch.name,
            receiver=link.neighbour,
            weight=weight,
            y=y,
            state=state,
        )
