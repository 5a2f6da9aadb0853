"""What each robot says of itself and its neighbours, passed on from link to link when it changes.

A robot holds the newest status of every robot. It owes each neighbour those that the neighbour is
not known to have, and repeats them until they are acknowledged. While nothing changes, nothing is
owed. Statuses are not signed: they come over sealed links from members, who are trusted.
"""

import json
import math
import struct
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.messages import EPOCH_LIMIT, DroppedError, DropReason
from mwnppac_ros.protocol.shared_config import SharedConfig

_HEAD = struct.Struct("<HQQI")
"""The robot's number, the revision, the session and the length of the rest."""
_BATCH_BYTES = 1200
"""With its headers, a batch of this size fits into one Ethernet frame."""
_BATCHES = 8
"""A large swarm gets larger batches, so that about this many hold a status of everyone."""
_TYPICAL_BYTES = 48
_PACE = 0.05
"""Changes that follow each other within this time travel together, s."""
_REPEAT = 0.1


class Status(NamedTuple):
    """One robot's own word."""

    session: int
    problem: str
    """Why it has no valid pose."""
    orders: int
    """The digest of the orders on which a roster must agree."""
    absent: Mapping[str, str]
    """Each neighbour with which it has no working link, and why."""
    missing: tuple[str, ...] = ()
    """The neighbours that have been unable to take part for the whole waiting time."""
    broken: tuple[str, ...] = ()
    """The neighbours whose link has been down for that long."""
    returning: bool = False
    """Others have stood in for it, and it is not yet back at its place."""


class Outbox:
    """The statuses that are owed to one run of one neighbour."""

    def __init__(self, packed: Mapping[str, bytes], batch_bytes: int) -> None:
        self.owed = dict.fromkeys(packed)
        self._packed = packed
        self._batch_bytes = batch_bytes
        self._number = 0
        self._unacknowledged = b""
        self._sent = -math.inf

    @property
    def busy(self) -> bool:
        return bool(self.owed or self._unacknowledged)

    def due(self, now: float) -> bool:
        return self.busy and now - self._sent >= (_REPEAT if self._unacknowledged else _PACE)

    def batch(self, now: float) -> tuple[int, bytes]:
        """Return a batch and its number: the same one until it is acknowledged."""
        if not self._unacknowledged:
            data = bytearray()
            for name in list(self.owed):
                if data and len(data) + len(self._packed[name]) > self._batch_bytes:
                    break
                data += self._packed[name]
                del self.owed[name]
            self._number, self._unacknowledged = self._number + 1, bytes(data)
        self._sent = now
        return self._number, self._unacknowledged

    def acknowledge(self, number: int) -> None:
        if number == self._number:
            self._unacknowledged = b""


class Statuses:
    """The newest status of each robot, as one robot knows them."""

    def __init__(self, *, config: SharedConfig, name: str) -> None:
        self.of: dict[str, Status] = {}
        self.changes = 0
        """Rises whenever `of` does."""
        self.outbid = 0
        """How often another run has spoken in our name. Once is our own earlier run."""
        self._names = config.swarm.names
        self._name = name
        self._number = config.index[name]
        self._versions: dict[str, tuple[int, int]] = {}
        self._packed: dict[str, bytes] = {}
        self._outboxes: dict[str, Outbox] = {}

    def open_outbox(self, neighbour: str) -> Outbox:
        """Start to owe everything to a new run of a neighbour."""
        size = max(_BATCH_BYTES, len(self._names) * _TYPICAL_BYTES // _BATCHES)
        outbox = self._outboxes[neighbour] = Outbox(self._packed, size)
        return outbox

    def say(self, status: Status) -> None:
        """Set our own status."""
        if status != self.of.get(self._name):
            self._revise(status, above=self._versions.get(self._name, (0, 0))[0])

    def merge(self, data: bytes, source: str) -> None:
        """Take a batch from a neighbour."""
        owed = self._outboxes[source].owed
        for name, version, packed in self._split(data):
            held = self._versions.get(name, (0, 0))
            if version > held and name == self._name:
                # A robot counts from 1 when it starts, so it must overtake its earlier run.
                self.outbid += 1
                self._revise(self.of[name], above=version[0])
                continue
            if version > held:
                self._store(name, version, _unpack(packed), packed)
            if version >= held:
                owed.pop(name, None)

    def _revise(self, status: Status, above: int) -> None:
        body = encode(*status[1:])
        packed = _HEAD.pack(self._number, above + 1, status.session, len(body)) + body
        self._store(self._name, (above + 1, status.session), status, packed)

    def _store(self, name: str, version: tuple[int, int], status: Status, packed: bytes) -> None:
        self.of[name], self._versions[name], self._packed[name] = status, version, packed
        self.changes += 1
        for outbox in self._outboxes.values():
            outbox.owed[name] = None

    def _split(self, data: bytes) -> Iterator[tuple[str, tuple[int, int], bytes]]:
        start = 0
        while start < len(data):
            if start + _HEAD.size > len(data):
                raise DroppedError(DropReason.MALFORMED)
            number, revision, session, length = _HEAD.unpack_from(data, start)
            if number >= len(self._names) or revision >= EPOCH_LIMIT:
                raise DroppedError(DropReason.MALFORMED)
            end = start + _HEAD.size + length
            yield self._names[number], (revision, session), data[start:end]
            start = end


@lru_cache(maxsize=4096)  # Robots that share a process all read the same ones.
def _unpack(packed: bytes) -> Status:
    try:
        problem, orders, absent, missing, broken, returning = json.loads(packed[_HEAD.size :])
        texts = [problem, *absent, *absent.values(), *missing, *broken]
        "".join(texts).encode()
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise DroppedError(DropReason.MALFORMED) from None
    if not (isinstance(orders, int) and isinstance(returning, bool)):
        raise DroppedError(DropReason.MALFORMED)
    session = _HEAD.unpack_from(packed)[2]
    return Status(session, problem, orders, absent, tuple(missing), tuple(broken), returning)
