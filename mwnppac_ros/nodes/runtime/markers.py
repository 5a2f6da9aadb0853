"""Markers for RViz: their shapes, and a publisher that works only while someone watches."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from mwnppac_ros.common import colours
from mwnppac_ros.common.geometry import Vector, quaternion_of
from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.swarm.model import Robot, Swarm


class MarkerTopic:
    """Publishes what `draw` returns. With no subscriber it draws nothing and listens to nothing."""

    def __init__(
        self,
        node: Node,
        topic: str,
        swarm: Swarm,
        *,
        period: float,
        sources: Mapping[int, str],
        draw: Callable[[dict[int, Any]], list[Any]],
    ) -> None:
        """`draw` gets the fresh estimates of the topics in `sources`, under the same keys."""
        self._node = node
        self._frame = swarm.frame
        self._fresh = max(1.0, 3 / swarm.protocol.rate, swarm.wait)
        self._sources = sources
        self._draw = draw
        self._lifetime = Duration(seconds=max(1.0, 3 * period)).to_msg()
        self._subscriptions: list[Any] = []
        self._estimates: dict[int, tuple[float, Any]] = {}
        self._publisher = wire.advertise(node, MarkerArray, topic, depth=1)
        call_every(node, period, self._publish)

    def _publish(self) -> None:
        if not self._publisher.get_subscription_count():
            while self._subscriptions:
                self._node.destroy_subscription(self._subscriptions.pop())
            return
        self._subscriptions = self._subscriptions or [
            wire.subscribe(self._node, CentroidEstimate, topic, partial(self._on_estimate, key))
            for key, topic in self._sources.items()
        ]
        now = time.monotonic()
        markers = self._draw({k: m for k, (end, m) in self._estimates.items() if now < end})
        for marker in markers:  # The stamp stays zero, which to RViz means the latest transform.
            marker.header.frame_id, marker.lifetime = self._frame, self._lifetime
        self._publisher.publish(MarkerArray(markers=markers))

    def _on_estimate(self, key: int, message: Any) -> None:
        self._estimates[key] = time.monotonic() + self._fresh, message


def robot_markers(robot: Robot, index: int, position: Vector, yaw: float | None) -> list[Any]:
    """Return a robot's body, its name and, if it is known, its heading."""
    size, colour = 2 * robot.radius, colours.colour_of(index)
    x, y, z = position
    body = _marker("robots", index, Marker.CYLINDER, position, (size, size, size / 2), colour)
    above = (x, y + size, z + size)
    name = _marker("names", index, Marker.TEXT_VIEW_FACING, above, (size, size, size), colour)
    name.text = robot.name
    if yaw is None:
        return [body, name]
    arrow = _marker("headings", index, Marker.ARROW, position, (size, size / 6, size / 6), colour)
    wire.set_pose(arrow.pose, position, quaternion_of(yaw))
    return [body, name, arrow]


def slot_marker(robot: Robot, index: int, place: Vector) -> Any:
    size, colour = 3 * robot.radius, colours.colour_of(index)
    return _marker("slots", index, Marker.CUBE, place, (size, size, size / 20), colour, 0.4)


def estimate_marker(robot: Robot, index: int, centroid: Vector) -> Any:
    size = 1.5 * robot.radius
    return _marker("estimates", index, Marker.SPHERE, centroid, (size,) * 3, colours.ESTIMATE, 0.3)


def centroid_marker(centroid: Vector, radius: float) -> Any:
    size = 0.7 * radius
    return _marker("centroid", 0, Marker.SPHERE, centroid, (size,) * 3, colours.TRUTH)


def goal_marker(goal: Vector, radius: float) -> Any:
    size = 2.5 * radius
    return _marker("goal", 0, Marker.CYLINDER, goal, (size, size, size / 20), colours.GOAL)


def lines_marker(name: str, ends: Iterable[Vector], width: float, colour: colours.Colour) -> Any:
    """Join the first end to the second, the third to the fourth, and so on."""
    marker = _marker(name, 0, Marker.LINE_LIST, (0.0, 0.0, 0.0), (width, 0.0, 0.0), colour)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in ends]
    return marker


def _marker(
    namespace: str,
    index: int,
    kind: int,
    position: Vector,
    scale: Vector,
    colour: colours.Colour,
    opacity: float = 1.0,
) -> Any:
    marker = Marker(ns=namespace, id=index, type=kind, action=Marker.ADD)
    wire.set_pose(marker.pose, position, quaternion_of(0.0))
    wire.set_xyz(marker.scale, scale)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = *colour, opacity
    return marker
