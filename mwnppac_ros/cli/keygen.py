"""Make one member's own key, and print its public half.

The private half stays in DIR/private.key. The public half goes into the swarm file, as a robot's
`public_key` or as `operator_key`. The files of the bundle then go into DIR, beside the key.
"""

import argparse
from pathlib import Path

from mwnppac_ros.cli.output import note
from mwnppac_ros.common.errors import Location, file_errors, printable

EXAMPLE = "mwnppac keygen ~/r1"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder for the key")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.bundles.keys import KEY_FILE, Identity

    path = arguments.folder / KEY_FILE
    identity = Identity.generate()
    with file_errors(path, "written", "Choose another folder."):
        if path.exists():
            raise Location(path).error(
                "exists, and a key is never overwritten",
                f"Move it away, or keep it: its public half is {Identity.read(path).public.text}",
            )
        arguments.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        identity.write(path)
    note(f"Wrote {printable(str(path))}; keep it to yourself. For the swarm file, hand in:")
    print(identity.public.text)
    return 0
