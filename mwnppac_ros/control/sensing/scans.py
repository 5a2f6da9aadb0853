"""A laser's readings, and where on the robot it sits."""

from dataclasses import dataclass, replace

from mwnppac_ros.common.geometry import Array, Transform, Vec, Vector, up_of, yaw_of
from mwnppac_ros.swarm.model import Robot

_LEVEL = 0.94
"""The cosine of the largest tilt, 20 degrees, at which a laser still sees what is in the way."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Scan:
    """A LaserScan's geometry and ranges, in the laser's frame."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array


@dataclass(frozen=True)
class Mount:
    """A level laser's pose in the robot's frame."""

    position: Vector = (0.0, 0.0, 0.0)
    yaw: float = 0.0
    flipped: bool = False

    @classmethod
    def of(cls, robot: Robot) -> "Mount":
        return cls(robot.scan_position, robot.scan_yaw, robot.scan_flipped)

    def origin(self, position: Vec, yaw: float) -> Vec:
        """Return where the laser is, given the robot's pose."""
        return position + Vec(*self.position).rotated(yaw)

    def upright(self, scan: Scan) -> Scan:
        """Return the scan with its angles anticlockwise as seen from above."""
        if not self.flipped:
            return scan
        return replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)


def mount_of(laser: Transform) -> Mount | None:
    """Return a laser's mounting from its pose on the robot, or None if it is not level."""
    yaw = yaw_of(laser.orientation)
    if yaw is None or abs(up := up_of(laser.orientation)) < _LEVEL:
        return None
    return Mount(laser.position, yaw, flipped=up < 0)
