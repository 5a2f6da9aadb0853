"""Random numbers made from secret bytes.

Masks must not come from numpy's generators, whose state can be recovered from their output. They
come from an `Entropy`: the operating system's generator, or a stream expanded from a key.
"""

import hashlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from mwnppac_ros.common.geometry import Array

Entropy = Callable[[int], bytes]
"""Returns that many unpredictable bytes, as `os.urandom` does."""
_SPARE_BITS = np.uint64(12)


class KeyStream:
    """An `Entropy` that two holders of one key can both draw from: SHAKE-256 in counter mode."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._draws = 0

    def __call__(self, count: int) -> bytes:
        self._draws += 1
        return hashlib.shake_256(self._key + self._draws.to_bytes(8, "big")).digest(count)


def uniform(entropy: Entropy, *shape: int) -> Array:
    """Draw from the open interval (0, 1)."""
    return _fractions(entropy(8 * math.prod(shape))).reshape(shape)


def normal(entropy: Entropy, *shape: int) -> Array:
    """Draw from N(0, 1)."""
    return normals([entropy], *shape).reshape(shape)


def normals(entropies: Sequence[Entropy], *shape: int) -> Array:
    """Draw an array from N(0, 1) with each of `entropies`, by the Box-Muller transform."""
    size = 16 * math.prod(shape)
    pairs = _fractions(b"".join([entropy(size) for entropy in entropies])).reshape(-1, 2, *shape)
    numbers: Array = np.sqrt(-2 * np.log(pairs[:, 0])) * np.cos(2 * np.pi * pairs[:, 1])
    return numbers


def _fractions(data: bytes) -> Array:
    numbers: Array = ((np.frombuffer(data, dtype="<u8") >> _SPARE_BITS) + 0.5) / 2.0**52
    return numbers
