"""The folder that holds a launched simulation's bundles, for as long as it runs."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import RECORD_FILE
from mwnppac_ros.common.errors import Location, file_errors
from mwnppac_ros.swarm.model import Swarm


class BundleFolder:
    """The folder that was asked for, or else a temporary one."""

    def __init__(self, given: str, swarm: Swarm) -> None:
        self._members = (*swarm.names, OPERATOR)
        self._is_ours = not given or not Path(given).exists()
        self.path = Path(given or tempfile.mkdtemp(prefix="mwnppac-")).absolute()
        # They may be a real swarm's, whose keys and networks a simulation must not touch.
        with file_errors(self.path, "read", "Choose another folder."):
            taken = [name for name in (*self._members, RECORD_FILE) if (self.path / name).exists()]
        if taken:
            raise Location(str(self.path / taken[0]), path="bundles").error(
                "exists, and a simulation makes bundles of its own",
                "Give another folder, or empty this one if a simulation left it.",
            )

    def remove(self) -> None:
        """Remove the bundles, and nothing that someone else has put beside them."""
        for name in self._members:
            shutil.rmtree(self.path / name, ignore_errors=True)
        with suppress(OSError):
            (self.path / RECORD_FILE).unlink(missing_ok=True)
            if self._is_ours:
                self.path.rmdir()
