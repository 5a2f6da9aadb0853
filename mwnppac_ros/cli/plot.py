"""Draw what `demo --record` or `operator --record` wrote. It needs no ROS and no display."""

import argparse
from pathlib import Path

from mwnppac_ros.cli.output import note
from mwnppac_ros.cli.pictures import check_picture, draw_run, write_picture
from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.words import listed

EXAMPLE = "mwnppac plot flight flight.gif"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="RECORD", type=Path, help="a demo's folder, or an operator's file"
    )
    parser.add_argument(
        "out",
        metavar="OUT",
        type=Path,
        nargs="?",
        help="a .png, .svg or .pdf, or a .gif to animate a demo (default: RECORD.png)",
    )
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")


def run(arguments: argparse.Namespace) -> int:
    return (_plot_record if arguments.source.is_file() else _plot_demo)(arguments)


def _plot_record(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.viewing.record_picture import record_picture
    from mwnppac_ros.viewing.record_reader import read_record

    file: Path = arguments.source
    record, out = read_record(file), arguments.out or Path(f"{file}.png")
    check_picture(out, force=arguments.force, beside=file, still=True)
    if record.damaged:
        lines = listed([*map(str, record.damaged)])
        note(printable(f"{file}: lines that are cut short or damaged are left out: {lines}."))
    contents = record_picture(record, out.suffix)
    write_picture(out, contents, force=arguments.force, shows="the centroid's path")
    return 0


def _plot_demo(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.simulation.recordings.metadata import PRIVACY, recorded_swarm
    from mwnppac_ros.simulation.recordings.reader import read_recording

    folder: Path = arguments.source
    recorded_swarm(folder)  # A wrong folder is blamed before the picture that is named after it.
    out = arguments.out or Path(f"{folder.resolve() if folder.name in ('', '..') else folder}.png")
    check_picture(out, force=arguments.force)
    history = read_recording(folder)
    note(printable(f"{folder} {PRIVACY}."))
    return draw_run(history, out, force=arguments.force)
