"""One robot's epoch over lossy links.

A robot sends step k once the tick has reached k and it holds step k - 1 from every neighbour. So
neighbours are never more than a step apart, and two steps of history answer any request. Step 0
is kept throughout, for neighbours off the ring, which later steps do not hold back. A robot that
has waited too long, or gets a neighbour's next step in place of this one, sends its own step again
as an ASK, and the neighbour ANSWERs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.lifted_state import LiftedState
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


@dataclass(frozen=True, kw_only=True, repr=False)
class Disclosure:
    """The inside of one message, for transcripts and audits. Arrays have a row per quantity."""

    epoch: int
    step: int
    sender: str
    receiver: str
    weight: Array
    """sigma * A, which both ends know."""
    y: Array
    """Which both ends know, and anyone on clear links."""
    state: Array
    """The sender's lifted state, which only it knows."""


Observer = Callable[[Disclosure], None]


def token_at(now: float) -> int:
    """Return the token of an ASK sent now: milliseconds, in 32 bits."""
    return int(now * 1000) % 2**32


def backed_off(patience: float, tries: int, longest: float) -> float:
    """Return how long to wait before the next ASK."""
    return min(patience * 1.3 ** min(tries, 30), longest)


class Epoch:
    """Drives a `LiftedState` with the messages of its links."""

    def __init__(
        self,
        *,
        name: str,
        tick: Tick,
        sample: Sample,
        lifted: LiftedState,
        links: Mapping[int, Link],
        now: float,
        observer: Observer | None,
    ) -> None:
        """`links` has one for each of `lifted.neighbours`."""
        self.tick = tick
        self.sample = sample
        self.lifted = lifted
        self.started = self.progressed = now
        self._name = name
        self._links = [links[neighbour] for neighbour in lifted.neighbours]
        self._index = {link: index for index, link in enumerate(self._links)}
        self._kept = len(lifted.kept)
        self._observer = observer
        self._size = lifted.state.nbytes
        self._sent: dict[int, list[bytes]] = {}
        self._this: dict[int, bytes] = {}
        self._next: dict[int, bytes] = {}
        self._asked = now
        self._tries = 0

    @property
    def done(self) -> bool:
        return self.lifted.done

    @property
    def step(self) -> int:
        return self.lifted.step

    @property
    def state(self) -> Array:
        return self.lifted.state

    @property
    def means(self) -> Array:
        """Once done, a row per quantity."""
        return self.lifted.state[:, -DIMENSIONS:]

    def release(self, tick: Tick, now: float) -> list[Outgoing]:
        """Take the epoch's first tick, or a later one that releases more steps."""
        self.tick = tick
        return self._proceed(now)

    def receive(self, link: Link, message: Masked, data: bytes, now: float) -> list[Outgoing]:
        """Take an authentic message, if it is for this plan and on a link that we began on."""
        index = self._index.get(link)
        if (
            index is None
            or message.plan != self.tick.plan
            or len(data) != self._size
            or (index >= self._kept and message.step)  # Off the ring, only step 0 is sent.
        ):
            raise DroppedError(DropReason.MISMATCHED)
        out: list[Outgoing] = []
        if message.kind == Kind.ASK and message.step in self._sent:
            out.append(self._seal(Kind.ANSWER, message.step, index, message.token))
        step = self.lifted.step
        ahead = message.step - step
        if ahead == 1:
            self._next[index] = data
            if index not in self._this and step in self._sent:
                out.append(self._seal(Kind.ASK, step, index, token_at(now)))
        elif ahead == 0:
            self._this[index] = data
            if len(self._this) == len(self.lifted.neighbours):
                out += self._proceed(now)
        return out

    def ask(self, now: float, patience: float, longest: float) -> list[Outgoing]:
        """Ask again for what is overdue, backing off while nothing comes."""
        step = self.lifted.step
        delay = backed_off(patience, self._tries, longest)
        if step not in self._sent or now - self._asked < delay:
            return []
        self._asked = now
        self._tries += 1
        lacking = [index for index in range(len(self._sent[step])) if index not in self._this]
        return [self._seal(Kind.ASK, step, index, token_at(now)) for index in lacking]

    def _proceed(self, now: float) -> list[Outgoing]:
        out: list[Outgoing] = []
        lifted = self.lifted
        while not lifted.done and (step := lifted.step) <= self.tick.step:
            if step not in self._sent:
                out += self._send(step)
                self.progressed = self._asked = now
                self._tries = 0
            if len(self._this) < (count := len(lifted.neighbours)):
                break
            data = b"".join(map(self._this.__getitem__, range(count)))
            lifted.advance(np.ndarray((count, *lifted.state.shape), FLOAT, data))
            self._this, self._next = self._next, {}
        return out

    def _send(self, step: int) -> list[Masked]:
        messages = self.lifted.messages()
        self._sent[step] = data = [y.tobytes() for y in messages]
        if step > 2:
            del self._sent[step - 2]
        epoch, plan = self.tick.epoch, self.tick.plan
        if self._observer:
            for neighbour, link, y in zip(
                self.lifted.neighbours, self._links, messages, strict=False
            ):
                self._observer(
                    Disclosure(
                        epoch=epoch,
                        step=step,
                        sender=self._name,
                        receiver=link.neighbour,
                        weight=self.lifted.weight(neighbour),
                        y=y,
                        state=self.lifted.state,
                    )
                )
        pairs = zip(self._links, data, strict=False)
        return [link.seal(Kind.STATE, epoch, step, plan, 0, y) for link, y in pairs]

    def _seal(self, kind: int, step: int, index: int, token: int) -> Masked:
        tick, data = self.tick, self._sent[step][index]
        return self._links[index].seal(kind, tick.epoch, step, tick.plan, token, data)
