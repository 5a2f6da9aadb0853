"""Sample a Crazyswarm trajectory: a row for each piece, with its duration and four polynomials.

Each polynomial is in the seconds since its piece began, lowest power first, as in Crazyswarm's
`uav_trajectory.py`.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.simulation.tracks.columns import PIECE
from mwnppac_ros.simulation.tracks.pose_log import MAX_ROWS, PoseLog
from mwnppac_ros.simulation.tracks.table import Table, check_decimal_commas, numbers
from mwnppac_ros.simulation.tracks.text import warn_of

RATE = 100
"""Samples a second. At 10 m/s^2, the line between two is 0.13 mm off the curve."""
MAX_JUMP = 0.01
"""Between pieces, m. Coefficients with six decimals leave less than a millimetre."""
_LARGEST = 1e100


def sampled(table: Table) -> PoseLog:
    """Return the poses along the pieces, from time 0."""
    check_decimal_commas(table)
    pieces = np.column_stack([numbers(table, name) for name in PIECE])
    lines = np.array(table.lines, dtype=np.int64)
    _check(pieces, table)
    lasting = pieces[:, 0] > 0
    pieces, lines = pieces[lasting], lines[lasting]
    durations, coefficients = pieces[:, 0], pieces[:, 1:].reshape(-1, 4, 8)
    starts = np.concatenate([[0.0], np.cumsum(durations)])

    # Each piece gives its start and not its end, which only the last one adds.
    counts = np.ceil(durations * RATE).astype(np.int64)
    piece = np.repeat(np.arange(len(pieces)), counts)
    steps = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    elapsed = np.append(steps * (durations / counts)[piece], durations[-1])
    piece = np.append(piece, len(pieces) - 1)
    x, y, z, yaws = (_at(elapsed, coefficients[piece, axis]) for axis in range(4))
    location = table.location.at(0)
    log = PoseLog(location, starts[piece] + elapsed, np.column_stack([x, y, z]), yaws, lines[piece])
    log = warn_of(list(table.angles), log, table, "its polynomials")

    ends = np.column_stack([_at(durations, coefficients[:, axis]) for axis in range(3)])
    jumps = np.linalg.norm(ends[:-1] - coefficients[1:, :3, 0], axis=1) > MAX_JUMP
    if not jumps.any():
        return log
    return log.warned(
        location.at(int(lines[1 + jumps.argmax()])),
        "the piece does not start where the one before it ends, so the robot jumps",
        "Check that no row is missing or out of order.",
    )


def _at(times: Array, coefficients: Array) -> Array:
    """Evaluate each row of coefficients at its own time."""
    return np.asarray(polyval(times, coefficients.T, tensor=False), dtype=np.float64)


def _check(pieces: Array, table: Table) -> None:
    if (faulty := ~(np.abs(pieces) < _LARGEST)).any():
        row, column = np.argwhere(faulty)[0]
        raise table.location.at(table.lines[row]).error(
            f"{PIECE[column]} (column {column + 1}) is missing or far too large",
            "Give each piece its duration and every coefficient, with 0 for an unused power.",
        )
    durations = pieces[:, 0]
    if (durations < 0).any() or not durations.any():
        raise table.location.at(table.lines[(durations < 0).argmax()]).error(
            "the polynomial's duration is not positive", "Give the seconds that the piece lasts."
        )
    if np.ceil(durations * RATE).sum() > MAX_ROWS:
        raise table.location.error(
            f"the polynomials last longer than the limit of {MAX_ROWS // RATE:,} s",
            "Give the durations in seconds, or cut the trajectory.",
        )
