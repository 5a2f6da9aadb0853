"""Draw a recording that `demo --record` wrote. It needs no ROS and no display."""

import argparse
from pathlib import Path

from mwnppac_ros.cli.output import note
from mwnppac_ros.cli.pictures import check_picture, draw_run
from mwnppac_ros.common.errors import printable

EXAMPLE = "mwnppac plot flight flight.gif"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a recording")
    parser.add_argument(
        "out",
        metavar="OUT",
        type=Path,
        nargs="?",
        help="a .png, .svg or .pdf, or a .gif for an animation (default: DIR.png)",
    )
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.simulation.recordings.metadata import PRIVACY, recorded_swarm
    from mwnppac_ros.simulation.recordings.reader import read_recording

    folder: Path = arguments.folder
    recorded_swarm(folder)  # A wrong folder is blamed before the picture that is named after it.
    out = arguments.out or Path(f"{folder.resolve() if folder.name in ('', '..') else folder}.png")
    check_picture(out, force=arguments.force)
    history = read_recording(folder)
    note(printable(f"{folder} {PRIVACY}."))
    return draw_run(history, out, force=arguments.force)
