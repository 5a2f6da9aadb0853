"""Let `demo --view` see inside a simulated robot's messages, which are sealed on the wire.

About once a second, every tapped robot writes the same epoch into a file in its own bundle. The
file shows its position, so it is as secret as the keys beside it. Nothing goes onto a topic.
"""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from mwnppac_ros.protocol.epochs.epoch import Disclosure, Epoch, EpochRecord
from mwnppac_ros.protocol.messages import Estimate
from mwnppac_ros.swarm.model import Swarm

TAP_FILE = "tap.npz"


class Tap:
    def __init__(self, swarm: Swarm, folder: Path) -> None:
        self._every = max(1, round(min(swarm.protocol.rate, 100)))
        self._path = folder / TAP_FILE
        self._sent: list[Disclosure] = []
        self._epoch: Epoch | None = None

    def observe(self, message: Disclosure, newest: Epoch | None) -> None:
        """`newest` is the robot's. By the end of an epoch, it may be the next one."""
        if message.epoch % self._every == 0:
            if newest is not self._epoch and newest and newest.tick.epoch == message.epoch:
                self._epoch, self._sent = newest, []
            if self._epoch and self._epoch.tick.epoch == message.epoch:
                self._sent.append(message)

    def finish(self, estimate: Estimate) -> None:
        """Write the epoch that has given an estimate, if it is one that was observed."""
        epoch = self._epoch
        if epoch is None or epoch.tick.epoch != estimate.epoch:
            return
        draft = self._path.with_suffix(".new")
        with suppress(OSError):  # A full disk must not stop the robot. The page says what it lacks.
            with draft.open("wb") as file:
                np.savez(file, **epoch.record(self._sent)._asdict())
            draft.replace(self._path)


def read_tap(folder: Path) -> EpochRecord | None:
    """Return the last epoch that the robot of a bundle has written."""
    try:
        with np.load(folder / TAP_FILE, allow_pickle=False) as file:
            return EpochRecord(**file)
    except (OSError, BadZipFile):
        return None
