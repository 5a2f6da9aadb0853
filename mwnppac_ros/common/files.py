"""Read a user's text file, write a file whole or not at all, and find those that we install."""

import codecs
import os
import re
import sys
from pathlib import Path

from mwnppac_ros.common.errors import InputError, Location, file_errors

UNDECODED = "\ufffd"
"""Stands for bytes that are not UTF-8: harmless in a comment, and refused in a value."""

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """Return a file's text with plain newlines and no byte-order mark, however it was saved.

    A code page cannot be told from the bytes, so none is guessed.
    """
    location = Location(path)
    with file_errors(path, "read", "Check the path."), path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise location.error(
            f"is larger than the limit of {max_bytes // 2**20} MiB",
            "Check that it is the right file, or shorten it.",
        )
    text = data.decode(encoding_of(data), errors="replace")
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


def encoding_of(data: bytes) -> str:
    """Tell it from a file's first bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, an ASCII first character gives UTF-16 away by its zero byte.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def write_new(path: Path, text: str, *, mode: int = 0o666, durable: bool = True) -> None:
    """Create a file. Raise FileExistsError rather than replace one, or follow a link."""
    handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(handle)
    except BaseException:
        path.unlink()
        raise


def write_over(path: Path, text: str, *, durable: bool = False) -> None:
    """Create or replace a file, with mode 0600. If `durable`, it outlasts a power cut."""
    temporary = path.with_name(f".{os.urandom(8).hex()}.part")
    write_new(temporary, text, mode=0o600, durable=durable)
    try:
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def installed_file(name: str) -> Path:
    """Find a file of config/, in a checkout or under the package's install prefix."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [*Path(__file__).parents, Path(sys.prefix)]
    for folder in (package.parent, *(prefix / "share" / package.name for prefix in prefixes)):
        if (folder / "config" / name).is_file():
            return folder / "config" / name
    raise Location(name).error("is missing from the installation", "Install mwnppac_ros again.")
