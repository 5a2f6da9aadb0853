"""Write a recording: a rosbag2 in MCAP, with the definitions of its messages inside."""

import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Final

from mwnppac_ros.common.errors import Location, writing
from mwnppac_ros.simulation.recordings.metadata import ESTIMATE_TYPE, custom_data, require_rosbags
from mwnppac_ros.swarm.model import Swarm

_ROSBAG2_VERSION: Final = 8
"""Jazzy and every later release read it."""


def check_new_recording(folder: Path) -> None:
    """Refuse, before any work is done, a recording that could not be written."""
    with writing(folder):
        if folder.exists() or folder.is_symlink():
            raise Location(folder).error(
                "exists, and a recording replaces nothing", "Choose another name."
            )
        if not folder.parent.is_dir():
            raise Location(folder).error("its folder does not exist", "Create the folder first.")
    require_rosbags(folder)


class BagWriter:
    """Takes serialised messages from any thread. The recording is whole once it is closed."""

    def __init__(
        self, folder: Path, swarm: Swarm, *, topics: Mapping[str, str], estimate_definition: str
    ) -> None:
        """`topics` gives each topic's type; `estimate_definition` is the text of our .msg file."""
        check_new_recording(folder)
        from rosbags.rosbag2 import StoragePlugin, Writer
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.messages = 0
        self.failure = ""
        """Why writing has stopped, such as a full disk."""
        self._folder = folder
        self._lock = threading.Lock()
        types = get_typestore(Stores.ROS2_JAZZY)  # Those that we use are the same in Kilted.
        types.register(get_types_from_msg(estimate_definition, ESTIMATE_TYPE))
        self._writer = Writer(folder, version=_ROSBAG2_VERSION, storage_plugin=StoragePlugin.MCAP)
        for key, value in custom_data(swarm).items():
            self._writer.set_custom_data(key, value)
        with writing(folder):
            self._writer.open()
            folder.chmod(0o700)
        self._open = True
        self._connections = {
            topic: self._writer.add_connection(topic, kind, typestore=types)
            for topic, kind in topics.items()
        }

    def write(self, topic: str, stamp: int, data: bytes) -> None:
        """Add a message that arrived at `stamp`, ns. After `close` or a failure, drop it."""
        with self._lock:
            if self._open and not self.failure:
                try:
                    self._writer.write(self._connections[topic], stamp, data)
                    self.messages += 1
                except OSError as error:
                    self._fail(error)

    def close(self) -> None:
        with self._lock:
            was_open, self._open = self._open, False
            if was_open and not self.failure:
                try:
                    self._writer.close()
                except OSError as error:
                    self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = f"the recording {self._folder} is cut short ({error.strerror})"
