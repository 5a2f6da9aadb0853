"""The operator's side: listen to heartbeats, give one order, and see who confirms it.

It keeps no state between runs, so any machine with the operator's bundle can do it.
"""

import struct
from dataclasses import dataclass, replace

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.links.handshake import nonce
from mwnppac_ros.protocol.messages import DroppedError, Heartbeat, SealedOrder
from mwnppac_ros.protocol.orders.book import (
    REPORT,
    Order,
    Report,
    Subject,
    cipher,
    is_goal,
    order_label,
)
from mwnppac_ros.protocol.shared_config import SharedConfig

_RANDOM_BITS = 20
_STRANGERS_KEPT = 50
_NUMBER_LIMIT = 2**64 - 2 ** (_RANDOM_BITS + 1)
_LATEST_TIME = 2**32


@dataclass(frozen=True)
class Sighting:
    """The latest word from a robot."""

    beat: Heartbeat
    mismatch: str = ""
    report: Report | None = None
    confirmed: bool = False
    """It has taken this order, so it is no replay."""


class Operator:
    """Gives `order` to every robot that it hears. Without `identity`, it only listens."""

    def __init__(
        self,
        *,
        config: SharedConfig,
        identity: Identity | None,
        order: Order,
        entropy: Entropy,
        unix_time: float,
    ) -> None:
        if not is_goal(order.goal):
            raise ValueError("the goal must be finite")
        if unknown := order.without.difference(config.keys):
            raise ValueError(f"{min(unknown)!r} is not a robot of this swarm")
        self.sightings: dict[str, Sighting] = {}
        self.strangers: set[str] = set()
        """The robots of other swarms that it has heard."""
        self.superseded = False
        """A robot took this order and then a newer one, so this one is no longer sent."""
        self._config = config
        self._identity = identity
        self._entropy = entropy
        # The time is only a first guess at a number above every earlier order's.
        milliseconds = int(min(max(0, unix_time), _LATEST_TIME) * 1000)
        self._order = self._numbered(order, above=milliseconds << _RANDOM_BITS)

    @property
    def confirmed(self) -> list[str]:
        sightings = self.sightings
        return [n for n in self._config.swarm.names if n in sightings and sightings[n].confirmed]

    def receive(self, beat: Heartbeat) -> list[SealedOrder]:
        """Take a heartbeat. Return the order for its sender, unless it has confirmed."""
        name, earlier = beat.sender, self.sightings.get(beat.sender)
        # A stop must also reach robots that still run from an earlier version of the swarm file.
        stops = self._order.subject == Subject.MOTION and self._order.stopped
        if mismatch := (self._config.stranger if stops else self._config.mismatch)(beat):
            if self._config.of_another_swarm(beat):
                self._note_stranger(beat)
            elif earlier is None or earlier.mismatch:
                self.sightings[name] = Sighting(beat, mismatch)
            return []
        last = earlier.beat if earlier and not earlier.mismatch else None
        same_run = last is not None and last.session == beat.session
        if last and same_run and beat.sequence <= last.sequence:
            return []
        if self._identity is None:
            self.sightings[name] = Sighting(beat)
            return []
        report = _read_report(self._identity, beat)
        if report is None:
            return []
        had_confirmed = earlier is not None and earlier.confirmed
        number = report.numbers[self._order.subject]
        if self._order.subject != Subject.PING and self._order.number < number < _NUMBER_LIMIT:
            # Outbidding a later order would let a waiting `resume` undo a `stop`.
            self.superseded |= had_confirmed and same_run
            if not self.superseded:
                self._order = self._numbered(self._order, above=number)
                self.sightings = {n: replace(s, confirmed=False) for n, s in self.sightings.items()}
            had_confirmed = False
        # Another operator's ping may have taken the place of ours, and proves as much.
        confirmed = number == self._order.number or (had_confirmed and same_run)
        if confirmed or not had_confirmed:
            self.sightings[name] = Sighting(beat, report=report, confirmed=confirmed)
        return [] if confirmed or self.superseded else [self._sealed(self._identity, beat)]

    def _note_stranger(self, beat: Heartbeat) -> None:
        if len(self.strangers) < _STRANGERS_KEPT:
            self.strangers.add(beat.sender)
        # Until it had found its own swarm, it looked like one of ours with a wrong bundle.
        earlier = self.sightings.get(beat.sender)
        if earlier and earlier.mismatch and earlier.beat.session == beat.session:
            del self.sightings[beat.sender]

    def _numbered(self, order: Order, above: int) -> Order:
        """The random part keeps a replayed report from passing as a confirmation."""
        chance = int.from_bytes(self._entropy(4), "big") >> (32 - _RANDOM_BITS)
        return replace(order, number=above + 1 + chance)

    def _sealed(self, identity: Identity, beat: Heartbeat) -> SealedOrder:
        body = self._order.pack(self._config, len(beat.echoes) if self._order.stopped else None)
        signed = body + identity.sign(order_label(beat) + body)
        ephemeral = X25519PrivateKey.from_private_bytes(self._entropy(32))
        data = beat.sequence.to_bytes(8, "little") + signed
        return SealedOrder(
            receiver=beat.sender,
            ephemeral=ephemeral.public_key().public_bytes_raw(),
            sealed=cipher(ephemeral, beat.inbox, b"order").encrypt(nonce(0), data, None),
        )


def _read_report(identity: Identity, beat: Heartbeat) -> Report | None:
    try:
        opener = cipher(identity.exchange, beat.inbox, b"report")
        data = opener.decrypt(nonce(beat.sequence), beat.report, None)
        *numbers, stopped, held, stored, cannot_store, arrived, is_fault, padded = REPORT.unpack(
            data
        )
    except (InvalidTag, DroppedError, struct.error):
        return None
    text = padded.rstrip(b"\0").decode(errors="ignore")
    fault, warning = (text, "") if is_fault else ("", text)
    return Report(tuple(numbers), stopped, held, fault, warning, stored, cannot_store, arrived)
