"""What a simulated robot's pose source and laser report."""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.swarm.model import Robot

_DRIFT_TIME = 60.0
_BEAMS = 180
_RANGE_MIN, _RANGE_MAX = 0.02, 4.0


class PoseSource:
    """Adds white noise and a slow drift to the truth."""

    def __init__(self, robot: Robot, random: np.random.Generator) -> None:
        self._noise = np.array([robot.pose_noise] * 3 + [robot.heading_noise])
        self._spread = np.array([robot.pose_drift] * 3 + [0.0])
        self._random = random
        self._drift = self._spread * random.normal(size=4)
        self._time = 0.0

    def measure(self, pose: Array, now: float) -> Array:
        """Return x, y, z and yaw."""
        kept, self._time = math.exp((self._time - now) / _DRIFT_TIME), now
        wander, noise = self._random.normal(size=(2, 4))
        self._drift = kept * self._drift + math.sqrt(1 - kept**2) * self._spread * wander
        measured: Array = pose + self._drift + self._noise * noise
        return measured


def laser_scan(physics: Physics, index: int, pose: Array, mount: Mount) -> Scan:
    """Return what the laser of one body sees, all around it."""
    step = math.tau / _BEAMS
    angles = (-1 if mount.flipped else 1) * (step * np.arange(_BEAMS) - math.pi)
    origin = mount.origin(pose[:3], pose[3])
    ranges = np.array(physics.ranges(index, origin, pose[3] + mount.yaw + angles), np.float64)
    ranges[ranges > _RANGE_MAX] = np.inf
    ranges[ranges < _RANGE_MIN] = -np.inf
    return Scan(
        angle_min=-math.pi,
        angle_increment=step,
        range_min=_RANGE_MIN,
        range_max=_RANGE_MAX,
        ranges=ranges,
    )
