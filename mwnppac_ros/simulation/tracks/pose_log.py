"""What a track's file holds, and the repairs that are the same for every format."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.common.errors import Place

MAX_ROWS = 1_000_000
MAX_DISORDER = 0.05
"""The share of rows that may repeat a stamp or come late."""
MAX_LATENESS = 1.0


@dataclass(frozen=True, repr=False)
class Recording:
    """Poses as they were saved, in seconds, metres and radians. NaN marks a missing value."""

    place: Place
    times: Array
    positions: Array
    yaws: Array
    lines: NDArray[np.int64]
    """Where each row is in the file; 0 in a bag."""

    def rows(self, chosen: NDArray[np.int64] | NDArray[np.bool_]) -> "Recording":
        return Recording(
            self.place,
            self.times[chosen],
            self.positions[chosen],
            self.yaws[chosen],
            self.lines[chosen],
        )

    def first(self, faulty: NDArray[np.bool_]) -> Place:
        """Return the place of the first faulty row."""
        return replace(self.place, line=int(self.lines[faulty.argmax()]))


def oriented(recording: Recording, quaternions: Array) -> Recording:
    """Take yaws from rows of x, y, z, w. An all-zero pose is a hidden marker, so it is a gap."""
    x, y, z, w = quaternions.T
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.linalg.norm(quaternions, axis=1)
        yaws = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    hidden = (size == 0) & ~recording.positions.any(axis=1)
    return replace(
        recording,
        positions=np.where(hidden[:, None], np.nan, recording.positions),
        yaws=np.where((size > 0.5) & (size < 2), yaws, np.nan),
    )


def cleaned(recording: Recording, extent: float) -> Recording:
    """Return whole rows at rising times, with yaw filled in and unwrapped."""
    recording = recording.rows(~np.isnan(recording.positions.min(axis=1)))
    if not len(recording.times):
        raise recording.place.error("holds no position", "Check that the export is complete.")
    if (far := np.abs(recording.positions).max(axis=1) > extent).any():
        raise recording.first(far).error(
            f"a position is beyond {extent:g} m",
            "Remove it if the source had diverged; else give the unit, or raise protocol.extent.",
        )
    if (timeless := np.isnan(recording.times)).any():
        raise recording.first(timeless).error("the row has no time", "Fill it in, or remove it.")
    recording = _in_order(recording)
    times, known = recording.times, np.isfinite(recording.yaws)
    if not known.any():
        return replace(recording, yaws=np.zeros_like(times))
    return replace(recording, yaws=np.interp(times, times[known], np.unwrap(recording.yaws[known])))


def _in_order(recording: Recording) -> Recording:
    """Mend what loggers do now and then. More than that is another fault, and is refused."""
    steps = np.diff(recording.times)
    if (steps <= 0).all() and steps.any():
        recording = recording.rows(np.arange(len(recording.times))[::-1])
    allowed = MAX_DISORDER * len(recording.times)
    lateness = np.maximum.accumulate(recording.times) - recording.times
    too_late = lateness > (MAX_LATENESS if np.count_nonzero(lateness) <= allowed else 0)
    if too_late.any():
        raise recording.first(too_late).error(
            "time runs backwards", "Keep one run of one robot in the file, sorted by time."
        )
    recording = recording.rows(np.argsort(recording.times, kind="stable"))
    repeated = np.diff(recording.times, prepend=-np.inf) == 0
    moved = repeated & np.diff(recording.positions, axis=0, prepend=0).any(axis=1)
    if np.count_nonzero(moved) > allowed:
        raise recording.first(moved).error(
            "a time is repeated with another position",
            "Keep one robot in the file, and save times in full: a spreadsheet rounds them.",
        )
    return recording.rows(np.append(~repeated[1:], True))
