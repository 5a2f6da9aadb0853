"""Start the swarm's side afresh when no neighbour has been in touch for a while.

A robot cannot tell whether it has gone deaf or the others have gone. So the cure must be harmless:
only the DDS participant is replaced, while the robot stands for want of a centroid anyway. Its
session, links, orders and local side stay. A new participant also finds a network that came up
after the start, and peers whose names resolve only now.
"""

import faulthandler
import math
import os
from collections.abc import Callable, Sequence

from rclpy.logging import get_logger

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.nodes.robot.step_clock import LOOK_PERIOD, StepClockNode
from mwnppac_ros.nodes.runtime.context import UNATTENDED, RosContext, warn

_AFTER_A_LINK = 5.0
_FROM_THE_START = 30.0
"""Discovery is slow while many robots start at once, and starting afresh would add to it, s."""
_LONGEST = 60.0
_LEAST_WAITS = 3
_CROWDED = 4.0
"""With more threads than this waiting for each core, messages are late rather than lost."""
_HANG = 30.0
"""Fast DDS can hang as it closes. The process then ends, so that a service can restart it, s."""


class Patience:
    """Says when to start afresh: soon after links are lost, and ever more rarely while none come.

    It counts looks and not time, so a pause of the process uses none of it. On a crowded machine a
    look counts for less: if all its robots started afresh, their discovery would crowd it further.
    """

    def __init__(self, wait: float) -> None:
        self.tries = 0
        """Since it was last in touch."""
        self._least = _LEAST_WAITS * wait
        self._allowed = _FROM_THE_START
        self._looks = 0.0

    def runs_out(self, in_touch: bool, load: float = 0.0) -> bool:
        """Take a look. `load` is the machine's load average for each core."""
        if in_touch:
            self.tries, self._allowed, self._looks = 0, _AFTER_A_LINK, 0
            return False
        self._looks += _CROWDED / max(load, _CROWDED)
        if self._looks < math.ceil(max(self._allowed, self._least) / LOOK_PERIOD):
            return False
        self.tries, self._looks = self.tries + 1, 0
        self._allowed = min(2 * self._allowed, _LONGEST)
        return True


class Renewal:
    """The swarm's thread lets go of the old context, and the main thread makes the new one."""

    def __init__(
        self,
        clock: StepClockNode,
        *,
        own: RosContext | None,
        start: Callable[[], RosContext],
        namespaces: Sequence[str],
        wait: float,
    ) -> None:
        """`own` is the swarm's context, unless it is the local side's too and must stay."""
        self.own = own
        self._clock = clock
        self._start = start
        self._namespaces = namespaces
        self._names = {agent.name for agent in clock.agents}
        self._patience = Patience(wait)
        self._finished = 0
        self._detached = False
        self._trouble = ""

    def look(self) -> None:
        """For the swarm's thread."""
        agents, before = self._clock.agents, self._finished
        self._finished = max(agent.finished for agent in agents)
        # A look right after a pause finds every link down, however well they worked in between.
        in_touch = self._finished > before or any(a.is_in_touch(self._names) for a in agents)
        if self._patience.runs_out(in_touch, os.getloadavg()[0] / (os.cpu_count() or 1)):
            if self._patience.tries == 1:
                get_logger("mwnppac").info(
                    "no neighbour is in touch, so it joins the swarm's network afresh"
                )
            faulthandler.dump_traceback_later(_HANG, exit=True)
            self._clock.detach()
            self._detached = True

    def watch(self) -> None:
        """For the main thread."""
        if not self._detached:
            return
        faulthandler.dump_traceback_later(_HANG, exit=True)
        try:
            self._renew()
        except InputError as error:
            if str(error) != self._trouble:
                self._trouble = str(error)
                warn(f"{error} It keeps trying.")
        finally:
            faulthandler.cancel_dump_traceback_later()

    def _renew(self) -> None:
        if self.own:
            old, self.own = self.own, None
            old.close()
        ros = self.own = self._start()
        self._clock.attach(ros.create_node("_step_clock", self._namespaces[0], **UNATTENDED))
        for agent, namespace in zip(self._clock.agents, self._namespaces, strict=True):
            agent.attach(ros.create_node("_agent", namespace, **UNATTENDED))
        self._detached, self._trouble = False, ""
        ros.start()
