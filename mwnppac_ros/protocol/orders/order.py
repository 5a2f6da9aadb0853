"""What an operator signs: orders, and calls for reports.

Only the operator's key makes either, so a robot can pass them on but give none.
"""

import enum
import math
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.common.geometry import Goal
from mwnppac_ros.protocol.encoding import digest, encode
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, DroppedError, DropReason
from mwnppac_ros.protocol.shared_config import SharedConfig

SALT_BYTES = 16
_SIGNATURE_BYTES = 64
MOST_ENDS = 6
_BODY = struct.Struct(f"<BQ???5dH32s{SALT_BYTES}s{MOST_ENDS}Q")
_CALL = struct.Struct("<32sQ")
CALL_BYTES = _CALL.size + _SIGNATURE_BYTES


class Subject(enum.IntEnum):
    """What an order is about. A robot keeps the newest on each, but see stops.py for MOTION."""

    GOAL = 0
    YAW = 1
    SHAPE = 2
    MOTION = 3
    ROSTER = 4


@dataclass(frozen=True, kw_only=True)
class Order:
    """One order, on the GOAL, the MOTION or the ROSTER. Only that subject's fields matter.

    An order on the GOAL gives any of `goal`, `yaw` and `shape`, and leaves the others as they were.
    """

    subject: Subject
    number: int = 0
    """The swarm's time when it was given, which ranks it. See `OrderBook.clock`."""
    goal: Goal | None = field(default=None, repr=False)
    """A z of None leaves the formation at its height."""
    speed: float | None = field(default=None, repr=False)
    """On the way to that goal, m/s."""
    yaw: float | None = field(default=None, repr=False)
    shape: str | None = field(default=None, repr=False)
    hold: bool = False
    """It takes back the goal and the yaw that it does not give."""
    reveal: bool = False
    """Its yaw and its shape hold even while that shows the slot of a robot that is away."""
    stopped: bool = False
    ends: tuple[int, ...] = ()
    """The ids of the stops and halts that a resume lifts, or that a stop takes the place of."""
    without: frozenset[str] = frozenset()
    lease_holder: bytes = b""
    """If not empty, the goal and the yaw hold only while the run with this key keeps calling.

    An order on MOTION has no lease, and always names here the run that gave it.
    """
    salt: bytes = field(default=bytes(SALT_BYTES), repr=False)
    """Random, so that no digest of the order can be matched with a guess."""

    @property
    def id(self) -> int:
        return digest(self.number, self.salt)

    @property
    def label(self) -> str:
        """What logs and records call it."""
        return label_of(self.id if self.subject == Subject.MOTION else self.number)

    @property
    def subjects(self) -> tuple[Subject, ...]:
        """Those on which it replaces the earlier order."""
        if self.subject != Subject.GOAL:
            return (self.subject,)
        given = {
            Subject.GOAL: self.hold or self.goal is not None,
            Subject.YAW: self.hold or self.yaw is not None,
            Subject.SHAPE: self.shape is not None,
        }
        return tuple(subject for subject, is_given in given.items() if is_given)

    @property
    def is_resume(self) -> bool:
        return self.subject == Subject.MOTION and not self.stopped

    @property
    def sets_off(self) -> bool:
        """Whether it asks the formation to move: a resume, a goal, a turn or a shape."""
        moves = (self.goal, self.yaw, self.shape) != (None, None, None)
        return not self.stopped if self.subject == Subject.MOTION else moves

    @property
    def is_sound(self) -> bool:
        x, y, z = self.goal or (0.0, 0.0, 0.0)
        finite = all(map(math.isfinite, (x, y, z or 0.0, self.yaw or 0.0)))
        finite &= self.speed is None or 0 < self.speed < math.inf
        return finite and self.subject not in (Subject.YAW, Subject.SHAPE) and bool(self.subjects)

    def signed(self, config: SharedConfig, identity: Identity) -> bytes:
        """Return it as it travels. All orders of a swarm have one size, with NaN for None."""
        numbers = *(self.goal or (None, None, None)), self.speed, self.yaw
        body = _BODY.pack(
            self.subject,
            self.number,
            self.stopped,
            self.hold,
            self.reveal,
            *(math.nan if number is None else number for number in numbers),
            0 if self.shape is None else 1 + config.swarm.shape_names.index(self.shape),
            self.lease_holder,
            self.salt,
            *(*self.ends, *[0] * MOST_ENDS)[:MOST_ENDS],
        )
        body += bytes(name in self.without for name in config.swarm.names)
        return body + identity.sign(_order_label(config, body) + body)


class Call(NamedTuple):
    """A run of an operator asks every robot for a report."""

    run: bytes
    """The X25519 key that it made when it started."""
    serial: int
    """Milliseconds since then."""

    def signed(self, config: SharedConfig, identity: Identity) -> bytes:
        body = _CALL.pack(*self)
        return body + identity.sign(_label("call", config) + body)


def label_of(number: int) -> str:
    """Shorten the id of a stop, or the number of another order, to its random end."""
    return f"{number % 16**5:05x}"


def order_bytes(config: SharedConfig) -> int:
    return _BODY.size + len(config.keys) + _SIGNATURE_BYTES


def read_order(signed: bytes, config: SharedConfig) -> Order:
    """Raise `DroppedError` unless the operator gave it, to this swarm."""
    body, signature = signed[:-_SIGNATURE_BYTES], signed[-_SIGNATURE_BYTES:]
    if len(body) < _BODY.size or not config.operator.signed(
        _order_label(config, body) + body, signature
    ):
        raise DroppedError(DropReason.UNAUTHENTIC)
    subject, number, stopped, hold, reveal, *rest = _BODY.unpack_from(body)
    x, y, z, speed, yaw, shape, lease_holder, salt, *ends = rest
    shapes = (None, *config.swarm.shape_names)
    if subject >= len(Subject) or shape >= len(shapes):
        raise DroppedError(DropReason.MALFORMED)
    flags = zip(config.swarm.names, body[_BODY.size :], strict=False)
    order = Order(
        subject=Subject(subject),
        number=number,
        goal=None if math.isnan(x) else (x, y, None if math.isnan(z) else z),
        speed=None if math.isnan(speed) else speed,
        yaw=None if math.isnan(yaw) else yaw,
        shape=shapes[shape],
        hold=hold,
        reveal=reveal,
        stopped=stopped,
        ends=tuple(filter(None, ends)),
        without=frozenset(name for name, flag in flags if flag),
        lease_holder=lease_holder if any(lease_holder) else b"",
        salt=salt,
    )
    if not order.is_sound:
        raise DroppedError(DropReason.MALFORMED)
    return order


def read_call(signed: bytes, config: SharedConfig) -> Call:
    body, signature = signed[: _CALL.size], signed[_CALL.size :]
    if len(signed) != CALL_BYTES or not config.operator.signed(
        _label("call", config) + body, signature
    ):
        raise DroppedError(DropReason.UNAUTHENTIC)
    return Call(*_CALL.unpack(body))


def _order_label(config: SharedConfig, body: bytes) -> bytes:
    """An order holds for one version of the swarm file, and a stop for any."""
    subject, _, stopped, *_ = _BODY.unpack_from(body)
    if subject == Subject.MOTION and stopped:
        return _label("stop", config)
    return _label("order", config) + config.label


def _label(purpose: str, config: SharedConfig) -> bytes:
    return encode(f"mwnppac {purpose}", PROTOCOL_VERSION, config.swarm.name)
