"""Checking and writing the picture files of `simulate`, `demo` and `plot`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from mwnppac_ros.cli.output import check_new, note
from mwnppac_ros.common.errors import InputError, Location, printable, writing

if TYPE_CHECKING:
    from mwnppac_ros.simulation.scoreboard import History

_STILL = (".png", ".svg", ".pdf")


def check_picture(
    path: Path, *, force: bool, beside: Path | None = None, still: bool = False
) -> None:
    """Refuse a picture that could not be written. `beside` is the command's other output."""
    location, suffixes = Location(path), _STILL if still else (*_STILL, ".gif")
    if path.suffix.lower() not in suffixes:
        raise location.error(
            "is no kind of picture that this command draws",
            f"End the name with one of: {', '.join(suffixes)}.",
        )
    with writing(path):
        check_new(path, force=force)
        if beside is not None and os.path.realpath(beside) == os.path.realpath(path):
            raise location.error("is named for two outputs", "Give each its own name.")
        if path.exists():
            path.open("ab").close()
        else:  # Only trying tells whether the folder takes a file of this name.
            path.touch(exist_ok=False)
            path.unlink()


def write_picture(
    path: Path, contents: bytes, *, force: bool, shows: str = "true positions"
) -> None:
    with writing(path):
        check_new(path, force=force)  # It may have appeared during a long run.
        path.write_bytes(contents)
    note(printable(f"Wrote {path}. It shows {shows}."))


def draw_run(history: "History", out: Path, *, force: bool) -> int:
    """Write the picture of a closed-loop run, and return the exit code."""
    if not history.frames.items:
        note(printable(f"mwnppac: {out} is not drawn: the run ended before any position came"))
        return 1

    from mwnppac_ros.viewing.run_picture import run_picture

    try:
        write_picture(out, run_picture(history, out.suffix), force=force)
    except InputError as error:  # The result is still to be printed, and ROS to be left.
        note(f"mwnppac: {error}")
        return 2
    return 0
