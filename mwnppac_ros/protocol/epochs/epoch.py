"""One robot's epoch over lossy links, whichever the aggregation.

A robot sends the messages of a step once the tick has reached that step, and it holds all that
the step before awaited. Messages cross an edge in pairs, one each way. A robot that has waited too
long for the neighbour's sends its own of that pair again as an ASK, and the neighbour ANSWERs. If
its own is yet to be sent, the ASK is empty.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Aggregator, Schedule
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, FLOAT, POSITION
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked, Sample, Tick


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


class EpochRecord(NamedTuple):
    """One robot's side of a finished epoch, as plain arrays. It has only the position's rows."""

    epoch: NDArray[Any]
    roster: NDArray[Any]
    unused: NDArray[Any]
    """As in the epoch's tick."""
    position: Array
    """As the robot sampled it."""
    start: Array
    result: Array
    """Its lifted state before step 0, and after the last step."""
    receivers: NDArray[Any]
    steps: NDArray[Any]
    y: Array
    """These three have an entry for each message that it sent, in order."""
    weights: Array
    """Those of the messages of step 0, which come first."""


class EpochStart(NamedTuple):
    """What a robot has as an epoch begins. Robots are numbered as in the roster."""

    tick: Tick
    schedule: Schedule
    number: int
    links: Mapping[int, Link]
    """Of every edge in use."""
    sample: Sample
    values: Array
    """What it puts in: a row per quantity, on the grid, with the masks of bypassed edges."""
    now: float


def ask_stamp(now: float) -> int:
    """Return the time that an ASK carries and its ANSWER repeats: milliseconds, in 32 bits."""
    return int(now * 1000) % 2**32


class Epoch:
    """Drives an `Aggregator` with the messages of its links."""

    repeats_tick = True
    """Whether a clock should send the tick again while this epoch is stalled."""

    def __init__(
        self, start: EpochStart, aggregator: Aggregator, observer: Observer | None
    ) -> None:
        self.tick, self.sample = start.tick, start.sample
        self.aggregator = aggregator
        self.started = self.progressed = self._asked = start.now
        self._links = start.links
        self._numbers = {link: number for number, link in start.links.items()}
        self._observer = observer
        self._size = aggregator.state.nbytes
        self._sent: dict[int, dict[int, bytes]] = {}
        self._received: dict[int, dict[int, bytes]] = defaultdict(dict)
        """Both by step, and then by neighbour."""
        self._tries = 0

    @property
    def done(self) -> bool:
        return self.aggregator.done

    @property
    def step(self) -> int:
        return self.aggregator.step

    @property
    def state(self) -> Array:
        """The lifted state."""
        return self.aggregator.state

    @property
    def means(self) -> Array | None:
        """Once done, a row per quantity, or None if the result fails a check."""
        return self.aggregator.state[:, -DIMENSIONS:]

    def record(self, sent: Sequence[Disclosure]) -> EpochRecord:
        """Once done, sum up the messages that an observer saw this epoch send."""
        return EpochRecord(
            epoch=np.array(self.tick.epoch, dtype=np.uint64),
            roster=np.array(self.tick.roster),
            unused=np.array(self.tick.unused, dtype=int),
            position=np.array(self.sample.position),
            start=sent[0].state[POSITION],
            result=self.state[POSITION],
            receivers=np.array([message.receiver for message in sent]),
            steps=np.array([message.step for message in sent]),
            y=np.array([message.y[POSITION] for message in sent]),
            weights=np.array([message.weight[POSITION] for message in sent if message.step == 0]),
        )

    def normal_wait(self, now: float) -> float:
        """Once done, tell how long a wait for one message was normal, beyond a round trip."""
        return 0.0

    def proceed(self, now: float) -> list[Masked]:
        """Go as far as the tick and what has come allow."""
        out: list[Masked] = []
        aggregator = self.aggregator
        while not aggregator.done and (step := aggregator.step) <= self.tick.step:
            if step not in self._sent:
                out += self._send(step)
                self.progressed, self._asked, self._tries = now, now, 0
            if len(self._received[step]) < (count := len(aggregator.senders)):
                break
            data = b"".join(map(self._received.pop(step).__getitem__, aggregator.senders))
            aggregator.advance(np.ndarray((count, *aggregator.state.shape), FLOAT, data))
        return out

    def receive(self, link: Link, message: Masked, data: bytes, now: float) -> list[Masked]:
        """Take an authentic message, if it is for this plan and on a link that we began on."""
        aggregator, step = self.aggregator, message.step
        sender, asks = self._numbers.get(link), message.kind == Kind.ASK
        if (
            sender is None
            or message.plan != self.tick.plan
            or not aggregator.expects(sender, step)
            or (len(data) != self._size and (data or not asks))
        ):
            raise DroppedError(DropReason.MISMATCHED)
        out = []
        if asks and sender in self._sent.get(reply := aggregator.reply_step(step), ()):
            out.append(self._seal(Kind.ANSWER, reply, sender, message.ask_stamp))
        if not data or step < aggregator.step:
            return out
        self._received[step][sender] = data
        if step > aggregator.step:
            if sender in self._lacking():  # Its message of this step has been overtaken or lost.
                out.append(self._ask(sender, now))
        elif len(self._received[step]) == len(aggregator.senders):
            out += self.proceed(now)
        return out

    def ask(self, now: float, patience: float, longest: float) -> list[Masked]:
        """Ask again for what is overdue, backing off while nothing comes."""
        if now - self._asked < min(patience * 1.3 ** min(self._tries, 30), longest):
            return []
        if out := self._requests(now):
            self._asked, self._tries = now, self._tries + 1
        return out

    def _requests(self, now: float) -> list[Masked]:
        return [self._ask(sender, now) for sender in self._lacking()]

    def _lacking(self) -> list[int]:
        """Return the neighbours for which this step waits, if the tick has released it."""
        step = self.aggregator.step
        senders = self.aggregator.senders if step in self._sent else ()
        return [sender for sender in senders if sender not in self._received[step]]

    def _ask(self, neighbour: int, now: float) -> Masked:
        return self._seal(
            Kind.ASK, self.aggregator.reply_step(self.step), neighbour, ask_stamp(now)
        )

    def _send(self, step: int) -> list[Masked]:
        aggregator = self.aggregator
        sent = self._sent[step] = {}
        # A neighbour is at most a step behind, unless its edge is used at step 0 only.
        if step > 2:
            self._sent.pop(step - 2, None)
        out, epoch, plan = [], self.tick.epoch, self.tick.plan
        for index, receiver in enumerate(aggregator.receivers):
            link, y = self._links[receiver], aggregator.sent[index]
            sent[receiver] = data = y.tobytes()
            out.append(link.seal(Kind.STATE, epoch, step, plan, 0, data))
            if self._observer:
                self._observer(self._disclosure(link, aggregator.weight(receiver), y))
        return out

    def _seal(self, kind: int, step: int, neighbour: int, stamp: int) -> Masked:
        tick, data = self.tick, self._sent.get(step, {}).get(neighbour, b"")
        return self._links[neighbour].seal(kind, tick.epoch, step, tick.plan, stamp, data)

    def _disclosure(self, link: Link, weight: Array, y: Array) -> Disclosure:
        return Disclosure(
            epoch=self.tick.epoch,
            step=self.step,
            sender=link.name,
            receiver=link.neighbour,
            weight=weight,
            y=y,
            state=self.state,
        )
