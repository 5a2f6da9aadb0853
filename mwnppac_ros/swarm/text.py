"""Read a user's text file, whichever way their editor saved it."""

import codecs
from pathlib import Path

from mwnppac_ros.swarm.errors import Place

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a file's text with plain newlines and no byte-order mark."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise place.error(f"cannot be read ({error.strerror})", "Check the path.") from None
    if len(data) > max_bytes:
        raise place.error(
            f"is larger than the limit of {max_bytes // 2**20} MiB",
            "Check that it is the right file, or shorten it.",
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise Place(str(path), line).error(
            f"is not {encoding.upper()} text", "Save it as UTF-8."
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, an ASCII first character gives UTF-16 away by its zero byte.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
