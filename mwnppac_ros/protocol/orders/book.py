"""The operator's orders, as a robot takes them and passes them on.

An order is signed with the operator's key, so no robot can give one. It travels sealed to a key
that the robot made for this run, with the number of a recent heartbeat inside, so an outsider can
neither read it nor use it later. All orders have one size. A robot keeps the newest of each kind,
and hands them to neighbours that lack them, such as one that has restarted.
"""

import enum
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from mwnppac_ros.bundles.keys import derive
from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.encoding import digest, encode
from mwnppac_ros.protocol.links.handshake import exchange, nonce
from mwnppac_ros.protocol.messages import (
    PROTOCOL_VERSION,
    DroppedError,
    DropReason,
    Heartbeat,
    SealedOrder,
)
from mwnppac_ros.protocol.shared_config import SharedConfig

_BODY = struct.Struct("<BQ?3d")
_SIGNATURE_SIZE = 64
REPORT_TEXT_BYTES = 160
REPORT = struct.Struct(f"<4Q6?{REPORT_TEXT_BYTES}s")


class Subject(enum.IntEnum):
    PING = 0
    """Asks only for a report, which then proves that the robot is alive now."""
    GOAL = 1
    MOTION = 2
    ROSTER = 3


@dataclass(frozen=True, kw_only=True)
class Order:
    """One order. Of the fields after `number`, only its subject's matters."""

    subject: Subject
    number: int = 0
    goal: Vector = field(default=(0.0, 0.0, 0.0), repr=False)
    stopped: bool = False
    without: frozenset[str] = frozenset()

    def pack(self, config: SharedConfig, robots: int | None = None) -> bytes:
        """`robots` is the size of the receiver's swarm, where a stop goes to another."""
        flags = bytes(robots or (name in self.without for name in config.swarm.names))
        return _BODY.pack(self.subject, self.number, self.stopped, *self.goal) + flags


class ActiveOrders(NamedTuple):
    """What the orders so far add up to."""

    goal: Vector | None
    stopped: bool = False
    without: frozenset[str] = frozenset()
    yaw: float | None = None
    """The heading that the formation is to turn to. With None, it keeps the one that it has."""
    shape: str | None = None
    """None is the first one."""


class Report(NamedTuple):
    """What a robot tells the operator in each heartbeat."""

    numbers: tuple[int, ...]
    """Of the last order on each subject."""
    stopped: bool
    held: bool
    """Stopped by its own service."""
    fault: str = ""
    """Why else its controller does not steer."""
    warning: str = ""
    """What is doubtful about a robot that has no fault."""
    stored: bool = False
    """A restart would find it as stopped by the operator, or not, as it is now."""
    cannot_store: bool = False
    """Its bundle cannot be written to."""
    arrived: bool = False
    """Every robot is at its final place, as far as this one knows."""


def is_goal(goal: Vector) -> bool:
    """A goal is finite, except that a z of NaN leaves the formation at its height."""
    x, y, z = goal
    return math.isfinite(x) and math.isfinite(y) and not math.isinf(z)


def order_label(config: SharedConfig | Heartbeat) -> bytes:
    """What the operator's signature covers besides the order: the swarm that it is for."""
    return encode("mwnppac order", PROTOCOL_VERSION, config.settings_digest, config.keys_digest)


def cipher(private: X25519PrivateKey, public: bytes, label: bytes) -> ChaCha20Poly1305:
    """Return the cipher that the holders of two exchange keys share for one purpose."""
    ends = sorted([private.public_key().public_bytes_raw(), public])
    return ChaCha20Poly1305(derive(exchange(private, public), label=label + b"".join(ends)))


class OrderBook:
    """The orders that one robot holds."""

    def __init__(self, *, config: SharedConfig, entropy: Entropy) -> None:
        self.active = ActiveOrders(config.swarm.goal)
        self.digest = 0
        self._config = config
        self._secret = X25519PrivateKey.from_private_bytes(entropy(32))
        self.inbox = self._secret.public_key().public_bytes_raw()
        self._reports = cipher(self._secret, config.operator.exchange, b"report")
        self._size = _BODY.size + len(config.keys) + _SIGNATURE_SIZE
        self._numbers = [0] * len(Subject)
        self._signed = [bytes(self._size)] * len(Subject)

    @property
    def stop_number(self) -> int:
        """That of the stop in force, or 0."""
        return self._numbers[Subject.MOTION] if self.active.stopped else 0

    @property
    def resume_number(self) -> int:
        """That of the resume in force, or 0."""
        return 0 if self.active.stopped else self._numbers[Subject.MOTION]

    def restore_stop(self, number: int) -> None:
        """Start out under the stop of an earlier run, which only a later order lifts."""
        self._numbers[Subject.MOTION] = number
        self.active = self.active._replace(stopped=number > 0)

    def receive(self, message: SealedOrder, recent: Callable[[int], bool]) -> None:
        """Take an order from the operator. `recent` tells whether a heartbeat of ours is."""
        try:
            opener = cipher(self._secret, message.ephemeral, b"order")
            data = opener.decrypt(nonce(0), message.sealed, None)
        except InvalidTag:
            raise DroppedError(DropReason.UNAUTHENTIC) from None
        order = self._verified(data[8:])
        if not recent(int.from_bytes(data[:8], "little")) or not self._take(order, data[8:]):
            raise DroppedError(DropReason.REPLAYED)

    def export(self) -> bytes:
        """Return the standing orders for a neighbour, at one size however many there are."""
        return b"".join(self._signed[Subject.GOAL :])

    def merge(self, data: bytes) -> None:
        """Take what a neighbour exported."""
        for start in range(0, len(data), self._size):
            signed = data[start : start + self._size]
            if any(signed) and signed not in self._signed:
                self._take(self._verified(signed), signed)

    def report(
        self,
        sequence: int,
        *,
        held: bool,
        fault: str,
        warning: str = "",
        stored_stop: int = 0,
        cannot_store: bool = False,
        arrived: bool = False,
    ) -> bytes:
        """Seal the report for the heartbeat with this sequence number."""
        text = (fault or warning).encode()
        flags = self.active.stopped, held, stored_stop == self.stop_number, cannot_store
        data = REPORT.pack(*self._numbers, *flags, arrived, bool(fault), text)
        return self._reports.encrypt(nonce(sequence), data, None)

    def _verified(self, signed: bytes) -> Order:
        body, signature = signed[:-_SIGNATURE_SIZE], signed[-_SIGNATURE_SIZE:]
        if len(signed) != self._size or not self._config.operator.signed(
            order_label(self._config) + body, signature
        ):
            raise DroppedError(DropReason.UNAUTHENTIC)
        subject, number, stopped, x, y, z = _BODY.unpack_from(body)
        if subject >= len(Subject) or not is_goal((x, y, z)):
            raise DroppedError(DropReason.MALFORMED)
        flags = zip(self._config.swarm.names, body[_BODY.size :], strict=True)
        without = frozenset(name for name, flag in flags if flag)
        return Order(
            subject=Subject(subject),
            number=number,
            goal=(x, y, z),
            stopped=stopped,
            without=without,
        )

    def _take(self, order: Order, signed: bytes) -> bool:
        # Robots must settle on one of two orders with the same number, or they would wait for good.
        new, last = (
            (order.number, signed),
            (self._numbers[order.subject], self._signed[order.subject]),
        )
        if new == last or (new < last and order.subject != Subject.PING):
            return False
        self._numbers[order.subject], self._signed[order.subject] = order.number, signed
        if order.subject == Subject.GOAL:
            self.active = self.active._replace(goal=order.goal)
        elif order.subject == Subject.MOTION:
            self.active = self.active._replace(stopped=order.stopped)
        elif order.subject == Subject.ROSTER:
            self.active = self.active._replace(without=order.without)
        self.digest = digest(self.export()) if any(self._numbers[Subject.GOAL :]) else 0
        return True
