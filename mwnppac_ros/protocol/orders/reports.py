"""What a robot tells an operator, and the seals between the two.

Each seal rests on an exchange between the robot's *inbox* and the operator's *run*, two keys that
are made at a start and never stored. So no long-term key opens a recording. A report's key also
takes in the robot's long-term key, which tells the operator whose it is.
"""

import math
import struct
from collections.abc import Mapping
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from mwnppac_ros.bundles.keys import derive
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.protocol.links.channel import joined, parts_of
from mwnppac_ros.protocol.links.handshake import nonce
from mwnppac_ros.protocol.messages import DroppedError, DropReason
from mwnppac_ros.protocol.orders.order import Subject

REPORT_TEXT_BYTES = 160
MOST_STOPS = 4
_REPORT = struct.Struct(f"<5Q{len(Subject)}Q10?2H8d{REPORT_TEXT_BYTES}s")
_STOP = struct.Struct("<Qd?")
_COUNTER_BYTES = 8
KEY_BYTES = 32


class Overview(NamedTuple):
    """The formation as a whole, from one epoch."""

    epoch: int
    centroid: Vector
    velocity: Vector
    heading: float
    age: float = 0.0
    """Since that epoch ended, s."""
    shape: int = 0
    """Its number among the swarm's."""
    stand_ins: int = 0
    """How many robots were taken to be at their places."""


class ReportedStop(NamedTuple):
    """Something that only a resume lifts."""

    id: int
    age: float
    """It has stood at this robot for at least so long, s."""
    is_halt: bool = False


class Report(NamedTuple):
    """A robot's answer to a call."""

    epoch: int = 0
    """The latest that it started."""
    problem: str = ""
    """Why it has no valid pose."""
    waiting: str = ""
    """Why it expects no epoch."""
    held: bool = False
    """Stopped by its own service."""
    fault: str = ""
    """Why else its controller does not steer."""
    warning: str = ""
    """What is doubtful about a robot that has no fault."""
    stored: bool = False
    """A restart would find its stops as they are now, and no older goal."""
    cannot_store: bool = False
    """Its bundle cannot be written to."""
    arrived: bool = False
    """Every robot is at its final place, as far as this one knows."""
    returning: bool = False
    """The others stand in for it until it is back at its place."""
    stops: tuple[ReportedStop, ...] = ()
    """Its halt, and then the operator's oldest stops. Only `MOST_STOPS` travel."""
    poor_links: Mapping[str, str] = {}
    """What is wrong with its link to each neighbour that runs, if anything."""

    serial: int = 0
    """Of the call that it answers."""
    direct: bool = False
    """It heard that call from the operator, and not from a neighbour."""
    settings: int = 0
    """A digest of its swarm file and its keys."""
    numbers: tuple[int, ...] = (0,) * len(Subject)
    clock: int = 0
    """These two are those of its `OrderBook`."""
    stopped: bool = False
    restarted: bool = False
    lapsed: bool = False
    """Its goal is void, since whoever gave it has stopped calling."""
    without: frozenset[str] = frozenset()
    overview: Overview | None = None

    def pack(self) -> bytes:
        """Its size depends only on `problem`, `waiting`, `without` and `poor_links`."""
        seen = self.overview or Overview(0, (0, 0, 0), (0, 0, 0), 0, math.nan)
        fixed = _REPORT.pack(
            *(self.epoch, seen.epoch, self.serial, self.settings, self.clock, *self.numbers),
            *(self.held, self.stored, self.cannot_store, self.arrived, self.returning),
            *(self.direct, self.stopped, self.restarted, self.lapsed, bool(self.fault)),
            *(seen.shape, seen.stand_ins),
            *(*seen.centroid, *seen.velocity, seen.heading, seen.age),
            (self.fault or self.warning).encode(),
        )
        stops = b"".join(_STOP.pack(*stop) for stop in self.stops[:MOST_STOPS])
        stops = stops.ljust(MOST_STOPS * _STOP.size, b"\0")
        links = [text.encode() for link in self.poor_links.items() for text in link]
        without = joined(name.encode() for name in sorted(self.without))
        return joined([fixed, stops, without, self.problem.encode(), self.waiting.encode(), *links])

    @classmethod
    def unpack(cls, data: bytes) -> "Report":
        try:
            fixed, listed, left_out, problem, waiting, *links = parts_of(data)
            without = frozenset(name.decode() for name in parts_of(left_out))
            texts = [text.decode() for text in links]
            poor_links = dict(zip(texts[::2], texts[1::2], strict=True))
            stops = tuple(ReportedStop(*stop) for stop in _STOP.iter_unpack(listed) if stop[0])
            epoch, seen_epoch, serial, settings, clock, *rest, padded = _REPORT.unpack(fixed)
        except (ValueError, struct.error):
            raise DroppedError(DropReason.MALFORMED) from None
        numbers, flags, seen = rest[: len(Subject)], rest[len(Subject) : -10], rest[-10:]
        held, stored, cannot_store, arrived, returning, *flags = flags
        direct, stopped, restarted, lapsed, is_fault = flags
        shape, stand_ins, x, y, z, vx, vy, vz, heading, age = seen
        text = padded.rstrip(b"\0").decode(errors="ignore")
        overview = Overview(seen_epoch, (x, y, z), (vx, vy, vz), heading, age, shape, stand_ins)
        return cls(
            epoch=epoch,
            problem=problem.decode(errors="replace"),
            waiting=waiting.decode(errors="replace"),
            held=held,
            fault=text if is_fault else "",
            warning="" if is_fault else text,
            stored=stored,
            cannot_store=cannot_store,
            arrived=arrived,
            returning=returning,
            poor_links=poor_links,
            serial=serial,
            direct=direct,
            settings=settings,
            numbers=tuple(numbers),
            clock=clock,
            stops=stops,
            stopped=stopped,
            restarted=restarted,
            lapsed=lapsed,
            without=without,
            overview=overview if all(map(math.isfinite, seen)) else None,
        )


class Seal:
    """One direction between a run of a robot and a run of the operator.

    The sender's counter must rise over the whole of its run, even if it makes the seal again.
    """

    def __init__(self, purpose: bytes, secret: bytes, *, run: bytes, inbox: bytes) -> None:
        self._cipher = ChaCha20Poly1305(derive(secret, label=purpose + run + inbox))
        self._highest = 0

    def close(self, counter: int, data: bytes) -> bytes:
        start = counter.to_bytes(_COUNTER_BYTES, "little")
        return start + self._cipher.encrypt(nonce(counter), data, None)

    def open(self, sealed: bytes) -> bytes:
        """Raise `DroppedError` unless it is genuine, and newer than all that came before."""
        counter = int.from_bytes(sealed[:_COUNTER_BYTES], "little")
        try:
            data = self._cipher.decrypt(nonce(counter), sealed[_COUNTER_BYTES:], None)
        except InvalidTag:
            raise DroppedError(DropReason.UNAUTHENTIC) from None
        if counter <= self._highest:
            raise DroppedError(DropReason.REPLAYED)
        self._highest = counter
        return data
