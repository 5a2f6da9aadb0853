"""The default physics: robots move exactly as their motors aim to, and pass through things."""

from collections.abc import Sequence

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.geometry import rotate
from mwnppac_ros.simulation.robots.physics import Body, Physics, Wall


class Kinematic(Physics):
    """Each robot is a ball."""

    def __init__(self, bodies: Sequence[Body], walls: Sequence[Wall]) -> None:
        super().__init__(bodies, walls)
        self._poses = np.array([body.start for body in bodies])
        self._radii = np.array([body.radius for body in bodies])
        ends = np.array(walls, dtype=np.float64).reshape(-1, 2, 2)
        self._wall_starts, self._wall_spans = ends[:, 0], ends[:, 1] - ends[:, 0]

    def step(self, velocities: Array, seconds: float) -> None:
        for pose, velocity in zip(self._poses, velocities * seconds, strict=True):
            pose[:3] += rotate(velocity[:3], pose[3] + velocity[3] / 2)
            pose[3] += velocity[3]

    def poses(self) -> Array:
        return self._poses.copy()

    def ranges(self, body: int, origin: Array, angles: Array) -> Array:
        beams = np.column_stack([np.cos(angles), np.sin(angles)])
        level = np.abs(self._poses[:, 2] - self._poses[body, 2]) < self._radii + self._radii[body]
        level[body] = False
        centres, radii = self._poses[level, :2] - origin[:2], self._radii[level]
        along = beams @ centres.T
        depth = radii**2 - (centres**2).sum(axis=1) + along**2
        robots = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.abs(depth)), np.inf)

        starts, spans = self._wall_starts - origin[:2], self._wall_spans
        with np.errstate(divide="ignore", invalid="ignore"):  # A beam may run along a wall.
            slant = _cross(beams[:, None], spans)
            reach, share = _cross(starts, spans) / slant, _cross(starts, beams[:, None]) / slant
        walls = np.where((reach > 0) & (share >= 0) & (share <= 1), reach, np.inf)
        nearest: Array = np.hstack([robots, walls]).min(axis=1, initial=np.inf)
        return nearest

    def contacts(self) -> set[tuple[int, int]]:
        offsets = self._poses[:, None, :3] - self._poses[None, :, :3]
        touching = (offsets**2).sum(axis=2) < (self._radii[:, None] + self._radii) ** 2
        pairs = {(a, b) for a, b in np.argwhere(touching).tolist() if a < b}
        if not len(self._wall_starts):
            return pairs

        offsets, spans = self._poses[:, None, :2] - self._wall_starts, self._wall_spans
        shares = np.clip((offsets * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * spans, axis=2) - self._radii[:, None]
        return pairs | {(body, -1) for body, _ in np.argwhere(gaps < 0).tolist()}


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
