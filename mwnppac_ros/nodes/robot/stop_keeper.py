"""Keep a robot's stop across restarts."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mwnppac_ros.bundles.stored_stop import (
    STOP_FILE,
    STOP_VERSION,
    StoredStop,
    read_stop,
    write_stop,
)
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.halt import Halt, HaltReason
from mwnppac_ros.protocol.agent import Agent


class StopKeeper:
    """Restores the stop that the bundle records, and records each change."""

    def __init__(self, folder: Path, agent: Agent, halt: Halt, logger: Any) -> None:
        self._folder, self._agent, self._logger = folder, agent, logger
        self._halt = halt
        self._saved = stop = read_stop(folder)
        if stop.halt:
            if stop.halt not in HaltReason.__members__:
                location = Location(str(folder / STOP_FILE), path="halt")
                raise location.error("is no reason that this release knows", "Remove the file.")
            halt.reason, halt.last_resume = HaltReason[stop.halt], int(stop.last_resume)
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
        if reason := self._halt.reason:
            last_resume = str(self._halt.last_resume)
            stop = replace(stop, version=STOP_VERSION, halt=reason.name, last_resume=last_resume)
        if stop != self._saved:
            self._saved = stop
            try:
                write_stop(self._folder, stop)
            except OSError as error:
                self._logger.error(
                    f"{self._folder / STOP_FILE} cannot be written ({error.strerror}), so a "
                    "restart will not know whether this robot is stopped"
                )
