"""Keep a robot's stop across restarts."""

from pathlib import Path

from mwnppac_ros.bundles.stored_stop import LATCH_FILE, Latch, read_latch, write_latch
from mwnppac_ros.nodes.robot.agent import AgentNode


class StopKeeper:
    """Restores the stop that the bundle records, and records each change."""

    def __init__(self, folder: Path, agent: AgentNode) -> None:
        self._folder, self._member, self._logger = folder, agent.member, agent.node.get_logger()
        self._saved = latch = read_latch(folder)
        self._member.held = latch.held
        self._member.orders.restore_stop(int(latch.order))
        if latch.held:
            self._logger.warning("it was stopped by its service, and stays so until its `resume`")
        if int(latch.order):
            self._logger.warning(
                "the operator had stopped it; it stays so unless a `mwnppac resume` has followed"
            )

    def save(self) -> None:
        latch = Latch(order=str(self._member.orders.stop_number), held=self._member.held)
        if latch != self._saved:
            self._saved = latch
            try:
                write_latch(self._folder, latch)
            except OSError as error:
                self._logger.error(
                    f"{self._folder / LATCH_FILE} cannot be written ({error.strerror}), so a "
                    "restart will not know whether this robot is stopped"
                )
