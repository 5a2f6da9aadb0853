"""Kinematic robots for the simulator: they follow commands or tracks, carry lasers and collide."""

import math

import numpy as np
from numpy.typing import NDArray

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import rotate, wrap
from mwnppac_ros.control.avoidance import Scan
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.model import Robot, Swarm

COMMAND_TIMEOUT = 0.5
"""A simulated base stops this long after its last velocity, as a real one must."""
_AUTOPILOT_GAIN = 2.0
_BEAMS = 180
_RANGE_MIN, _RANGE_MAX = 0.02, 4.0


class World:
    """The true state of every robot. Robots pass through each other, and that is counted."""

    def __init__(self, swarm: Swarm) -> None:
        self._robots = list(swarm.robots.values())
        self._index = {name: number for number, name in enumerate(swarm.names)}
        self._tracks = load_tracks(swarm)
        self.poses: Array = np.array(list(starting_poses(swarm, self._tracks).values()))
        """A row of x, y, z and yaw for each robot, in the swarm's order."""
        self.velocities: Array = np.zeros_like(self.poses)
        self.time = 0.0
        self.collisions = 0
        self._commands: dict[str, tuple[Velocity | SetPoint, float]] = {}
        self._radii = np.array([robot.radius for robot in self._robots])
        self._touching = self._contacts()

    def take_command(self, name: str, command: Velocity | SetPoint) -> None:
        self._commands[name] = command, self.time

    def advance(self, time: float) -> None:
        """Move on to `time`, in seconds from the start."""
        dt = time - self.time
        if dt <= 0:
            return
        for index, robot in enumerate(self._robots):
            if track := self._tracks.get(robot.name):
                self.velocities[index] = (track.at(time) - self.poses[index]) / dt
            else:
                self.velocities[index] = self._velocity(robot, self.poses[index], dt)
        self.poses += self.velocities * dt
        self.time = time
        touching = self._contacts()
        self.collisions += int(np.count_nonzero(touching & ~self._touching))
        self._touching = touching

    def scan(self, name: str) -> Scan:
        """Return what a robot's laser sees of the others that are level with it."""
        index = self._index[name]
        offsets = self.poses[:, :3] - self.poses[index, :3]
        level = np.abs(offsets[:, 2]) < self._radii + self._radii[index]
        level[index] = False
        centres, radii = offsets[level, :2], self._radii[level]
        step = math.tau / _BEAMS
        angles = self.poses[index, 3] + self._robots[index].scan_yaw + step * np.arange(_BEAMS)
        along = -np.column_stack([np.cos(angles), np.sin(angles)]) @ centres.T  # From -pi on.
        depth = radii**2 - (centres**2).sum(axis=1) + along**2
        hits = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.abs(depth)), np.inf)
        ranges = hits.min(axis=1, initial=np.inf)
        ranges[ranges > _RANGE_MAX] = np.inf
        ranges[ranges < _RANGE_MIN] = -np.inf
        return Scan(
            angle_min=-math.pi,
            angle_increment=step,
            range_min=_RANGE_MIN,
            range_max=_RANGE_MAX,
            ranges=ranges,
        )

    def _velocity(self, robot: Robot, pose: Array, dt: float) -> Array:
        """Return the mean rates of x, y, z and yaw over the next `dt`."""
        command, given = self._commands.get(robot.name, (Velocity(), self.time))
        if isinstance(command, SetPoint):
            gain = min(_AUTOPILOT_GAIN, 1 / dt)
            linear = gain * (command.position - pose[:3])
            turn, active = gain * wrap(command.yaw - pose[3]), 1.0
        else:
            linear, turn = np.array(command.linear), command.turn
            active = min(max(given + COMMAND_TIMEOUT - self.time, 0.0) / dt, 1.0)
        if robot.stuck or not math.isfinite(linear.sum() + turn):
            return np.zeros(4)
        turn = min(max(turn, -robot.max_turn_rate), robot.max_turn_rate)
        if isinstance(command, Velocity):
            if robot.drive == "differential":
                linear[1:] = 0
            linear = rotate(linear, pose[3] + turn * dt * active / 2)
        linear *= robot.max_speed / max(math.hypot(*linear), robot.max_speed)
        return np.array([*(active * linear), active * turn])

    def _contacts(self) -> NDArray[np.bool_]:
        offsets = self.poses[:, None, :3] - self.poses[None, :, :3]
        reach = self._radii[:, None] + self._radii
        touching: NDArray[np.bool_] = np.triu((offsets**2).sum(axis=2) < reach**2, k=1)
        return touching
