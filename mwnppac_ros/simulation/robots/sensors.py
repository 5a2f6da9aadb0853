"""What a simulated robot's pose source and laser report."""

import math

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import Vec
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.swarm.model import Robot

_DRIFT_TIME = 60.0
_STEP = math.tau / 180
_ANGLES = _STEP * np.arange(180) - math.pi
_RANGE_MIN, _RANGE_MAX = 0.02, 4.0


class PoseSource:
    """Adds white noise and a slow drift to the truth."""

    def __init__(self, robot: Robot, random: np.random.Generator) -> None:
        self._noise = np.array([robot.pose_noise] * 3 + [robot.heading_noise])
        self._spread = np.array([robot.pose_drift] * 3 + [0.0])
        self._random, self._drifts = random, bool(robot.pose_drift)
        self._drift = self._spread * random.normal(size=4)
        self._time = 0.0

    def measure(self, pose: Array, now: float) -> Array:
        """Return x, y, z and yaw."""
        kept, self._time = math.exp((self._time - now) / _DRIFT_TIME), now
        draws = self._random.standard_normal((2, 4))
        if self._drifts:
            self._drift = kept * self._drift + math.sqrt(1 - kept**2) * self._spread * draws[0]
        measured: Array = pose + self._drift + self._noise * draws[1]
        return measured


def laser_scan(physics: Physics, index: int, pose: Array, mount: Mount) -> Scan:
    """Return what the laser of one body sees, all around it."""
    x, y, z, yaw = pose.tolist()
    angles = yaw + mount.yaw + (-_ANGLES if mount.flipped else _ANGLES)
    origin = mount.origin(Vec(x, y, z), yaw).array()
    ranges = np.array(physics.ranges(index, origin, angles), np.float64)
    ranges[ranges > _RANGE_MAX] = np.inf
    ranges[ranges < _RANGE_MIN] = -np.inf
    return Scan(
        angle_min=-math.pi,
        angle_increment=_STEP,
        range_min=_RANGE_MIN,
        range_max=_RANGE_MAX,
        ranges=ranges,
    )
