"""CSV and TUM tracks as people save them give the right poses, or an error that says why."""

import math

import numpy as np
import pytest
from transforms3d.euler import euler2quat

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.simulation.tracks import table as track_table
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import make_swarm, write_swarm

UNIX = 1_717_156_800  # 2024-05-31T12:00:00Z
ROWS = [(0.0, 1.5, -2.25, 0.5, 0.25), (0.5, 2.0, -1.0, 0.75, 1.0), (1.25, 3.0, 0.5, 1.0, -0.5)]


def table(header, form, separator=","):
    rows = (separator.join(map(str, form(*row))) for row in ROWS)
    return "".join(f"{line}\n" for line in ([header] if header else []) + list(rows))


def same(*row):
    return row


def tum(t, x, y, z, yaw):
    w, *xyz = euler2quat(0.2, -0.3, yaw, axes="sxyz").tolist()
    return UNIX + t, x, y, z, *xyz, w


def unix(per_second):
    return lambda t, *pose: (int((UNIX + t) * 100) * per_second // 100, *pose)


def log(times):
    return "t,x,y\n" + "".join(f"{t},{t},0\n" for t in times)


CLEAN = table("t,x,y,z,yaw", same)
TUM = table("", tum, " ")
SAME = {
    "clean": CLEAN,
    "no header": table("", same),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    "),
    "excel's unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, spaces": table("", same, " ").replace(".", ","),
    "quoted decimal commas": table(
        '"t","x","y","z","yaw"', lambda *row: (f'"{v}"'.replace(".", ",") for v in row)
    ),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "colour codes": f"\x1b[32m# t x y z qx qy qz qw\x1b[0m\n{TUM}",
    "capitals": table(" Time , X , Y , Z , YAW ", same, ", "),
    "reversed columns": table("yaw,z,y,x,t", lambda *row: row[::-1]),
    "more columns": table(",t,vx,x,y,z,yaw,x_min,note", lambda t, *p: (7, t, 9, *p, 9, '"a, b"')),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,,\n\n",
    "title": "Flight 3: x and y over time\nRate,100,2,3\n\n" + CLEAN,
    "comments": "# by Zoë\n".encode("cp1252") + CLEAN.replace("\n0.5", "\n% hm\n \n0.5").encode(),
    "header in a comment": table(
        "# columns: y, x, t, z, yaw", lambda t, x, y, *r: (y, x, t, *r), " "
    ),
    "joined files": CLEAN.replace("\n0.5", "\n\ufefft,x,y,z,yaw\n0.5"),
    "newest first": "t,x,y,z,yaw\n" + "\n".join(CLEAN.split()[:0:-1]),
    "a row twice": CLEAN + CLEAN.split()[-1],
    "gaps": CLEAN.replace("\n0.5", "\n0.1,,,,\n0.2,NaN,1,1,1\n0.3,#N/A,1,1,1\n0.5"),
    "units": table(
        "Time (ms),x [mm],Pos Y (cm),z_mm,Yaw (°)",
        lambda t, x, y, z, yaw: (t * 1e3, x * 1e3, y * 100, z * 1e3, math.degrees(yaw)),
    ),
    "units, spaces": table("t [s] x [m] y [m] z [m] yaw [rad]", same, " "),
    "row of units": table(
        "t,x,y,z,yaw\nus,m,m,m,deg", lambda t, x, y, z, yaw: (t * 1e6, x, y, z, math.degrees(yaw))
    ),
    "north east down": table(
        "t,north,east,down,yaw", lambda t, x, y, z, yaw: (t, y, x, -z, math.pi / 2 - yaw)
    ),
    "since boot": table("t,x,y,z,yaw", lambda t, *pose: (t + 5000, *pose)),
    "unix ms": table("timestamp,x,y,z,yaw", unix(10**3)),
    "unix us": table("timestamp,x,y,z,yaw", unix(10**6)),
    "unix ns": table("timestamp,x,y,z,yaw", unix(10**9)),
    "dates": table("time,x,y,z,yaw", lambda t, *pose: (f"2024-05-31 12:00:0{t}", *pose)),
    "ros stamp": table(
        "header.stamp.sec,header.stamp.nanosec,x,y,z,theta",
        lambda t, *pose: (UNIX + int(t), int(t % 1 * 1e9), *pose),
    ),
    "tum": TUM,
    "tum benchmark": "# ground truth trajectory\n# timestamp tx ty tz qx qy qz qw\n" + TUM,
    "tum with a title": "Run 3\n# time in s, x and y in m\n" + TUM,
    "tum with a remark": "# time in s x y z in m\n# Zeit, dann x und y vom Roboter eins\n" + TUM,
    "tum, hidden marker": TUM + f"{UNIX + 2} 0 0 0 0 0 0 0\n",
    "euroc": table(
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],"
        "q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z [],v_RS_R_x [m s^-1]",
        lambda *row: (*unix(10**9)(*row)[:4], tum(*row)[7], *tum(*row)[4:7], 9),
    ),
    "rostopic": table(
        "%time,field.header.stamp,field.header.frame_id,"
        + ",".join(f"field.pose.position.{axis}" for axis in "xyz")
        + "".join(f",field.pose.orientation.{axis}" for axis in "xyzw"),
        lambda *row: (unix(10**9)(*row)[0], 0, "map", *tum(*row)[1:]),
    ),
}


@pytest.fixture
def read(tmp_path):
    """Give each text to one robot as its track. Return those robots' tracks."""

    def run(*contents):
        robots = {name: {"position": [0, 0]} for name in "abc"}
        for name, content in zip("abc", contents, strict=False):
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"{name}.csv").write_bytes(data)
            robots[name] = {"track": f"{name}.csv"}
        return list(load_tracks(load_swarm(write_swarm(tmp_path, {"robots": robots}))).values())

    return run


@pytest.mark.parametrize("form", SAME)
def test_the_same_track_in_another_form(read, form):
    (track,) = read(SAME[form])
    np.testing.assert_allclose(np.column_stack([track.times, track.poses]), ROWS, rtol=0, atol=1e-6)


@pytest.mark.parametrize("text", ["t,x,y\n0,1,2\n", "t,x,y,z,yaw\n0,1,2,,\n"])
def test_missing_z_and_yaw_are_zero_and_one_row_stands_still(read, text):
    assert read(text)[0].at(3.0).tolist() == [1, 2, 0, 0]


def test_a_gap_is_crossed_in_a_line_and_the_ends_are_held(read):
    (track,) = read("t,x,y,yaw\n0,0,0,0\n1,,,\n5,5,1,\n10,10,2,1\n")
    poses = [track.at(time) for time in (-1, 1, 5, 99)]
    np.testing.assert_allclose(poses, [[0] * 4, [1, 0.2, 0, 0.1], [5, 1, 0, 0.5], [10, 2, 0, 1]])


def test_a_caller_cannot_change_the_track(read):
    (track,) = read(CLEAN)
    track.at(0.0)[:] = 0
    assert track.at(0.0).tolist() == list(ROWS[0][1:])


def test_yaw_turns_the_short_way(read):
    (track,) = read("t,x,y,yaw_deg\n0,0,0,350\n1,0,0,10\n")
    assert math.cos(track.at(0.5)[3]) == pytest.approx(1)


def test_the_origin_with_a_real_quaternion_is_a_place(read):
    (track,) = read("0 0 0 0 0 0 0 1\n1 2 0 0 nan nan nan nan\n")
    assert track.poses.tolist() == [[0, 0, 0, 0], [2, 0, 0, 0]]


def test_a_few_late_or_repeated_stamps_are_mended(read):
    times = [k / 10 for k in range(100)]
    (track,) = read(log([*times[:5], 0.6, 0.5, *times[7:]]) + "9.9,50,0\n")
    assert track.times.tolist() == times
    assert track.poses[:, 0].tolist() == [*times[:-1], 50]


def test_unix_tracks_share_one_clock_whatever_their_units_and_lengths(read):
    first, second, third = read(
        f"t,x,y\n{UNIX + 2},0,0\n{UNIX + 4},2,0\n",
        f"t,x,y\n{UNIX}000,0,0\n{UNIX + 10}000,10,0\n",
        "t,x,y\n2024-05-31T14:00:01+02:00,0,0\n2024-05-31T12:00:05Z,4,0\n",
    )
    for time, expected in {0: [0, 0, 0], 3: [1, 3, 2], 8: [2, 8, 4]}.items():
        assert [t.at(time)[0] for t in (first, second, third)] == pytest.approx(expected, abs=1e-6)


def test_relative_tracks_keep_their_offsets(read):
    assert [t.times.tolist() for t in read(log([0, 10]), log([200, 260]))] == [[0, 10], [200, 260]]


def test_tracks_that_do_not_line_up(read):
    with pytest.raises(InputError, match=r"robots\.b\.track: counts time .* 'a' has Unix times"):
        read(TUM, CLEAN)
    with pytest.raises(InputError, match=r"robots\.a\.track: starts more than 60 s after"):
        read(f"t,x,y\n{UNIX + 3600},0,0\n", TUM)


BAD = [
    ("", 0, "is empty"),
    ("t,x,y\n", 1, "has no rows"),
    ("t,x,y\n0,,\n", 0, "holds no position"),
    (b"PK\x03\x04\x14\x00", 0, "export a spreadsheet as CSV"),
    ("0,731,2,3\n", 1, "no header says what the 4 columns are"),
    ("t,lat,lon,alt,v\n0,731,2,3,4\n", 1, "header that names x and y"),
    ("# t x y\n0 731 2 3 4\n", 1, "names 3 columns, and the rows have 5"),
    ("Dear all,\nsee 731 below\n", 1, "no header"),
    ("0 731 2 3 4 5 6 7\n", 1, "no quaternion"),
    ("frame,x,y\n0,731,2\n", 1, "names no time"),
    ("t,x,y,x,y\n0,731,2,3,4\n", 1, "columns 2 and 4 could both be x"),
    ("t,x [px],y [px]\n0,731,2\n", 1, "unit of x is unknown"),
    ("t,x [mm],y\n0,731,2\n", 1, "only some of x, y and z have a unit"),
    ("t,x,y,yaw (°)\n0,731,2,3\n".encode("cp1252"), 1, "not UTF-8"),
    ("t,x,y,yaw\n0,1,2,3\n1,1,2,731\n", 3, "`yaw [deg]`"),
    (log(range(0, 3000, 100)), 1, "`t [ms]`"),
    (log([0, 10**7]), 1, "`t [ns]`"),
    ("t,x,y\n0,1,2\n1,731\n", 3, "has 2 cells for 3 columns"),
    ("t,x,y\n0,731,5,2,5\n", 2, "With decimal commas"),
    ("t;x;y\n0;1,731;2\n", 2, "decimals or thousands"),
    ("t;x;y\n0;0.5;2\n1;1,731;2\n", 3, "both commas and points"),
    ("t,x,y\n0,1,2\n1,731 m,2\n", 3, "x (column 2) is not a finite number"),
    ("t,x,y\n0,731,inf\n", 2, "y (column 3) is not a finite number"),
    ("t,x,y\n#DIV/0!,731,2\n", 2, "t (column 1) is not a finite number"),
    ("t,x,y\n01/02/2024 10:00,731,2\n", 2, "A date is read as in"),
    ("t,x,y\n2024-02-28 10:00:00,1,2\n2024-02-31 10:00:00,731,2\n", 3, "not a date"),
    ("t,x,y\n0,\x1b[2J,731\n", 2, "not a finite number"),
    ("t,x,y\n0,1,2\n,731,2\n", 3, "has no time"),
    ("t,x,y\n0,1,2\n1,731e25,2\n", 3, "is beyond"),
    (log([0, 1, 2, 0, 1]), 5, "time runs backwards"),
    (log([*range(100), 3]), 102, "time runs backwards"),
    ("t,x,y\n1.72E+09,1,2\n1.72E+09,731,2\n", 3, "a spreadsheet rounds them"),
    ("t,id,x,y\n0,a,1,2\n1,b,731,2\n2,a,1,2\n3,b,731,2\n", 1, "several robots"),
    ("t,x,y\n" + '"' + "731," * 10_000, 2, "limit of 32,768 characters"),
    ("\n" * (track_table.MAX_ROWS + 1), 0, "limit of 1,000,000 lines"),
]


@pytest.mark.parametrize(("content", "line", "cause"), BAD, ids=[case[2] for case in BAD])
def test_the_cause_is_named(read, tmp_path, content, line, cause):
    with pytest.raises(InputError) as caught:
        read(content)
    where, _, text = str(caught.value).partition(": ")
    assert where == str(tmp_path / "a.csv") + (f":{line}" if line else "")
    assert cause in text
    assert "731" not in text
    assert text.isprintable()


def test_a_file_over_the_limit(read, monkeypatch):
    monkeypatch.setattr(track_table, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(CLEAN + "#\n" * 2**19)


def test_damaged_tracks_give_finite_poses_or_an_error(read):
    rng = np.random.default_rng(7)
    texts = [text for text in SAME.values() if isinstance(text, str)]
    pieces = [*',;\t "#\n-.e[(', "", "nan", "inf", "1e308", "\x00", "x"]
    refused = 0
    for _ in range(200):
        text = texts[rng.integers(len(texts))]
        for at in rng.integers(len(text), size=2):
            text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(3) :]
        try:
            (track,) = read(text)
        except InputError:
            refused += 1
        else:
            assert np.isfinite(track.poses).all(), text
            assert (np.diff(track.times) > 0).all(), text
    assert 0 < refused < 200


def test_starting_poses(read):
    swarm = make_swarm("robots: {a: , b: {position: [1, 2], yaw: 3}, c: {position: [4, 5, 6]}}")
    poses = starting_poses(swarm, {"a": read(CLEAN)[0]})
    assert [p.tolist() for p in poses.values()] == [list(ROWS[0][1:]), [1, 2, 0, 3], [4, 5, 6, 0]]
    with pytest.raises(InputError, match=r"robots\.a: .* `position` or a `track`"):
        starting_poses(swarm, {})


def test_down_needs_north_and_east(read):
    with pytest.raises(InputError, match=r"a.csv:1: .*`north` and `east`"):
        read("t,x,y,down,yaw\n0,0,0,-1,0\n1,1,0,-1,0\n")
