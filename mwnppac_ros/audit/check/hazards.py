"""The settings of a swarm file under which robots could come to harm. None of them is quoted."""

from collections.abc import Iterator, Sequence

import numpy as np

from mwnppac_ros.audit.check.cautions import Caution
from mwnppac_ros.audit.check.passing import Pairs, Passage, known_shapes, touching_at, washed_at
from mwnppac_ros.common.words import listed
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.shapes import HOME
from mwnppac_ros.swarm.stretch import least_gap, overrun


def hazards(swarm: Swarm, passages: Sequence[Passage]) -> list[Caution]:
    """This needs the robots' own keys, and so the whole swarm file."""
    crowded = list(_crowded_slots(swarm))
    crossing = [] if crowded else [*_crossing_paths(swarm, passages), *_long_stretch(swarm)]
    others = _oversized_shapes, _unreachable_speeds, _regular_shapes, _unplaced_set_points
    return [*crowded, *crossing, *(caution for find in others for caution in find(swarm))]


def _crowded_slots(swarm: Swarm) -> Iterator[Caution]:
    """Name the robots that would touch in formation, or hover in each other's downwash."""
    for shape in swarm.shape_names or (None,):
        if not (placed := swarm.placed_in(shape)):
            continue
        key, names = (
            "slot" if shape in (None, HOME) else f"shapes.{shape}",
            [r.name for r in placed],
        )
        slots = np.array([robot.slot_in(shape) for robot in placed])
        if len(pairs := touching_at(slots, np.array([robot.radius for robot in placed]))):
            yield Caution(
                key,
                f"In formation these would collide: {_pairs(names, pairs)}. "
                "Move their slots apart, or correct `radius`.",
            )
        elif len(pairs := washed_at(slots, placed)):
            yield Caution(
                key,
                "In formation, one of these would hover in the downwash of the other above it: "
                f"{_pairs(names, pairs)}. Move their slots apart, best sideways.",
            )


def _long_stretch(swarm: Swarm) -> Iterator[Caution]:
    if all(robot.avoid for robot in swarm.robots.values()):
        return
    swarm = swarm.with_speeds()
    gained = overrun(swarm.robots.values(), swarm.stretch, swarm.cruise_speed or 0.0)
    shapes = swarm.shape_names or (HOME,)
    if tight := [shape for shape in shapes if least_gap(swarm.placed_in(shape), shape) < gained]:
        yield Caution(
            "stretch",
            f"In {listed(tight)}, the others could drive into a robot that sticks. Lower `stretch` "
            "or `cruise_speed`, or move the slots apart.",
        )


def _crossing_paths(swarm: Swarm, passages: Sequence[Passage]) -> Iterator[Caution]:
    for passage in passages:
        key = "position" if passage.start is None else "shapes"
        when = f"{passage.title[0].upper()}{passage.title[1:]}"
        if not len(passage.touching):
            if len(passage.washed):
                yield Caution(
                    key,
                    f"{when}, one of these would fly through the downwash of the other above it: "
                    f"{_pairs(swarm.names, passage.washed)}. Move their ways apart.",
                )
            continue
        if passage.start is None:
            # Forming up goes on around a robot that gives way, which a change of shape may not.
            if all(swarm.robots[swarm.names[k]].avoid for k in np.unique(passage.touching)):
                continue
            cure = "Start them further apart, or give points under `shapes` to be handed out."
        elif swarm.shape in (passage.start, passage.end):
            cure = "Space the points further apart, or give them as a list to be handed out."
        else:
            cure = f"Go by way of {swarm.shape}, to which the other shapes are matched."
        yield Caution(
            key, f"{when}, these would collide: {_pairs(swarm.names, passage.touching)}. {cure}"
        )
    if swarm.unplaced and not all(robot.avoid for robot in swarm.robots.values()):
        yield Caution(
            "origin",
            f"The file does not say where {listed(swarm.unplaced)} start, so paths may cross while "
            "they form up. Give each its `position` or `origin`, or `avoid: true`.",
        )


def _oversized_shapes(swarm: Swarm) -> Iterator[Caution]:
    if swarm.workspace is None:
        return
    low, high = np.array(swarm.workspace.bounds)[:, :2]
    for shape, slots in known_shapes(swarm).items():
        if (np.ptp(slots[:, :2], axis=0) > high - low).any():
            yield Caution(
                "slot" if shape == HOME else f"shapes.{shape}",
                "At a heading of 0 this formation does not fit into the `workspace`, so it could "
                "not arrive. Make it smaller, or widen the workspace.",
            )


def _unreachable_speeds(swarm: Swarm) -> Iterator[Caution]:
    """Only a speed that the file sets can be too high."""
    reaches = [
        np.linalg.norm((slots - slots.mean(axis=0))[:, :2], axis=1)
        for slots in known_shapes(swarm).values()
    ]
    reach = np.max([np.zeros(len(swarm.robots)), *reaches], axis=0)
    limits = np.array([robot.max_speed for robot in swarm.robots.values()])
    asked = {"cruise_speed": swarm.cruise_speed or 0, "turn_rate": (swarm.turn_rate or 0) * reach}
    for key, speeds in asked.items():
        if slow := [swarm.names[k] for k in np.flatnonzero(speeds > limits)]:
            yield Caution(
                key,
                f"It asks more than the `max_speed` of {listed(slow)}, which would fall behind and "
                "could cross the others' paths. Lower it, or leave it out.",
            )


def _regular_shapes(swarm: Swarm) -> Iterator[Caution]:
    if swarm.regular_shapes:
        yield Caution(
            "shapes",
            f"A regular shape is easy to guess: {listed(swarm.regular_shapes)}. From its own slot "
            "and the centroid, a robot then knows where all the others are, though not which is "
            "where. Where that matters, list irregular points.",
        )


def _pairs(names: Sequence[str], pairs: Pairs, most: int = 8) -> str:
    """There may be millions, so only those that are shown are put into words."""
    return listed([f"{names[a]} with {names[b]}" for a, b in pairs[:most]], most, len(pairs))


def _unplaced_set_points(swarm: Swarm) -> Iterator[Caution]:
    # A GNSS fix has no heading, so unless it takes world-frame velocities it needs set-points.
    unplaced = [
        robot.name
        for robot in swarm.robots.values()
        if robot.slot is not None
        and not (robot.autopilot_topic or robot.pose_frame)
        and (robot.pose_type == "NavSatFix" or (robot.pose_type == "auto" and swarm.datum))
        and robot.command_type in ("auto", "PoseStamped")
        and robot.command_frame == "body"
    ]
    if unplaced:
        yield Caution(
            "autopilot_topic",
            f"With GNSS poses, the first set-point moves {listed(unplaced)} by any error in "
            "`origin` and `datum`. The altitude of `datum` is above the ellipsoid, which can be "
            "100 m from sea level, and is 0 if left out. Name the autopilot's own local pose with "
            "`autopilot_topic`.",
        )
