"""A sealed link between one run of one robot and one run of its neighbour.

- Each direction has its own key, so a reflected message does not open.
- The nonce is a counter that rises with every message, repeats included, and a restart makes new
  keys. So no nonce is used twice, and a counter seen before is a replay.
- Sender, receiver, epoch, step, roster and schedule are associated data.
- The masks of an epoch are drawn once. A repeated B_ij could be solved for.
"""

import math
import struct

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.handshake import LinkKeys, nonce
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked

_HEADER = struct.Struct("<BQIQI").pack
_NEVER_CLEAR = (Kind.ORDERS, Kind.BEAT, Kind.TICK)
_WINDOW = 128
"""How far a message may be overtaken before it counts as a replay."""
_WINDOW_MASK = (1 << _WINDOW) - 1


class Link:
    """Seals what goes to `neighbour` and opens what comes from it."""

    def __init__(self, name: str, neighbour: str, keys: LinkKeys, *, clear: bool) -> None:
        self.name, self.neighbour = name, neighbour
        self.skipped = False
        """Set when a message has overtaken another, which is then probably lost."""
        self._clear = clear
        self._encrypt = ChaCha20Poly1305(keys.send).encrypt
        self._decrypt = ChaCha20Poly1305(keys.receive).decrypt
        self._masks = keys.masks
        self._outward, self._inward = encode(name, neighbour), encode(neighbour, name)
        self.sent = self.received = 0
        """The highest counter in each direction."""
        self.opened = 0
        """How many messages have come. The rest of `received` are lost or overtaken."""
        self.largest = 0
        """The most that a message from this end has carried, bytes."""
        self.round_trip = 0.0
        self._last_trip = math.inf
        self._seen = 1  # Bit k: counter `received - k` has been taken.
        self._last_epoch = -1

    @property
    def confirmed(self) -> bool:
        """Whether the neighbour has shown that it holds the keys too."""
        return self.received > 0

    def note_round_trip(self, seconds: float) -> None:
        """Take a measurement. A single long one is more likely a hiccup than a slow link."""
        self.round_trip, self._last_trip = min(seconds, self._last_trip), seconds

    def draw_masks(self, epoch: int, plan: int) -> KeyStream:
        """Return the entropy that both ends use for an epoch's opening weight, or its mask."""
        if epoch <= self._last_epoch:
            raise ValueError("epochs must rise within a link")
        self._last_epoch = epoch
        return KeyStream(self._masks + struct.pack("<QQ", epoch, plan))

    def draw_batch(self, first_epoch: int) -> KeyStream:
        """Return the entropy that both ends use for a batch of the tree's opening weights."""
        return KeyStream(self._masks + struct.pack("<5sQ", b"batch", first_epoch))

    def seal(self, kind: int, epoch: int, step: int, plan: int, token: int, data: bytes) -> Masked:
        self.sent = counter = self.sent + 1
        if len(data) > self.largest:
            self.largest = len(data)
        y = b""
        if self._clear and kind not in _NEVER_CLEAR:
            y, data = data, y
        bound = self._outward + _HEADER(kind, epoch, step, plan, token) + y
        sealed = self._encrypt(nonce(counter), data, bound)
        return Masked(kind, self.name, self.neighbour, epoch, step, plan, counter, token, y, sealed)

    def open(self, message: Masked) -> bytes:
        """Return what a message carries, or raise `DroppedError`."""
        kind, _, _, epoch, step, plan, counter, token, y, sealed = message
        try:
            bound = self._inward + _HEADER(kind, epoch, step, plan, token) + y
            data = self._decrypt(nonce(counter), sealed, bound)
        except InvalidTag:
            raise DroppedError(DropReason.UNAUTHENTIC) from None
        except struct.error:
            raise DroppedError(DropReason.MALFORMED) from None
        behind = self.received - counter
        if behind < 0:
            if behind < -1:
                self.skipped = True
            self._seen = (self._seen << -behind | 1) & _WINDOW_MASK if -behind < _WINDOW else 1
            self.received = counter
        elif behind >= _WINDOW or self._seen >> behind & 1:
            raise DroppedError(DropReason.REPLAYED)
        else:
            self._seen |= 1 << behind
        self.opened += 1
        return y or data
