"""Turn the cells of a CSV or TUM track into seconds, metres and radians."""

import math
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.errors import Location
from mwnppac_ros.simulation.tracks.cells import DATE, check_decimal_commas, number, numbers, scaled
from mwnppac_ros.simulation.tracks.columns import QUATERNION
from mwnppac_ros.simulation.tracks.headings import with_yaws
from mwnppac_ros.simulation.tracks.pose_log import PoseLog
from mwnppac_ros.simulation.tracks.table import Table

_UNIX_SECONDS = (1e9, 4.1e9)
"""The years 2001 to 2099."""
_LONG_TRACK = 20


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
    return with_yaws(log, table, is_ned=is_ned)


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
        raise replace(table.location, line=table.lines[row]).error(
            "t is not a date like the first", "Write it as in 2024-05-31T12:00:00.5."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() + number(f"0{fraction}")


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
