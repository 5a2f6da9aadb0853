"""Take a text track's yaw from the column that surely holds it, and warn of any other that may.

A doubtful column is no reason to refuse a track: positions are what a replay is for.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.errors import quoted
from mwnppac_ros.common.geometry import swap_ned_yaw
from mwnppac_ros.simulation.tracks.cells import number, scaled
from mwnppac_ros.simulation.tracks.columns import QUATERNION, Angle
from mwnppac_ros.simulation.tracks.pose_log import PoseLog, oriented, warned
from mwnppac_ros.simulation.tracks.table import Table

_MOST_NAMED = 6
_LARGEST = 1e6
"""Beyond this, a cell is text or a mark for no value."""


def with_yaws(log: PoseLog, table: Table, *, is_ned: bool) -> PoseLog:
    """Fill in yaws from `yaw`, else from the quaternion, else from another sure column."""
    yaws = scaled(table, "yaw")
    unitless = "yaw" in table.columns and table.columns["yaw"].scale is None
    if unitless and (large := np.abs(yaws) > math.tau + 0.01).any():
        raise log.first(large).error(
            "yaw is more than a full turn, so it may be in degrees",
            "Name its column `yaw [deg]` or `yaw [rad]`.",
        )
    source = "" if np.isnan(yaws).all() else f"column {table.columns['yaw'].index + 1}"
    if "qw" in table.columns:
        quaternions = np.column_stack([scaled(table, role) for role in QUATERNION])
        turned = oriented(log, quaternions)
        log = replace(log, positions=turned.positions) if source else turned
        if not source and not np.isnan(log.yaws).all():
            yaws, source = log.yaws, "the quaternion"
    if is_ned:
        yaws = swap_ned_yaw(yaws)

    others = {
        angle: values
        for angle, cells in table.angles.items()
        if not np.isnan(values := np.array([number(cell) for cell in cells])).all()
    }
    if not source and len(sure := list(_sure_yaws(others, is_ned=is_ned))) == 1:
        ((used, yaws),) = sure
        source = f"column {used[0].index + 1}"
        others = {angle: values for angle, values in others.items() if angle not in used}
    return warn_of(list(others), replace(log, yaws=yaws), table, source, is_ned=is_ned)


def _sure_yaws(columns: dict[Angle, Array], *, is_ned: bool) -> Iterator[tuple[list[Angle], Array]]:
    """Yield each set of columns whose names and values leave no doubt, with its yaws."""
    numeric = {
        angle: values for angle, values in columns.items() if not (abs(values) > _LARGEST).any()
    }
    for angle, values in numeric.items():
        if angle.kind == "compass" and angle.scale:
            yield [angle], swap_ned_yaw(values * angle.scale)
        elif angle.kind == "yaw" and (angle.scale or np.nanmax(np.abs(values)) <= math.tau + 0.01):
            yield [angle], values * (angle.scale or 1.0)
    # A robot on a floor often logs only these two. If they have length 1, the others are 0.
    parts = sorted((a for a in numeric if a.kind in QUATERNION), key=lambda a: a.kind)
    if [part.kind for part in parts] == ["qw", "qz"] and not is_ned:
        w, z = (numeric[part].clip(-2, 2) for part in parts)
        if not (np.abs(np.hypot(z, w) - 1) > 0.01).any() and not np.isnan(z + w).all():
            yield parts, 2 * np.arctan2(z, w)


def warn_of(
    ignored: list[Angle], log: PoseLog, table: Table, source: str, *, is_ned: bool = False
) -> PoseLog:
    """Add a warning of the columns left unread. `source` says what gave the yaw, if anything."""
    if not ignored:
        return log
    named = ", ".join(
        f"{angle.index + 1} ({quoted(angle.name)})" for angle in ignored[:_MOST_NAMED]
    )
    named += ", ..." * (len(ignored) > _MOST_NAMED)
    subject = (
        f"columns {named} may hold a heading and are ignored"
        if len(ignored) > 1
        else f"column {named} may be a heading and is ignored"
    )
    if source:
        return warned(
            log,
            table.location,
            f"{subject}, as yaw comes from {source}",
            "Keep only the one that is meant.",
        )
    way = "clockwise from north" if is_ned else "anticlockwise from x"
    compass = "" if is_ned else ", or `compass [deg]` if clockwise from north (y)"
    return warned(
        log,
        table.location,
        f"{subject}, so yaw is 0",
        f"Name it `yaw [rad]` or `yaw [deg]` if it counts {way}{compass}. "
        "Name a quaternion qx, qy, qz, qw.",
    )
