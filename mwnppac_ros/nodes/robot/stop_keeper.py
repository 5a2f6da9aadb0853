"""Keep a robot's stop across restarts."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from mwnppac_ros.bundles.stored_stop import (
    STOP_FILE,
    STOP_VERSION,
    StoredStop,
    check_writable,
    read_stop,
    write_stop,
)
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.halt import Halt, HaltReason
from mwnppac_ros.protocol.agent import Agent

_RETRY_PERIOD = 1.0


class StopKeeper:
    """Restores the stop that the bundle records, and records each change."""

    def __init__(self, folder: Path, agent: Agent, halt: Halt, logger: Any) -> None:
        self._folder, self._agent, self._logger = folder, agent, logger
        self._halt = halt
        self._saved = self._tried = stop = read_stop(folder)
        self._retry_at, self.cannot_store = 0.0, False
        if stop.halt:
            if stop.halt not in HaltReason.__members__:
                location = Location(str(folder / STOP_FILE), path="halt")
                raise location.error("is no reason that this release knows", "Remove the file.")
            halt.reason, halt.last_resume = HaltReason[stop.halt], int(stop.last_resume)
        self.held = stop.held
        self._agent.orders.book.restore_stop(int(stop.order))
        self.stored_stop = int(stop.order)
        try:
            check_writable(folder)
        except OSError as error:
            self._fail(error)
        if stop.held:
            self._logger.warning("it was stopped by its service, and stays so until its `resume`")
        if int(stop.order):
            self._logger.warning(
                "the operator had stopped it; it stays so unless a `mwnppac resume` has followed"
            )

    def save(self) -> None:
        """Store any change. After a failure, try again now and then: a disk may get room."""
        stop = StoredStop(order=str(self._agent.orders.stop_number), held=self.held)
        if reason := self._halt.reason:
            last_resume = str(self._halt.last_resume)
            stop = replace(stop, version=STOP_VERSION, halt=reason.name, last_resume=last_resume)
        failing = self.cannot_store
        if (stop == self._saved and not failing) or (
            stop == self._tried and time.monotonic() < self._retry_at
        ):
            return
        self._tried, self._retry_at = stop, time.monotonic() + _RETRY_PERIOD
        try:
            if stop == self._saved:
                check_writable(self._folder)
            else:
                write_stop(self._folder, stop)
        except OSError as error:
            self._fail(error)
            return
        self._saved = stop
        self.stored_stop, self.cannot_store = int(stop.order), False
        if failing:
            self._logger.info(f"{self._folder / STOP_FILE} can be written again")

    def _fail(self, error: OSError) -> None:
        if not self.cannot_store:
            self._logger.error(
                f"{self._folder / STOP_FILE} cannot be written ({error.strerror}), so a restart "
                "will not know whether this robot is stopped. Make the bundle's folder writable"
            )
        self.cannot_store = True
