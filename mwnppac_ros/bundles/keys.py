"""Long-term keys. A member has one secret, from which a signing and an exchange key follow."""

import base64
import os
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import read_text, write_new
from mwnppac_ros.consensus.draws import Entropy

KEY_FILE = "private.key"
_KEY_LABEL = "mwnppac-private-key-"
_KEY_FORMAT = f"{_KEY_LABEL}1"


def derive(secret: bytes, *, salt: bytes = b"", label: bytes = b"", length: int = 32) -> bytes:
    """HKDF with SHA-256."""
    return HKDF(SHA256(), length, salt or None, label).derive(secret)


@dataclass(frozen=True)
class PublicKey:
    """The half of an identity that goes into the swarm file."""

    signing: bytes
    exchange: bytes

    @classmethod
    def from_text(cls, text: str) -> "PublicKey":
        data = base64.urlsafe_b64decode(text + "==")
        return cls(data[:32], data[32:])

    @property
    def text(self) -> str:
        return _encode(self.signing + self.exchange)

    @property
    def is_usable(self) -> bool:
        """False for a placeholder such as all zeros, with which no secret can be agreed."""
        try:
            X25519PrivateKey.generate().exchange(X25519PublicKey.from_public_bytes(self.exchange))
        except ValueError:
            return False
        return True

    @lru_cache(maxsize=32)  # noqa: B019 (robots that share a process all check the same broadcast)
    def signed(self, data: bytes, signature: bytes) -> bool:
        """Tell whether this key made `signature` over `data`."""
        try:
            Ed25519PublicKey.from_public_bytes(self.signing).verify(signature, data)
        except InvalidSignature:
            return False
        return True


class Identity:
    """The private keys of a robot or of the operator."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret
        self._signing = Ed25519PrivateKey.from_private_bytes(derive(secret, label=b"signing"))
        self.exchange = X25519PrivateKey.from_private_bytes(derive(secret, label=b"exchange"))

    @classmethod
    def generate(cls, entropy: Entropy = os.urandom) -> "Identity":
        return cls(entropy(32))

    @classmethod
    def read(cls, path: Path) -> "Identity":
        """Read a key file, which only its owner may be able to read."""
        location = Location(path)
        words = read_text(path, max_bytes=2**20).split()
        if path.stat().st_mode & 0o077:
            raise location.error("can be read by other users", "Run `chmod 600` on it.")
        if words and words[0].startswith(_KEY_LABEL) and words[0] != _KEY_FORMAT:
            raise location.error(f"is in a newer format than {_KEY_FORMAT}", "Upgrade mwnppac_ros.")
        try:
            label, encoded = words
            secret = base64.urlsafe_b64decode(encoded + "=")
        except ValueError:
            label, secret = "", b""
        if label != _KEY_FORMAT or len(secret) != 32:
            raise location.error(
                f"is not a key in the format {_KEY_FORMAT}",
                "Copy it again from where it was made, or replace the key.",
            )
        return cls(secret)

    def write(self, path: Path) -> None:
        """Write a new key file with mode 0600. Raise FileExistsError rather than replace one."""
        write_new(path, f"{_KEY_FORMAT} {_encode(self._secret)}\n", mode=0o600)

    @cached_property
    def public(self) -> PublicKey:
        return PublicKey(
            self._signing.public_key().public_bytes_raw(),
            self.exchange.public_key().public_bytes_raw(),
        )

    def sign(self, data: bytes) -> bytes:
        return self._signing.sign(data)


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
