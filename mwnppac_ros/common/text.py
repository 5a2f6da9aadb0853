"""Read a user's text file, whichever way their editor saved it.

A code page cannot be told from the bytes, so none is guessed. Bytes that are not UTF-8 become
`UNDECODED`: harmless in a comment, and refused by the reader that meets them in a value.
"""

import codecs
import re
from pathlib import Path

from mwnppac_ros.common.errors import InputError, Location, file_errors

UNDECODED = "\ufffd"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a file's text with plain newlines and no byte-order mark."""
    location = Location(str(path))
    with file_errors(path, "read", "Check the path."), path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise location.error(
            f"is larger than the limit of {max_bytes // 2**20} MiB",
            "Check that it is the right file, or shorten it.",
        )
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text or text.startswith("{\\rtf"):
        raise location.error(
            "is not plain text",
            "Save it as UTF-8 text: unpack an archive, or export a spreadsheet as CSV.",
        )
    # Joined files have a mark in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    # A block copied from a README comes with its fence. Blanking it keeps the line numbers.
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text


def not_utf8(location: Location) -> InputError:
    return location.error("is not UTF-8 text", "Save the file as UTF-8.")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, an ASCII first character gives UTF-16 away by its zero byte.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
