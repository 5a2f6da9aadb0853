"""What a robot's laser shows, and whether that is good enough to move on."""

import math

from mwnppac_ros.control.avoidance import Obstacles
from mwnppac_ros.control.reasons import StopReason
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.control.sensing.tracker import Tracker
from mwnppac_ros.swarm.model import Robot


class Laser:
    """Keeps the obstacles of the last usable scan."""

    def __init__(self, robot: Robot) -> None:
        self.mount: Mount | None = Mount.of(robot)
        """None while it is to come from tf, and has not."""
        self.obstacles: Obstacles | None = None
        self.dead = False
        """It has had no echo for `scan_empty_timeout`."""
        self._robot = robot
        self._scanned = -math.inf
        self._empty_since = math.inf
        self._boxed_in = False

    def take_scan(self, scan: Scan, tracker: Tracker, now: float) -> None:
        """One that cannot be placed or read is left to go stale."""
        if (mount := self.mount) is None:
            return
        origin = mount.origin(tracker.position, tracker.yaw)
        try:
            self.obstacles = Obstacles(mount.upright(scan), origin, tracker.yaw + mount.yaw)
        except ValueError:
            return
        self._scanned = now
        self._empty_since = min(self._empty_since, now) if self.obstacles.empty else math.inf
        self.dead = now - self._empty_since >= self._robot.scan_empty_timeout
        self._boxed_in = self.obstacles.boxes_in(tracker.position, self._robot.radius)

    def reason_to_stop(self, now: float) -> StopReason | None:
        if self.mount is None:
            return StopReason.NO_MOUNT
        if now - self._scanned > self._robot.scan_timeout:
            return StopReason.NO_SCAN
        if self.dead and self._robot.dead_sensor == "stop":
            return StopReason.EMPTY_SCAN
        return StopReason.BOXED_IN if self._boxed_in else None
