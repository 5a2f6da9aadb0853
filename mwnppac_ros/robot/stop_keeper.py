"""Keep a robot's stops across restarts."""

from dataclasses import replace

from mwnppac_ros.bundles.stored_stop import STOP_VERSION, StopStore, StoredStop
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.notices import Log
from mwnppac_ros.control.reasons import Halt, HaltReason
from mwnppac_ros.protocol.agent import Agent

_RETRY_PERIOD = 1.0


class StopKeeper:
    """Restores the operator's stop, the service's and a halt, and records each change."""

    def __init__(self, store: StopStore, agent: Agent, halt: Halt, log: Log) -> None:
        self._store, self._agent, self._halt, self._log = store, agent, halt, log
        self._saved = self._tried = stop = store.read()
        self._retry_at = 0.0
        self.cannot_store = False
        self.held = stop.held
        """Whether the robot's own service has stopped it."""
        if stop.halt:
            if stop.halt not in HaltReason.__members__:
                location = Location(store.name, path="halt")
                raise location.error("is no reason that this release knows", "Remove the file.")
            halt.reason, halt.last_resume = HaltReason[stop.halt], int(stop.last_resume)
        agent.orders.book.restore_stop(int(stop.order))
        try:
            store.check()
        except OSError as error:
            self._fail(error)
        if stop.held:
            log.warning("it was stopped by its service, and stays so until its `resume`")
        if int(stop.order):
            log.warning(
                "the operator had stopped it; it stays so unless a `mwnppac resume` has followed"
            )

    @property
    def is_stored(self) -> bool:
        """Whether a restart would find it as stopped by the operator, or not, as it is now."""
        return int(self._saved.order) == self._agent.orders.stop_number

    def save(self, now: float) -> None:
        """Store any change. After a failure, try again now and then: a disk may get room."""
        stop = StoredStop(order=str(self._agent.orders.stop_number), held=self.held)
        if reason := self._halt.reason:
            last_resume = str(self._halt.last_resume)
            stop = replace(stop, version=STOP_VERSION, halt=reason.name, last_resume=last_resume)
        failing = self.cannot_store
        if (stop == self._saved and not failing) or (stop == self._tried and now < self._retry_at):
            return
        self._tried, self._retry_at = stop, now + _RETRY_PERIOD
        try:
            if stop == self._saved:
                self._store.check()
            else:
                self._store.write(stop)
        except OSError as error:
            self._fail(error)
            return
        self._saved, self.cannot_store = stop, False
        if failing:
            self._log.info(f"{self._store.name} can be written again")

    def _fail(self, error: OSError) -> None:
        if not self.cannot_store:
            self._log.error(
                f"{self._store.name} cannot be written ({error.strerror}), so a restart "
                "will not know whether this robot is stopped. Make the bundle's folder writable"
            )
        self.cannot_store = True
