"""What goes into and comes out of the protocol. The files in msg/ explain each field.

The names of the signed classes and the order of their fields are part of the wire format.
"""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.common.words import TextEnum
from mwnppac_ros.protocol.encoding import digest, encode

PROTOCOL_VERSION = 3
"""Raised with any change to the bytes that robots sign, seal or digest."""
EPOCH_LIMIT = 2**63
"""No swarm counts this far. Refusing it keeps every later number within a message's 64 bits."""
PLAN_FIELDS = (
    *("clock", "roster", "sessions", "periods", "roots", "ring"),
    *("unused", "bypassed", "returning"),
)
"""Those of a `Tick` that stay the same from epoch to epoch."""


class Kind(IntEnum):
    """What a message on an edge is for, numbered as in MaskedState.msg."""

    HELLO = 0
    WELCOME = 1
    STATE = 2
    ASK = 3
    ANSWER = 4
    ORDERS = 5
    KNOCK = 6
    BEAT = 7
    TICK = 8
    OPENINGS = 10
    ASK_OPENINGS = 11


class DropReason(TextEnum):
    """The word under which a message that was not accepted is counted. See docs/protocol.md."""

    UNPROVED = "unproved"
    UNLINKED = "unlinked"
    REPEATED = "repeated"
    LATE = "late"
    REPLAYED = "replayed"
    MISMATCHED = "mismatched"
    REFUSED = "refused"
    UNAUTHENTIC = "unauthentic"
    REFLECTED = "reflected"
    MISADDRESSED = "misaddressed"
    MALFORMED = "malformed"
    FOREIGN = "foreign"


class DroppedError(Exception):
    """A message was not accepted."""

    def __init__(self, reason: DropReason) -> None:
        super().__init__(reason)
        self.reason = reason


class Masked(NamedTuple):
    """One message on an edge. A tuple, since an epoch makes thousands."""

    kind: int
    """A `Kind`, unless the network brought nonsense."""
    sender: str
    receiver: str
    epoch: int = 0
    step: int = 0
    plan: int = 0
    counter: int = 0
    token: int = 0
    """One field on the wire for the three properties below. The kind says which it holds."""
    y: bytes = b""
    """Little-endian float64 values, on clear links only."""
    sealed: bytes = b""

    @property
    def ask_stamp(self) -> int:
        """In an ASK and its ANSWER: when the ASK was sent, which times the round trip."""
        return self.token

    @property
    def keys_tag(self) -> int:
        """In a HELLO, WELCOME or BEAT: that of the sender's `SharedConfig`."""
        return self.token

    @property
    def repeats(self) -> int:
        """In a TICK: how often the clock has sent it before."""
        return self.token


_Broadcast = TypeVar("_Broadcast", bound="Signed")


def broadcast_fields(kind: Any) -> list[str]:
    """Return the fields that go on a topic. StepTick.msg is released, and lacks `bypassed`."""
    return [name for name in kind.__dataclass_fields__ if name != "bypassed"]


@dataclass(frozen=True, kw_only=True)
class Signed:
    """A broadcast whose every other field is covered by its sender's signature."""

    signature: bytes = b""

    @cached_property
    def content(self) -> bytes:
        """The bytes that are signed."""
        _, *values = [getattr(self, name) for name in broadcast_fields(self)]
        return encode(f"mwnppac {type(self).__name__}", *values)

    def signed_by(self: _Broadcast, identity: Identity) -> _Broadcast:
        return self._with(signature=identity.sign(self.content))

    def _with(self: _Broadcast, **changes: object) -> _Broadcast:
        """As `dataclasses.replace`, but several times as quick, and it keeps what is cached."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **changes)
        return changed


@dataclass(frozen=True, kw_only=True)
class Tick(Signed):
    """Releases the steps of an epoch up to `step`."""

    clock: str
    epoch: int
    step: int
    roster: tuple[str, ...]
    sessions: tuple[int, ...]
    periods: int
    roots: tuple[float, ...]
    ring: tuple[int, ...] = ()
    unused: tuple[int, ...] = ()
    """The edges that carry no message, as indices into the swarm's."""
    bypassed: tuple[int, ...] = ()
    """Those of them that still mask both ends, which draw the mask from their link's key."""
    returning: tuple[str, ...] = ()

    def at(self, epoch: int, step: int) -> "Tick":
        """Return the tick of another epoch or step under the same plan, not yet signed."""
        tick = self._with(epoch=epoch, step=step, signature=b"", plan=self.plan)
        vars(tick).pop("content", None)
        return tick

    @cached_property
    def plan(self) -> int:
        """A digest of all but the epoch and the step, bound into every message of the epoch."""
        return digest(*self.planned)

    @property
    def planned(self) -> list[object]:
        return [getattr(self, name) for name in PLAN_FIELDS]

    @cached_property
    def counted(self) -> tuple[str, ...]:
        """The robots whose values are averaged."""
        return tuple(name for name in self.roster if name not in self.returning)


@dataclass(frozen=True, kw_only=True)
class Heartbeat(Signed):
    """A robot's public sign of life."""

    version: int = PROTOCOL_VERSION
    sender: str
    session: int
    sequence: int = 0
    settings_digest: int
    keys_digest: int
    echoes: tuple[int, ...] = ()
    epoch: int
    problem: str
    waiting: str = ""
    links: tuple[str, ...]
    missing: tuple[str, ...] = ()
    orders_digest: int
    inbox: bytes
    report: bytes = b""

    @property
    def robots(self) -> int:
        return len(self.echoes)

    @property
    def linked(self) -> bool:
        return any(self.echoes)


_KNOCK = struct.Struct("<IQQI?64s")
_KNOCK_FIELDS = ("version", "settings_digest", "keys_digest", "robots", "linked", "signature")


@dataclass(frozen=True, kw_only=True)
class Knock(Signed):
    """A robot's call on an edge whose link is down. It says who runs what, and proves no life."""

    version: int = PROTOCOL_VERSION
    sender: str
    receiver: str
    session: int
    settings_digest: int
    keys_digest: int
    robots: int
    linked: bool = False
    """It has had a link with some robot, which therefore shares its keys."""

    def packed(self) -> Masked:
        data = _KNOCK.pack(*(getattr(self, name) for name in _KNOCK_FIELDS))
        return Masked(Kind.KNOCK, self.sender, self.receiver, plan=self.session, sealed=data)

    @classmethod
    def of(cls, message: Masked) -> "Knock":
        if len(message.sealed) != _KNOCK.size:
            raise DroppedError(DropReason.MALFORMED)
        terms = dict(zip(_KNOCK_FIELDS, _KNOCK.unpack(message.sealed), strict=True))
        knock = cls(sender=message.sender, receiver=message.receiver, session=message.plan, **terms)
        if knock.packed() != message:
            raise DroppedError(DropReason.MALFORMED)
        return knock


@dataclass(frozen=True, kw_only=True)
class SealedOrder:
    """An operator's call, and perhaps an order, on its way to one robot."""

    receiver: str
    ephemeral: bytes
    sealed: bytes


class FormationState(NamedTuple):
    """What a steered robot adds up with the others, so that they move as one."""

    brake: float = 1.0
    """From 0 at its place to 1, at which it holds the formation back."""
    away: float = 1.0
    """0 at its final place, and else 1."""
    under_way: float = 0.0
    """1 once it has set off since its start. Until then the next two are 0."""
    heading: float = 0.0
    """The formation's, rad."""
    time_left: float = 0.0
    """For the present change of shape, s."""
    too_short: float = 0.0
    """A hidden vote that this is not enough."""
    unready: float = 0.0
    """A hidden vote that the formation should not set off yet."""
    shape: float = 0.0
    """The number of the shape that it holds or is changing to."""
    too_short_again: float = 0.0
    unready_again: float = 0.0
    """Both votes a second time, hidden afresh, since a sum can lose a yes."""
    remembers: float = 0.0
    """1 if it knows the formation's heading from before it started. Otherwise the next is 0."""
    remembered_heading: float = 0.0
    """It counts only until some robot is under way."""
    clear_of_zero: float = 0.0
    """A hidden vote that the robot does not stand on the zero of the shared frame."""


class Placement(NamedTuple):
    """Where a robot belongs in the formation, for the epochs that do without another."""

    offset: Vector
    """From the centroid to its place."""
    cruise: Vector
    """The velocity at which the whole formation is to travel."""
    mean_slots: tuple[float, ...]
    """The whole swarm's in each shape, end to end."""
    back: int = 0
    """The newest epoch that counted it, or by whose centroid it was at its place."""


@dataclass(frozen=True, kw_only=True)
class SealedReports:
    """Robots' answers on their way to one run of the operator."""

    ephemeral: bytes
    sealed: bytes


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A robot's own good pose. It never leaves the robot."""

    position: Vector = field(repr=False)
    velocity: Vector = field(default=(0.0, 0.0, 0.0), repr=False)
    yaw: float | None = field(default=None, repr=False)
    """None if the source gives no usable heading."""
    arrived: float = 0.0
    """On the robot's monotonic clock, s."""
    stamp: int = 0
    """The source's own stamp, ns."""
    formation: FormationState = field(default=FormationState(), repr=False)
    placement: Placement | None = field(default=None, repr=False)
    """None unless it knows the mean slots, from its bundle or from an epoch of any run."""
    serial: int = 0
    """Tells its controller which of its formation states this was."""
    values: Mapping[str, Sequence[float]] = field(default_factory=dict, repr=False)
    """Its good values for the user's averages, by name."""


@dataclass(frozen=True)
class Averaged:
    """The user's averages of one epoch, by name."""

    values: dict[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    withheld: dict[str, str] = field(default_factory=dict)
    """Why each of the others is not among them."""
    odd_lengths: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Where values differed in length, the lengths that are to blame."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The result of one epoch."""

    epoch: int
    roster: tuple[str, ...]
    """The robots that were averaged."""
    stand_ins: tuple[str, ...] = ()
    """The others, if the means take each of them to be at its place in the formation."""
    centroid: Vector = field(repr=False)
    velocity: Vector = field(repr=False)
    mean_slot: Vector = field(repr=False)
    """Over the robots that have a slot."""
    mean_slots: tuple[float, ...] = field(default=(), repr=False)
    """The same in each further shape, end to end."""
    formation: FormationState = field(default=FormationState(), repr=False)
    """The sum of those robots' states."""
    averaged: Averaged = field(default_factory=Averaged)
    steps: int
    sampled: float
    """When this robot's sampled pose arrived, on its monotonic clock, s."""
    stamp: int
    """That pose's own stamp, ns."""
    serial: int = 0
    """That of the sample."""
    epoch_time: float = 0.0
    """How long the links' delay makes an epoch, s."""

    @property
    def heading(self) -> float:
        """The formation's, rad. It is not wrapped."""
        sums = self.formation
        if count := round(sums.under_way):
            return sums.heading / count
        count = round(sums.remembers)
        return sums.remembered_heading / count if count else 0.0

    @property
    def shape(self) -> int:
        """The number of the formation's, as most of its robots have it."""
        return round(self.formation.shape / len(self.roster))

    def centroid_at(self, now: float) -> Vector:
        """Carry the centroid forward to `now` at the mean velocity."""
        age = now - self.sampled
        x, y, z = (c + v * age for c, v in zip(self.centroid, self.velocity, strict=True))
        return x, y, z


Incoming = Masked | Heartbeat | SealedOrder
Published = Tick | Heartbeat | SealedReports
Outgoing = Masked | Published | Estimate
