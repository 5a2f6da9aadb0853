"""What a track's file holds, and the repairs that are the same for every format."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Array, yaw_of
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.swarm.model import Robot

MAX_ROWS = 1_000_000
MAX_DISORDER = 0.05
"""The share of rows that may repeat a stamp or come late."""
MAX_LATENESS = 1.0


@dataclass(frozen=True, repr=False)
class PoseLog:
    """Poses as they were saved, in seconds, metres and radians. NaN marks a missing value."""

    location: Location
    times: Array
    positions: Array
    yaws: Array
    lines: NDArray[np.int64]
    """Where each row is in the file; 0 in a bag."""
    warnings: tuple[str, ...] = ()
    """What was left unread or looks wrong, each with its place and cure."""

    def rows(self, chosen: NDArray[np.int64] | NDArray[np.bool_]) -> "PoseLog":
        return PoseLog(
            self.location,
            self.times[chosen],
            self.positions[chosen],
            self.yaws[chosen],
            self.lines[chosen],
            self.warnings,
        )

    def first(self, faulty: NDArray[np.bool_]) -> Location:
        """Return the place of the first faulty row."""
        return self.location.at(int(self.lines[faulty.argmax()]))

    def warned(self, location: Location, problem: str, cure: str) -> "PoseLog":
        """Add a warning, worded as an error is."""
        return replace(self, warnings=(*self.warnings, str(location.error(problem, cure))))


def oriented(log: PoseLog, quaternions: Array) -> PoseLog:
    """Take yaws from rows of x, y, z, w. An all-zero pose is a hidden marker, so it is a gap."""
    yaws = np.array([yaw_of(row) for row in quaternions.tolist()], dtype=np.float64)  # None is NaN.
    hidden = ~np.hstack([quaternions, log.positions]).any(axis=1, keepdims=True)
    if np.isnan(yaws).all() and np.nan_to_num(quaternions).any():
        log = log.warned(
            log.location, "no quaternion is a rotation, so all are ignored", "Give them length 1."
        )
    return replace(log, positions=np.where(hidden, np.nan, log.positions), yaws=yaws)


def to_shared_frame(log: PoseLog, robot: Robot) -> PoseLog:
    frame = SourceFrame(robot)
    positions, yaws = frame.positions_to_shared(log.positions), frame.yaws_to_shared(log.yaws)
    return replace(log, positions=positions, yaws=yaws)


def cleaned(log: PoseLog, extent: float) -> PoseLog:
    """Return whole rows at rising times, with yaw filled in and unwrapped."""
    log = log.rows(~np.isnan(log.positions.min(axis=1)))
    if not len(log.times):
        raise log.location.error("holds no position", "Check that the export is complete.")
    if (far := np.abs(log.positions).max(axis=1) > extent).any():
        raise log.first(far).error(
            f"a position is beyond {extent:g} m",
            "Remove it if the source had diverged; else give the unit, or raise protocol.extent.",
        )
    if (timeless := np.isnan(log.times)).any():
        raise log.first(timeless).error("the row has no time", "Fill it in, or remove it.")
    log = _in_order(log)
    times, known = log.times, np.isfinite(log.yaws)
    if not known.any():
        return replace(log, yaws=np.zeros_like(times))
    return replace(log, yaws=np.interp(times, times[known], np.unwrap(log.yaws[known])))


def _in_order(log: PoseLog) -> PoseLog:
    """Mend what loggers do now and then. More than that is another fault, and is refused."""
    steps = np.diff(log.times)
    if (steps <= 0).all() and steps.any():
        log = log.rows(np.arange(len(log.times))[::-1])
    allowed = MAX_DISORDER * len(log.times)
    lateness = np.maximum.accumulate(log.times) - log.times
    too_late = lateness > (MAX_LATENESS if np.count_nonzero(lateness) <= allowed else 0)
    if too_late.any():
        raise log.first(too_late).error(
            "time runs backwards", "Keep one run of one robot in the file, sorted by time."
        )
    log = log.rows(np.argsort(log.times, kind="stable"))
    repeated = np.diff(log.times, prepend=-np.inf) == 0
    moved = repeated & np.diff(log.positions, axis=0, prepend=0).any(axis=1)
    if np.count_nonzero(moved) > allowed:
        raise log.first(moved).error(
            "a time is repeated with another position",
            "Keep one robot in the file, and save times in full: a spreadsheet rounds them.",
        )
    return log.rows(np.append(~repeated[1:], True))
