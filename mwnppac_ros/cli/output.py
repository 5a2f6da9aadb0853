"""What the commands share for printing and for writing files."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from mwnppac_ros.common.errors import InputError, Location


def exit_code(error: BaseException) -> int:
    """Return the code with which a command ends that raised `error`."""
    if isinstance(error, KeyboardInterrupt):
        return 130
    if isinstance(error, BrokenPipeError):
        return 141
    return 2 if isinstance(error, InputError | OSError) else 1


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out text in columns."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def point(vector: Iterable[float], digits: int = 3) -> str:
    return "(" + ", ".join(f"{round(value, digits) + 0:.{digits}f}" for value in vector) + ")"


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def note(text: str) -> None:
    """Tell the user something without disturbing standard output."""
    print(text, file=sys.stderr, flush=True)


def progress(unit: str, period: float = 1.0) -> Callable[..., None]:
    """Return `report(done, total)`. It speaks every `period` seconds, or less off a terminal."""
    interval = period if sys.stderr.isatty() else 5 * period
    due = time.monotonic() + interval

    def report(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + interval
            note(f"{unit} {done:,} of {total:,}")

    return report


def can_redraw(stream: Any) -> bool:
    """Tell whether a stream is a terminal that may be sent escape codes."""
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def check_new(path: Path, *, force: bool) -> None:
    """Refuse, before any work is done, an output that exists or has no folder."""
    if path.is_dir():
        raise Location(path).error("is a folder", "Give the name of a file.")
    if path.is_file() and path.stat().st_size and not force:
        raise Location(path).error("exists", "Choose another name, or add --force.")
    if not path.parent.is_dir():
        raise Location(path).error("its folder does not exist", "Create the folder first.")
