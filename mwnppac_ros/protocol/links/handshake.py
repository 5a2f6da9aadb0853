"""Noise_KK_25519_ChaChaPoly_SHA256, with empty payloads, on `cryptography`'s primitives.

    -> s
    <- s
    ...
    -> e, es, ss
    <- e, ee, se

The ephemeral keys are dropped afterwards, so the long-term keys open no captured traffic. The one
addition to Noise is a third output of the final key derivation, from which the masks are drawn.
"""

import copy
import hashlib
import struct
from typing import NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from mwnppac_ros.bundles.keys import derive
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.messages import DroppedError, DropReason

_NAME = b"Noise_KK_25519_ChaChaPoly_SHA256"
nonce = struct.Struct("<4xQ").pack
"""Noise's encoding of a message counter."""


class LinkKeys(NamedTuple):
    send: bytes
    receive: bytes
    masks: bytes


def exchange(private: X25519PrivateKey, public: bytes) -> bytes:
    """X25519 with a key from the network."""
    try:
        return private.exchange(X25519PublicKey.from_public_bytes(public))
    except ValueError:  # The wrong length, or a point of small order.
        raise DroppedError(DropReason.UNAUTHENTIC) from None


class Initiator:
    """Sends `hello`, and gets its keys from the reply."""

    def __init__(
        self, static: X25519PrivateKey, remote: bytes, prologue: bytes, entropy: Entropy
    ) -> None:
        self._static = static
        self._ephemeral = X25519PrivateKey.from_private_bytes(entropy(32))
        self._state = _Transcript(prologue, _public(static), remote)
        self.hello = self._state.write(
            self._ephemeral, exchange(self._ephemeral, remote), exchange(static, remote)
        )

    def finish(self, welcome: bytes) -> LinkKeys:
        state = copy.copy(self._state)  # A forged reply must leave us ready for the real one.
        theirs = welcome[:32]
        state.read(welcome, exchange(self._ephemeral, theirs), exchange(self._static, theirs))
        return LinkKeys(*state.split())


def respond(
    static: X25519PrivateKey, remote: bytes, prologue: bytes, entropy: Entropy, hello: bytes
) -> tuple[bytes, LinkKeys]:
    """Answer an initiator. Return the reply and the responder's keys."""
    state = _Transcript(prologue, remote, _public(static))
    theirs = hello[:32]
    state.read(hello, exchange(static, theirs), exchange(static, remote))
    ephemeral = X25519PrivateKey.from_private_bytes(entropy(32))
    welcome = state.write(ephemeral, exchange(ephemeral, theirs), exchange(ephemeral, remote))
    receive, send, masks = state.split()
    return welcome, LinkKeys(send, receive, masks)


class _Transcript:
    """Noise's SymmetricState. Both messages of KK are an ephemeral key, two exchanges and a tag."""

    def __init__(self, prologue: bytes, initiator: bytes, responder: bytes) -> None:
        self._hash = self._chain = _NAME  # It is exactly 32 bytes long.
        for data in (prologue, initiator, responder):
            self._absorb(data)

    def write(self, ephemeral: X25519PrivateKey, *secrets: bytes) -> bytes:
        tag = self._mix(_public(ephemeral), secrets).encrypt(nonce(0), b"", self._hash)
        self._absorb(tag)
        return _public(ephemeral) + tag

    def read(self, message: bytes, *secrets: bytes) -> None:
        try:
            self._mix(message[:32], secrets).decrypt(nonce(0), message[32:], self._hash)
        except InvalidTag:
            raise DroppedError(DropReason.UNAUTHENTIC) from None
        self._absorb(message[32:])

    def split(self) -> tuple[bytes, bytes, bytes]:
        keys = derive(b"", salt=self._chain, length=96)
        return keys[:32], keys[32:64], keys[64:]

    def _mix(self, ephemeral: bytes, secrets: tuple[bytes, ...]) -> ChaCha20Poly1305:
        self._absorb(ephemeral)
        for secret in secrets:
            keys = derive(secret, salt=self._chain, length=64)
            self._chain = keys[:32]
        return ChaCha20Poly1305(keys[32:])

    def _absorb(self, data: bytes) -> None:
        self._hash = hashlib.sha256(self._hash + data).digest()


def _public(key: X25519PrivateKey) -> bytes:
    return key.public_key().public_bytes_raw()
