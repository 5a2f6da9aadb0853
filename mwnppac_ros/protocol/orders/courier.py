"""Gets parcels across one link, which may lose, delay or reorder messages.

A parcel is repeated until the neighbour has acknowledged a message that held it, or until a newer
one with the same key takes its place. With no parcels, nothing is sent.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked
from mwnppac_ros.protocol.orders.reports import joined, parts_of

_PATIENCE = 0.1
"""How long an acknowledgement may take, s."""
_QUICK_TRIES = 8
_SLOW_PATIENCE = 1.0
"""After those the neighbour is probably gone, s."""
_ACK_DELAY = 0.04
"""An acknowledgement waits this long for a parcel to travel with, s."""
_COUNTER_BYTES = 8


@dataclass
class _Parcel:
    data: bytes
    counters: list[int] = field(default_factory=list)
    """Of the latest messages that held it."""


class Courier:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._parcels: dict[Hashable, _Parcel] = {}
        self._owed: list[int] = []
        self._due = math.inf
        self._repeats = 0
        self._repeat_at = math.inf

    @property
    def is_answered(self) -> bool:
        """False once the neighbour has let many repeats go by."""
        return self._repeats < _QUICK_TRIES

    @property
    def busy(self) -> bool:
        return bool(self._owed or (self._parcels and self.is_answered))

    def put(self, key: Hashable, data: bytes) -> None:
        self._parcels[key] = _Parcel(data)
        if self.is_answered:
            self._due = -math.inf

    def discard(self, unwanted: Callable[[Hashable], bool]) -> None:
        self._parcels = {key: parcel for key, parcel in self._parcels.items() if not unwanted(key)}

    def receive(self, counter: int, data: bytes, now: float) -> list[bytes]:
        """Take what the message with that counter held. Return its parcels."""
        if not (parts := parts_of(data)):
            raise DroppedError(DropReason.MALFORMED)
        acks, *parcels = parts
        acknowledged = {
            int.from_bytes(acks[start : start + _COUNTER_BYTES], "little")
            for start in range(0, len(acks), _COUNTER_BYTES)
        }
        self.discard(lambda key: not acknowledged.isdisjoint(self._parcels[key].counters))
        self._repeats, self._repeat_at = 0, min(self._repeat_at, now + _PATIENCE)
        if parcels:
            self._owed.append(counter)
            self._due = min(self._due, now + _ACK_DELAY)
        return parcels

    def send(self, now: float) -> list[Masked]:
        """Return what is due. A message holds every parcel that is not yet acknowledged."""
        repeat = bool(self._parcels) and now >= self._repeat_at
        if not repeat and now < self._due:
            return []
        self._repeats += repeat
        acks = b"".join(counter.to_bytes(_COUNTER_BYTES, "little") for counter in self._owed)
        # An order on several subjects is under several keys.
        parcels = dict.fromkeys(parcel.data for parcel in self._parcels.values())
        message = self.link.seal(Kind.ORDERS, 0, 0, 0, 0, joined([acks, *parcels]))
        for parcel in self._parcels.values():
            parcel.counters = [*parcel.counters[-4 * _QUICK_TRIES :], message.counter]
        self._owed, self._due = [], math.inf
        self._repeat_at = now + (_PATIENCE if self.is_answered else _SLOW_PATIENCE)
        return [message]
