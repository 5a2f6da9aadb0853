"""Turn the cells of a CSV or TUM track into seconds, metres and radians."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from mwnppac_ros.common.errors import Location, quoted
from mwnppac_ros.common.geometry import Array, swap_ned_yaw
from mwnppac_ros.simulation.tracks.columns import QUATERNION, Angle
from mwnppac_ros.simulation.tracks.pose_log import PoseLog, oriented
from mwnppac_ros.simulation.tracks.table import (
    DATE,
    Table,
    check_decimal_commas,
    number_in,
    numbers,
    scaled,
)

_UNIX_SECONDS = (1e9, 4.1e9)
"""The years 2001 to 2099."""
_LONG_TRACK = 20
_MOST_NAMED = 6
_LARGEST = 1e6
"""Beyond this, a cell is text or a mark for no value."""


def poses_in(table: Table) -> PoseLog:
    """Read a track, and refuse what could be read in two ways."""
    _check_one_robot(table)
    check_decimal_commas(table)
    x, y, z = (scaled(table, axis) for axis in "xyz")
    is_ned = "down" in table.columns and "z" not in table.columns
    if is_ned:
        z = -scaled(table, "down")
    positions = np.column_stack([x, y, np.zeros_like(z) if np.isnan(z).all() else z])
    lines = np.array(table.lines, dtype=np.int64)
    log = PoseLog(
        Location(table.location.file), _times(table), positions, np.full_like(x, np.nan), lines
    )
    if "qw" in table.columns and not table.named:
        _check_tum(table, np.column_stack([scaled(table, role) for role in QUATERNION]))
    return _with_yaws(log, table, is_ned=is_ned)


def _times(table: Table) -> Array:
    if DATE.fullmatch(next(filter(None, table.cells["t"]), "")):
        return np.array([_date(table, row) for row in range(len(table.lines))])
    times = scaled(table, "t")
    if "nanoseconds" in table.columns:
        return times + numbers(table, "nanoseconds") * 1e-9
    known = np.unique(times[~np.isnan(times)])
    if table.columns["t"].scale is not None or not len(known):
        return times
    low, high = _UNIX_SECONDS
    for per_second in (1e3, 1e6, 1e9):
        if low <= known[len(known) // 2] / per_second <= high:
            return times / per_second
    # A few rows that are seconds apart are waypoints. Many may be a log in a smaller unit.
    may_be_waypoints = len(known) < _LONG_TRACK or low <= known[0] <= high
    step = np.median(np.diff(known)) if len(known) > 1 else 0
    if step >= (1000 if may_be_waypoints else 2):
        raise table.location.error(
            "the times are so far apart that they may not be seconds",
            "Give their unit in a header: `t [s]`, `t [ms]`, `t [us]` or `t [ns]`.",
        )
    return times


def _date(table: Table, row: int) -> float:
    """Read an ISO 8601 time; one with no zone is UTC. Python 3.10 reads only some fractions."""
    if not (cell := table.cells["t"][row]):
        return math.nan
    match = DATE.fullmatch(cell)
    whole, fraction, zone = match.groups("") if match else ("", "", "")
    try:
        moment = datetime.fromisoformat(whole + zone.replace("Z", ""))
    except ValueError:
        raise table.location.at(table.lines[row]).error(
            "t is not a date like the first", "Write it as in 2024-05-31T12:00:00.5."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + number_in(
        f"0{fraction}"
    )


def _check_one_robot(table: Table) -> None:
    """A column of names that come again and again means that robots take turns."""
    if 1 < len(set(table.cells.get("robot", ())) - {""}) <= len(table.lines) / 2:
        raise table.location.error(
            f"column {table.columns['robot'].index + 1} names several robots",
            "Give each robot a file of its own.",
        )


def _check_tum(table: Table, quaternions: Array) -> None:
    sizes = np.linalg.norm(np.nan_to_num(quaternions).clip(-2, 2), axis=1)
    if sizes.any() and abs(np.median(sizes[sizes > 0]) - 1) > 0.02:
        raise table.location.error(
            "has eight columns and no header, but the last four are no quaternion, as in TUM",
            "Put a header such as t,x,y,z,yaw above the rows, with a name for every column.",
        )


def _with_yaws(log: PoseLog, table: Table, *, is_ned: bool) -> PoseLog:
    """Fill in yaws from `yaw`, else from the quaternion, else from another sure column.

    A doubtful column is only warned of, since positions are what a replay is for.
    """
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
        if not np.isnan(values := np.array([number_in(cell) for cell in cells])).all()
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
        problem = f"{subject}, as yaw comes from {source}"
        return log.warned(table.location, problem, "Keep only the one that is meant.")
    way = "clockwise from north" if is_ned else "anticlockwise from x"
    compass = "" if is_ned else ", or `compass [deg]` if clockwise from north (y)"
    return log.warned(
        table.location,
        f"{subject}, so yaw is 0",
        f"Name it `yaw [rad]` or `yaw [deg]` if it counts {way}{compass}. "
        "Name a quaternion qx, qy, qz, qw.",
    )
