"""Write a commented swarm file to start from, or convert a Crazyswarm fleet file."""

import argparse
import shlex
from pathlib import Path

from mwnppac_ros.common.errors import Location, file_errors, printable

EXAMPLE = "mwnppac init drones.yaml --from crazyflies.yaml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        type=Path,
        nargs="?",
        default=Path("swarm.yaml"),
        help="the file to write, which must not exist (default: swarm.yaml)",
    )
    parser.add_argument(
        "--from",
        dest="fleet",
        metavar="FLEET",
        type=Path,
        help="take the enabled robots of a Crazyswarm or Crazyswarm2 fleet file",
    )


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.common.files import write_new
    from mwnppac_ros.swarm.fleet import read_fleet
    from mwnppac_ros.swarm.starter import STARTER, from_fleet

    path: Path = arguments.file
    text, contents = STARTER, ""
    if arguments.fleet:
        fleet = read_fleet(arguments.fleet)
        text, contents = from_fleet(fleet), f" with {len(fleet.positions)} robots"
        if fleet.disabled:
            contents += f", leaving out {fleet.disabled} disabled"
    with file_errors(path, "written", "Choose a folder that exists and that you can write to."):
        if path.is_dir():
            raise Location(path).error("is a folder", "Give the name of a file.")
        try:
            write_new(path, text)
        except FileExistsError:
            raise Location(path).error(
                "exists", "Give another name, as in `mwnppac init other.yaml`."
            ) from None
    shown = printable(str(path))
    print(f"Wrote {shown}{contents}. Try it with `mwnppac simulate {shlex.quote(shown)}`.")
    return 0
