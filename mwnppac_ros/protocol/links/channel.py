"""Gets parcels across one link, which may lose, delay or reorder messages.

A parcel is repeated until the neighbour acknowledges it, or a newer one with the same key takes its
place. A message holds the parcels that are still unacknowledged, oldest first. So it makes every
earlier message needless, and its counter acknowledges all that it held.

Announcements, orders and plans each have a channel on a link, and seal its data in their own kind
of message. A parcel may arrive twice, but never after the one that replaced it.
"""

import math
import struct
from collections.abc import Hashable, Iterable

from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason

_PATIENCE = 0.1
_ROUND_TRIPS = 1.5
"""An acknowledgement may take the longer of so many seconds and so many round trips."""
_QUICK_TRIES = 8
_SLOW_PATIENCE = 1.0
"""After those the neighbour is probably gone, s."""
_LENGTH = struct.Struct("<I")


class Channel:
    """One end. With no parcels to send or to acknowledge, nothing is ever due."""

    def __init__(
        self, link: Link, *, pace: float = 0.0, ack_delay: float = 0.0, limit: float = math.inf
    ) -> None:
        """Parcels leave at most every `pace` seconds, and at most `limit` bytes at a time.

        An acknowledgement waits `ack_delay` seconds for parcels to travel with.
        """
        self.parcels: dict[Hashable, bytes] = {}
        self.sent_all = True
        """Whether the last message held every parcel."""
        self._link = link
        self._pace, self._ack_delay, self._limit = pace, ack_delay, limit
        self._first_sent: dict[Hashable, int] = {}
        """The counter of the first message that held each parcel."""
        self._sent_at, self._ack_at = -math.inf, math.inf
        self._repeats = self._taken = 0

    @property
    def is_answered(self) -> bool:
        """False once the neighbour has let many repeats go by."""
        return self._repeats < _QUICK_TRIES

    @property
    def busy(self) -> bool:
        """Whether a message will soon be due."""
        return self._ack_at < math.inf or (bool(self.parcels) and self.is_answered)

    @property
    def _patience(self) -> float:
        return max(_PATIENCE, _ROUND_TRIPS * self._link.round_trip)

    def put(self, key: Hashable, data: bytes) -> None:
        self.discard(key)
        self.parcels[key] = data

    def discard(self, key: Hashable) -> None:
        self.parcels.pop(key, None)
        self._first_sent.pop(key, None)

    def due(self, now: float) -> bool:
        """Tell whether it needs a message now."""
        if not self.parcels or now >= self._ack_at:
            return now >= self._ack_at
        wait = self._pace if len(self.parcels) > len(self._first_sent) else self._patience
        return now - self._sent_at >= (wait if self.is_answered else max(wait, _SLOW_PATIENCE))

    def pack(self, counter: int, now: float) -> bytes:
        """Return the data for the link's next message, which will have that counter."""
        held: dict[bytes, None] = {}  # Equal parcels under several keys travel once.
        self.sent_all, self._ack_at, size = not self.parcels, math.inf, 0
        if self.parcels and now - self._sent_at >= self._pace:
            self._repeats += bool(self._first_sent) and now - self._sent_at >= self._patience
            for key, data in self.parcels.items():
                if (size := size + len(data)) > self._limit and held:
                    break
                held[data] = None
                self._first_sent.setdefault(key, counter)
            self.sent_all, self._sent_at = len(self._first_sent) == len(self.parcels), now
        return joined([self._taken.to_bytes(8, "little"), *held])

    def unpack(self, counter: int, data: bytes, now: float) -> list[bytes]:
        """Take the data of the neighbour's message with that counter. Return its parcels."""
        if not (parts := parts_of(data)):
            raise DroppedError(DropReason.MALFORMED)
        acknowledged, parcels = int.from_bytes(parts[0], "little"), parts[1:]
        for key in [key for key, first in self._first_sent.items() if first <= acknowledged]:
            self.discard(key)
        self._repeats = 0
        if not parcels or counter < self._taken:
            return []
        self._taken, self._ack_at = counter, min(self._ack_at, now + self._ack_delay)
        return parcels


def joined(parts: Iterable[bytes]) -> bytes:
    return b"".join([_LENGTH.pack(len(part)) + part for part in parts])


def parts_of(data: bytes) -> list[bytes]:
    """Undo `joined`."""
    parts, end = [], 0
    while end < len(data):
        start = end + _LENGTH.size
        end = start + int.from_bytes(data[end:start], "little")
        if end > len(data):
            raise DroppedError(DropReason.MALFORMED)
        parts.append(data[start:end])
    return parts
