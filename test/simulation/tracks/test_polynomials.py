"""Crazyswarm's trajectories give the poses that Crazyswarm would fly."""

import math

import numpy as np
import pytest

from mwnppac_ros.common.errors import InputError

HEADER = "duration," + ",".join(f"{a}^{k}" for a in ("x", "y", "z", "yaw") for k in range(8))


def piece(duration, *polynomials):
    padded = [[*p, *[0] * (8 - len(p))] for p in (*polynomials, *[[]] * (4 - len(polynomials)))]
    return ",".join(f"{value:.7f}" for value in (duration, *np.ravel(padded))) + "\n"


FIRST = piece(2, [1, 0.5], [0, 0, 0.25], [1, 0, 0, 0, 0, 0, 0, 1 / 128], [0, 4])
SECOND = piece(0.505, [2, -1], [1, 0, 0, 1], [2], [8, -1])
CLEAN = f"{HEADER}\n{FIRST}{SECOND}"
SAME = {
    "clean": CLEAN,
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "a capital": CLEAN.capitalize(),
    "numpy's savetxt": f"# {CLEAN}",
    "a spreadsheet": CLEAN.replace(",", ";").replace(".", ",").encode("utf-16"),
    "spaces": CLEAN.replace(",", " "),
    "joined files": f"{HEADER}\n{FIRST}{HEADER}\n{SECOND}",
    "a piece of no duration": f"{HEADER}\n{FIRST}{piece(0, [9])}{SECOND}",
}


def expected(t):
    if t < 2:
        return [1 + t / 2, t**2 / 4, 1 + (t / 2) ** 7, 4 * t]
    t = min(t - 2, 0.505)
    return [2 - t, 1 + t**3, 2, 8 - t]


@pytest.mark.parametrize("form", SAME)
def test_each_piece_counts_from_its_own_start(track_of, form):
    track, times = track_of(SAME[form]), np.linspace(0, 3, 173)
    np.testing.assert_allclose(list(map(track.at, times)), list(map(expected, times)), atol=2e-4)
    assert track.times[-1] == pytest.approx(2.505)
    assert track.warnings == ()


def test_origin_places_a_single_piece_and_z_stays_up(track_of):
    origin = {"position": [10, 20, 1], "yaw": math.pi / 2}
    track = track_of(f"{HEADER}\n{FIRST}", origin=origin, pose_axes="ned")
    assert track.at(2).tolist() == pytest.approx([9, 22, 3, 8 + math.pi / 2])


def test_a_jump_between_pieces_is_replayed_with_a_warning(track_of):
    track = track_of(f"{HEADER}\n{SECOND}{FIRST}")
    assert track.at(0.505).tolist()[:3] == pytest.approx(expected(0)[:3])
    assert "a.csv:3: the piece does not start where" in track.warnings[0]


def test_further_columns_are_ignored_as_in_crazyswarm(track_of):
    track = track_of(f"{HEADER},note,heading\n{FIRST.strip()},up,9\n")
    assert track.at(2).tolist() == pytest.approx([2, 1, 2, 8])
    assert "column 35 ('heading') may be a heading" in track.warnings[0]


def test_poses_beside_columns_of_powers_are_poses(track_of):
    assert track_of("t,x,y,x^0,y^0,duration\n0,3,4,1,1,1\n").at(0).tolist() == [3, 4, 0, 0]


ROW = piece(1, [731])
BAD = [
    (f"{HEADER}\n", 1, "has no rows"),
    (ROW, 1, "polynomials with no header"),
    (HEADER.replace("x^", "_").replace("y^", "x^").replace("_", "y^") + f"\n{ROW}", 1, "`x^0`"),
    ("duration,x^0,x^1,y^0,y^1\n1,731,0,0,0\n", 1, "column 4 is `x^2`"),
    (f"{HEADER}\nms{',mm' * 32}\n{ROW}", 1, "no row of units"),
    (CLEAN + ROW[:40], 4, "for 33 columns"),
    (CLEAN + ROW.replace(",0.0000000", ",", 1), 4, "x^1 (column 3) is missing"),
    (CLEAN + ROW.replace("731.0000000", "731 m"), 4, "x^0 (column 2) is not a finite number"),
    (CLEAN + piece(9, [], [], [], [0, 1e308]), 4, "yaw^1 (column 27) is missing or far too large"),
    (CLEAN + piece(-731, [1]), 4, "duration is not positive"),
    (f"{HEADER}\n{piece(0, [731])}", 2, "duration is not positive"),
    (CLEAN + piece(731e9), 1, "limit of 10,000 s"),
    (CLEAN + piece(9, [0, 0, 0, 731e9]), 4, "is beyond"),
]


@pytest.mark.parametrize(("content", "line", "cause"), BAD, ids=[case[2] for case in BAD])
def test_the_cause_is_named(track_of, tmp_path, content, line, cause):
    with pytest.raises(InputError) as caught:
        track_of(content)
    where, _, text = str(caught.value).partition(": ")
    assert where == f"{tmp_path / 'a.csv'}:{line}"
    assert cause in text
    assert "731" not in text
