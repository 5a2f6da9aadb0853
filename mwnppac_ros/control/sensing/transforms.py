"""Make poses and a laser's mounting of tf's transforms. This needs no tf2 itself."""

from typing import NamedTuple

from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.common.geometry import Quaternion, up_of, yaw_of
from mwnppac_ros.control.sensing.poses import PoseFilter
from mwnppac_ros.control.sensing.scans import Mount

_LEVEL = 0.94
"""The cosine of the largest tilt, 20 degrees, at which a laser still sees what is in the way."""


class Transform(NamedTuple):
    """One frame's pose in another."""

    position: Vector
    orientation: Quaternion
    stamp: int
    """Of the oldest link in the chain, ns. It is 0 if all of them are static."""


def mount_of(laser: Transform) -> Mount | None:
    """Return a laser's mounting from its pose on the robot, or None if it is not level."""
    yaw = yaw_of(laser.orientation)
    if yaw is None or abs(up := up_of(laser.orientation)) < _LEVEL:
        return None
    return Mount(laser.position, yaw, flipped=up < 0)


class TransformFeed:
    """tf answers every lookup with the last that it knows. Only a newer answer is a new pose."""

    def __init__(self, poses: PoseFilter) -> None:
        self._poses = poses
        self._stamp: int | None = None

    def take_transform(self, robot: Transform, now: float) -> None:
        if robot.stamp != self._stamp or not robot.stamp:  # A static pose holds for ever.
            self._stamp = robot.stamp
            self._poses.take_pose(*robot, now)
