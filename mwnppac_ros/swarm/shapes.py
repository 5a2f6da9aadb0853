"""The named shapes of a swarm file: how they are written, and the points that they stand for."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mwnppac_ros.common.errors import Location, quoted, suggest
from mwnppac_ros.common.geometry import Array, Vector
from mwnppac_ros.swarm.document import Node
from mwnppac_ros.swarm.fields import ListOf, MappingOf, Number, Point, Schema
from mwnppac_ros.swarm.names import NAME

HOME = "home"
"""The name of the shape that the robots' own `slot` keys make."""
_FIGURES = ("circle", "line", "grid")
_SIZE = Number(0.001, 1e6)
_LISTED = ListOf(Point(), "[[0, 0], [-1, 1], [-1, -1]]")
_NAMED = MappingOf(NAME, Point(), "r1: [0, 0]")


@dataclass(frozen=True)
class Figure:
    """A regular shape: a circle of some radius, or a line or a grid of some spacing."""

    kind: str
    size: float

    def points(self, count: int) -> Array:
        """Return the points about their mean. A line lies along x."""
        index = np.arange(count)
        if self.kind == "circle":
            x, y = np.cos(math.tau * index / count), np.sin(math.tau * index / count)
        else:
            x, y = np.divmod(index, 1 if self.kind == "line" else math.ceil(math.sqrt(count)))
        points = self.size * np.column_stack([x, y, np.zeros(count)])
        centred: Array = (points - points.mean(axis=0)).round(9)
        return centred


Shape = Figure | tuple[Vector, ...] | dict[str, Vector] | Literal["private"]
"""A figure, points to hand out, each robot's point, or points that only the robots have."""


class ShapeKind:
    """Reads a `Shape`."""

    def read(self, node: Node, location: Location) -> Shape:
        value = node.value
        if isinstance(value, list):
            return _LISTED.read(node, location)
        if isinstance(value, str) and value.strip().lower() == "private":
            return "private"
        if not isinstance(value, dict):
            raise location.error(
                "is not a shape",
                "Write {circle: RADIUS}, {line: SPACING}, {grid: SPACING} or a list of points.",
            )
        if len(value) == 2 and value.keys() <= set(_FIGURES):
            raise location.error("names two figures", "Give each a shape of its own.")
        if len(value) != 1:
            return _NAMED.read(node, location)
        [(kind, size)] = value.items()
        if kind not in _FIGURES:
            raise location.error(f"{quoted(kind)} is not a figure", suggest(kind, _FIGURES))
        return Figure(kind, _SIZE.read(size, location.inside(kind, size.line)))

    def schema(self) -> Schema:
        sizes = {kind: _SIZE.schema() for kind in _FIGURES}
        figure = {"type": "object", "properties": sizes, "additionalProperties": False}
        forms = [figure | {"minProperties": 1, "maxProperties": 1}, _LISTED.schema()]
        return {"anyOf": [*forms, _NAMED.schema() | {"minProperties": 2}, {"const": "private"}]}
