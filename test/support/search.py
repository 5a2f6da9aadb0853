"""Look for known coordinates in recorded bytes."""

import base64
import re
import struct

_NEAR = 64


def encodings(number):
    """A number as binary, text, hex and base 64. Short forms would turn up by chance."""
    yield from (f"{abs(number):.6f}"[:7].encode(), f"{abs(number):.2f}".encode())
    yield from (f"{abs(number):.9e}"[:8].encode(), f"{abs(number) * 1000:.0f}".encode())
    for order in "<>":
        double = struct.pack(f"{order}d", number)
        yield double[2:] if order == "<" else double[:6]  # Rounding may change the last bits.
        yield from (double.hex().encode(), base64.b64encode(double)[:8])
        yield struct.pack(f"{order}q", round(number * 1e6))


def short_encodings(number):
    """Four bytes turn up by chance, and again in each packet if they fall on a fixed header."""
    for order in "<>":
        yield from (
            struct.pack(f"{order}f", number),
            struct.pack(f"{order}I", round(number * 1000) % 2**32),
        )


def found(vectors, haystack, *, in_pairs=False):
    """Return the numbers that show. A short form counts if it is there twice.

    A capture has too many fixed bytes for that. With `in_pairs`, a short form counts only near
    that of another coordinate of its vector.
    """
    return [
        number
        for vector in vectors
        for number in vector
        if any(form in haystack for form in encodings(number))
        or (_paired(number, vector, haystack) if in_pairs else _repeated(number, haystack))
    ]


def _repeated(number, haystack):
    return any(haystack.count(form) > 1 for form in short_encodings(number))


def _paired(number, vector, haystack):
    others = [form for other in vector if other != number for form in short_encodings(other)]
    return any(
        other in haystack[max(0, match.start() - _NEAR) : match.end() + _NEAR]
        for form in short_encodings(number)
        for match in re.finditer(re.escape(form), haystack)
        for other in others
    )
