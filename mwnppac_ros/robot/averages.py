"""One of the user's averages, as one robot sees it: its own value, and why there is no mean."""

from collections.abc import Collection

from mwnppac_ros.common.notices import FINDING_TIME, Log, Notice
from mwnppac_ros.control.sensing.values import Value, ValueFilter
from mwnppac_ros.protocol.epochs.averages import largest_value
from mwnppac_ros.protocol.messages import Averaged
from mwnppac_ros.swarm.model import Swarm


class OwnAverage:
    """Feed `filter`. Each `time` is on the robot's clock."""

    def __init__(self, swarm: Swarm, name: str, log: Log) -> None:
        self.name, self.settings = name, (swarm.averages or {})[name]
        self.filter = ValueFilter(self.settings, largest_value(swarm, self.settings))
        self.topic = self.settings.topic
        """After remapping."""
        self.topic_fault = "nothing publishes it"
        self._withheld = ""
        self._odd_lengths: Collection[int] = ()
        self._prefix = f"average `{name}` is withheld: "
        over = f"average `{name}` is published"
        self._notice = Notice(log, prefix=self._prefix, over=over, grace=FINDING_TIME)

    def value(self, time: float) -> Value | str:
        """Return the robot's own value, or in public words why there is none."""
        value = self.filter.sense(time)
        return (self.topic_fault or value) if isinstance(value, str) else value

    def fault(self, time: float) -> str:
        """Say what is wrong with the robot's own value."""
        if isinstance(value := self.value(time), str):
            return f"{self.topic}: {value}"
        if len(value) in self._odd_lengths:
            return f"{self.topic}: it has a length of {len(value)}, unlike the other robots'"
        return ""

    def warning(self, time: float) -> str:
        return (fault := self.fault(time)) and self._prefix + fault

    def withheld(self, time: float) -> str:
        """Say why there is no mean, whether through this robot's fault or another's."""
        return self.fault(time) or self._withheld

    def take_result(self, averaged: Averaged) -> None:
        self._withheld = averaged.withheld.get(self.name, "")
        self._odd_lengths = averaged.odd_lengths.get(self.name, ())

    def log(self, time: float, now: float) -> None:
        self._notice.update(self.withheld(time), now)
