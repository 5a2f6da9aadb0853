"""The default physics: robots move exactly as their motors aim to, and pass through things."""

from collections.abc import Sequence

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.simulation.robots.physics import Body, Physics, Wall


class Kinematic(Physics):
    """Each robot is a ball."""

    def __init__(self, bodies: Sequence[Body], walls: Sequence[Wall]) -> None:
        super().__init__(bodies, walls)
        self._poses = np.array([body.start for body in bodies], dtype=np.float64)
        self._radii = np.array([body.radius for body in bodies])
        self._touch_within = np.triu((self._radii[:, None] + self._radii) ** 2, 1)
        """For each pair of bodies, once, the square of the distance at which they touch."""
        ends = np.array(walls, dtype=np.float64).reshape(-1, 2, 2)
        self._wall_starts, self._wall_spans = ends[:, 0], ends[:, 1] - ends[:, 0]

    def step(self, velocities: Array, seconds: float) -> None:
        forward, left, up, turn = velocities.T * seconds
        yaws = self._poses[:, 3] + turn / 2
        cos, sin = np.cos(yaws), np.sin(yaws)
        east, north = cos * forward - sin * left, sin * forward + cos * left
        self._poses += np.array([east, north, up, turn]).T

    def poses(self) -> Array:
        return self._poses.copy()

    def ranges(self, body: int, origin: Array, angles: Array) -> Array:
        beams = np.array([np.cos(angles), np.sin(angles)])
        level = np.abs(self._poses[:, 2] - self._poses[body, 2]) < self._radii + self._radii[body]
        level[body] = False
        centres, radii = self._poses[level, :2] - origin[:2], self._radii[level]
        along = centres @ beams  # A row for each obstacle, and a column for each beam.
        depth = (radii**2 - (centres**2).sum(axis=1))[:, None] + along**2
        hits = np.where((along > 0) & (depth >= 0), along - np.sqrt(np.abs(depth)), np.inf)
        if len(self._wall_starts):
            starts = (self._wall_starts - origin[:2]).T[..., None]
            spans = self._wall_spans.T[..., None]
            with np.errstate(divide="ignore", invalid="ignore"):  # A beam may run along a wall.
                slant = _cross(beams, spans)
                reach, share = _cross(starts, spans) / slant, _cross(starts, beams) / slant
            walls = np.where((reach > 0) & (share >= 0) & (share <= 1), reach, np.inf)
            hits = np.concatenate([hits, walls])
        nearest: Array = hits.min(axis=0, initial=np.inf)
        return nearest

    def contacts(self) -> set[tuple[int, int]]:
        offsets = self._poses[:, None, :3] - self._poses[None, :, :3]
        lower, higher = ((offsets**2).sum(axis=2) < self._touch_within).nonzero()
        pairs = set(zip(lower.tolist(), higher.tolist(), strict=True))
        if not len(self._wall_starts):
            return pairs

        offsets, spans = self._poses[:, None, :2] - self._wall_starts, self._wall_spans
        shares = np.clip((offsets * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * spans, axis=2) - self._radii[:, None]
        return pairs | {(body, -1) for body, _ in np.argwhere(gaps < 0).tolist()}


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[0] * b[1] - a[1] * b[0])
