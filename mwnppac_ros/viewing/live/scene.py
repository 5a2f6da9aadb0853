"""The page's picture of the swarm. Seen as one robot, it has only what that robot knows."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike

from mwnppac_ros.common import colours
from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.viewing.live.cards import MOST_LISTED, length
from mwnppac_ros.viewing.live.moment import Moment

_TRAIL_POINTS = 160
_TRAIL_STEP = 0.05
_WALL_HEIGHT = 0.4
_FLOOR = np.array([0.965, 0.972, 0.98])
_CIRCLE = np.array([(math.cos(a), math.sin(a), 0) for a in np.linspace(0, math.tau, 33)])
_RING = np.stack([_CIRCLE[:-1], _CIRCLE[1:]], axis=1)
_CROSS = np.array([[(-1, 0, 0), (1, 0, 0)], [(0, -1, 0), (0, 1, 0)]])
_UP = np.array([0.0, 0.0, 1.0])


class Lines:
    """Segments that are drawn anew each time. Unchanged ones cost the browser nothing."""

    def __init__(self, scene: viser.SceneApi, name: str, pixels: float) -> None:
        nothing = np.zeros((1, 2, 3))
        self.handle = scene.add_line_segments(
            name, nothing, nothing, thickness=pixels, thickness_units="screen", visible=False
        )

    def draw(self, parts: Sequence[tuple[ArrayLike, ArrayLike]]) -> None:
        """Each part has segments, and one colour or one for each of their ends."""
        points = [np.reshape(segments, (-1, 2, 3)) for segments, _ in parts]
        self.handle.visible = any(map(len, points))
        if self.handle.visible:
            tints = [np.broadcast_to(c, p.shape) for p, (_, c) in zip(points, parts, strict=True)]
            self.handle.points = np.concatenate(points).round(3).astype(np.float32)
            self.handle.colors = _bytes(np.concatenate(tints) ** 2.2)  # Lines take linear light.


class Scene:
    """Nodes are named by number, since a name from the file could be any text."""

    def __init__(self, server: viser.ViserServer, swarm: Swarm, sights: Array) -> None:
        """The camera starts with `sights` in view: where robots start, and where they will go."""
        self._swarm, scene = swarm, server.scene
        self._colours = [np.array(colours.colour_of(k)) for k in range(len(swarm.names))]
        self._radii = [robot.radius for robot in swarm.robots.values()]
        self._edges = np.array(swarm.numbered_edges(), dtype=int).reshape(-1, 2)
        self._trail: deque[Array] = deque(maxlen=_TRAIL_POINTS)
        self._reach = _set_stage(server, np.array([*sights, *(e for w in swarm.walls for e in w)]))
        self._unit = self._reach / 40
        self.labels = [
            scene.add_label(f"/names/{k}", "", anchor="bottom-center", font_screen_scale=0.9)
            for k in range(len(swarm.names) if len(swarm.names) <= MOST_LISTED else 0)
        ]
        self.bodies = [
            scene.add_cylinder(f"/robots/{k}", radius, radius, _bytes(self._colours[k]).tolist())
            for k, radius in enumerate(self._radii)
        ]
        self.walls = scene.add_frame("/walls", show_axes=False)
        for k, (a, b) in enumerate(swarm.walls):
            half = math.atan2(b[1] - a[1], b[0] - a[0]) / 2
            scene.add_box(
                f"/walls/{k}",
                _bytes(colours.WALL).tolist(),
                (math.dist(a[:2], b[:2]) + 0.03, 0.03, _WALL_HEIGHT),
                wxyz=(math.cos(half), 0, 0, math.sin(half)),
                position=((a[0] + b[0]) / 2, (a[1] + b[1]) / 2, _WALL_HEIGHT / 2),
            )
        self.edges, self.trails = Lines(scene, "/edges", 1.3), Lines(scene, "/trails", 2.5)
        self.places, self.guesses = Lines(scene, "/places", 1.5), Lines(scene, "/guesses", 2)
        self.marks = Lines(scene, "/marks", 3)

    def remember(self, poses: Array) -> None:
        """Lengthen the trails. Call it while nobody looks, too."""
        if not self._trail or np.abs(poses[:, :3] - self._trail[-1]).max() > _TRAIL_STEP:
            self._trail.append(poses[:, :3])

    def show(self, moment: Moment) -> None:
        names, positions = self._swarm.names, moment.poses[:, :3].round(3)
        known = [k for k, name in enumerate(names) if moment.viewer in (None, name)]
        for k, body in enumerate(self.bodies):
            body.visible = k in known
            if k in known:
                body.position = positions[k] + self._radii[k] / 2 * _UP
                tint = colours.EDGE if names[k] in moment.out else self._colours[k]
                body.color = tuple(_bytes(tint).tolist())
        self.walls.visible = moment.viewer is None
        present = np.array([name not in moment.out and not moment.viewer for name in names])
        self.edges.draw([(positions[self._edges[present[self._edges].all(axis=1)]], colours.EDGE)])
        self.trails.draw([self._trail_of(k) for k in known] if self._trail else [])
        places = [(k, place.round(2)) for k, place in moment.places.items() if k in known]
        self.places.draw([(p + 1.5 * self._radii[k] * _RING, self._colours[k]) for k, p in places])
        self.marks.draw(self._marks(moment, known))
        tags = {
            k: (positions[k] + 3 * self._radii[k] * _UP, " (out)" * (names[k] in moment.out))
            for k in known
        }
        tags |= self._point_at_guesses(moment)
        for k, label in enumerate(self.labels):
            label.visible = k in tags
            if k in tags:
                label.position, label.text = tags[k][0], printable(names[k]) + tags[k][1]

    def _trail_of(self, robot: int) -> tuple[Array, Array]:
        points = np.array([positions[robot] for positions in self._trail])
        age = np.linspace(1, 0.15, _TRAIL_POINTS)[-len(points) :, None]
        tints = self._colours[robot] + age * (_FLOOR - self._colours[robot])
        return _chain(points), _chain(tints)

    def _marks(self, moment: Moment, known: list[int]) -> list[tuple[ArrayLike, ArrayLike]]:
        """Return the goal, the centroids, and a nose for each robot."""
        unit, marks = self._unit, list[tuple[ArrayLike, ArrayLike]]()
        for k in known:
            *position, yaw = moment.poses[k]
            nose = np.array([(0, 0, 1.05), (math.cos(yaw), math.sin(yaw), 1.05)])
            marks.append((position + self._radii[k] * nose, (1, 1, 1)))
            if centroid := moment.centroids.get(self._swarm.names[k]):
                marks.append((np.round(centroid, 2) + unit * _RING, colours.ESTIMATE))
        if goal := moment.target.goal:
            yaw = moment.target.yaw
            ahead = np.outer([2, 3.5], (math.cos(yaw), math.sin(yaw), 0))
            marks.append((np.add(goal, unit * np.array([*(2 * _RING), ahead])), colours.GOAL))
        if moment.viewer is None:
            marks.append((moment.poses[:, :3].mean(axis=0) + 0.7 * unit * _CROSS, colours.TRUTH))
        return marks

    def _point_at_guesses(self, moment: Moment) -> dict[int, tuple[Array, str]]:
        """Draw a line towards each estimate, which ends there if it is near. Return their tags."""
        tags, lines, seen = {}, list[tuple[ArrayLike, ArrayLike]](), moment.perspective
        for name, guess in seen.guesses.items() if seen else ():
            if seen and guess.position is not None:
                k, own = self._swarm.names.index(name), self._swarm.names.index(seen.robot)
                start = moment.poses[own, :3]
                way = guess.position - start
                distance = float(np.linalg.norm(way))
                if distance > 2 * self._reach:  # Lengths differ, so that tags seldom overlap.
                    way *= (1, 1, 0)
                    way *= self._reach * (0.28 + 0.05 * (k % 6)) / (np.linalg.norm(way) or 1)
                dashes = start + np.outer(np.linspace(0.08, 1, 24), way)
                lines.append((dashes, self._colours[k]))
                tags[k] = (start + way).round(3), f"? {length(distance)}"
        self.guesses.draw(lines)
        return tags


def _set_stage(server: viser.ViserServer, points: Array) -> float:
    """Lay a floor under some points, and aim the camera. Return about half of what it sees, m."""
    low, high = points.min(axis=0), points.max(axis=0)
    centre, reach = (low + high) / 2, max(0.54 * float(np.max(high - low)), 2.5)
    cell = 10 ** math.floor(math.log10(reach / 2))
    server.scene.configure_default_lights(cast_shadow=False)
    server.scene.configure_environment_map(None)  # Plain light is enough, and needs no GPU.
    server.scene.add_light_ambient("/light", intensity=1.6)
    floor: dict[str, Any] = {"plane_color": _bytes(_FLOOR).tolist(), "plane_opacity": 1.0}
    server.scene.add_grid(
        "/floor",
        20 * cell * math.ceil(reach / cell),
        20 * cell * math.ceil(reach / cell),
        cell_size=cell,
        section_size=5 * cell,
        cell_color=(215, 220, 228),
        section_color=(215, 220, 228),
        fade_distance=20 * reach,
        shadow_opacity=0,
        position=np.append(5 * cell * np.round(centre[:2] / 5 / cell), min(low[2], 0) - 0.01),
        **floor,
    )
    camera = server.initial_camera
    camera.look_at, camera.position = centre, centre + reach * np.array([0, -1.5, 2.2])
    camera.fov, camera.near, camera.far = math.radians(40), reach / 50, 200 * reach
    return reach


def _chain(points: Array) -> Array:
    return np.stack([points[:-1], points[1:]], axis=1)


def _bytes(colour: ArrayLike) -> Any:
    return np.round(255 * np.asarray(colour)).astype(np.uint8)
