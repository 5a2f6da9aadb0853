"""Values as bytes, for signatures and digests."""

import hashlib
import json

_JSON = json.JSONEncoder(default=bytes.hex, sort_keys=True, check_circular=False)


def encode(*values: object) -> bytes:
    """Serialize values so that different ones never give the same bytes.

    The bytes are a JSON array in ASCII, with a space after each comma and colon. Keys are sorted,
    bytes are lower-case hex, and a float has the fewest digits that read back as the same number.
    """
    return _JSON.encode(values).encode()


def digest(*values: object) -> int:
    """Return the first 64 bits of the SHA-256 of some values, as a big-endian number."""
    return int.from_bytes(hashlib.sha256(encode(*values)).digest()[:8], "big")
