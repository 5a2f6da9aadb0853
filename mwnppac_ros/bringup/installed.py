"""Find the files that are installed beside the code."""

import sys
from pathlib import Path

from mwnppac_ros.common.errors import Location


def installed_file(name: str) -> Path:
    """Find a file of config/, in a checkout or under the package's install prefix."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [*Path(__file__).parents, Path(sys.prefix)]
    for folder in (package.parent, *(prefix / "share" / package.name for prefix in prefixes)):
        if (folder / "config" / name).is_file():
            return folder / "config" / name
    raise Location(name).error("is missing from the installation", "Install mwnppac_ros again.")
