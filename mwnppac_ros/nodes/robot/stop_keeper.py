"""Keep a robot's stop across restarts."""

from pathlib import Path
from typing import Any

from mwnppac_ros.bundles.stored_stop import STOP_FILE, StoredStop, read_stop, write_stop
from mwnppac_ros.protocol.agent import Agent


class StopKeeper:
    """Restores the stop that the bundle records, and records each change."""

    def __init__(self, folder: Path, agent: Agent, logger: Any) -> None:
        self._folder, self._agent, self._logger = folder, agent, logger
        self._saved = stop = read_stop(folder)
        self._agent.held = stop.held
        self._agent.orders.restore_stop(int(stop.order))
        if stop.held:
            self._logger.warning("it was stopped by its service, and stays so until its `resume`")
        if int(stop.order):
            self._logger.warning(
                "the operator had stopped it; it stays so unless a `mwnppac resume` has followed"
            )

    def save(self) -> None:
        stop = StoredStop(order=str(self._agent.orders.stop_number), held=self._agent.held)
        if stop != self._saved:
            self._saved = stop
            try:
                write_stop(self._folder, stop)
            except OSError as error:
                self._logger.error(
                    f"{self._folder / STOP_FILE} cannot be written ({error.strerror}), so a "
                    "restart will not know whether this robot is stopped"
                )
