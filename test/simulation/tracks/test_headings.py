"""A column that may be a heading is read, or else the user is told."""

import json
import math

import pytest

from support.live.processes import wait_for

YAW = -1.25
QZ, QW = math.sin(YAW / 2), math.cos(YAW / 2)
DOUBTFUL = "t,x,y,heading\n0,1,2,731\n0.5,1,2,731\n"
TOLD = "a.csv:1: column 4 ('heading') may be a heading and is ignored, so yaw is 0."


def one_row(names, cells):
    return f"t,x,y,{names}\n0,1,2,{cells}\n"


@pytest.mark.parametrize(
    "text",
    [
        "# Robot Groundtruth Data Fomat:\n# Time [s]    x [m]    y [m]    orientation [rad] \n"
        f"1248272272.841 \t 1.0 \t 2.0 \t {YAW}\n",
        one_row("Orientation (radians)", YAW),
        one_row("orientation_rad", YAW),
        f"t,x,y,orientation\ns,m,m,rad\n0,1,2,{YAW}\n",
        one_row("yaw,orientation [rad]", f",{YAW}"),
        one_row("pose.theta", YAW),
        one_row("compass [deg]", 90 - math.degrees(YAW)),
        f"t,north,east,down,compass_deg\n0,2,1,0,{90 - math.degrees(YAW)}\n",
        one_row("qz,qw", f"{QZ},{QW}"),
        one_row("orientation.w,orientation.z", f"{QW},{QZ}"),
    ],
)
def test_a_sure_column_is_read(track_of, text):
    track = track_of(text)
    assert track.at(0).tolist() == pytest.approx([1, 2, 0, YAW])
    assert track.warnings == ()


@pytest.mark.parametrize(
    "name",
    [
        *("heading", "Heading [deg]", "heading_rad", "gpsHeading", "hdg", "bearing", "course"),
        *("COG", "azimuth", "angle", "angle_z", "direction", "orientation", "orientation [deg]"),
        *("orientation [grad]", "compass", "phi", "th", "\u03b8", "rot_z", "RZ", "euler.z"),
        *(
            "stabilizer.yaw",
            "yaw_gt",
            "yaw2",
            "Winkel [°]",
            "q0",
            "q[3]",
            "qw",
            "r11",
            "pose.theta",
        ),
    ],
)
def test_a_doubtful_column_is_ignored_with_a_warning(track_of, tmp_path, name):
    track = track_of(one_row(name, 731))
    assert track.at(0).tolist() == [1, 2, 0, 0]
    (warning,) = track.warnings
    assert warning.startswith(f"{tmp_path / 'a.csv'}:1: column 4 (")
    assert "`yaw [rad]`" in warning
    assert "`compass [deg]`" in warning
    assert "731" not in warning.removeprefix(str(tmp_path))


@pytest.mark.parametrize(
    ("text", "yaw", "words"),
    [
        (one_row("orientation [rad]", "north"), 0, "so yaw is 0"),
        (one_row("orientation [rad],orientation [rad]", "1,2"), 0, "columns 4 ("),
        (one_row("qz,qw", "0.5,0.5"), 0, "5 ('qw') may hold"),
        (one_row("q0,q1,q2,q3", "1,0,0,0"), 0, "Name a quaternion qx"),
        (one_row("qx,qy,qz,qw", "0,0,700,700"), 0, "no quaternion is a rotation"),
        ("t,east,north,orientation [rad]\n0,1,2,1\n", 0, "so yaw is 0"),
        ("t,north,east,down,heading\n0,1,2,0,1\n", 0, "if it counts clockwise from north."),
        (one_row("heading,yaw", f"3,{YAW}"), YAW, "as yaw comes from column 5"),
        (one_row("yaw,theta", f"{YAW},3"), YAW, "5 ('theta')"),
        (one_row("orientation [rad],course", f"{YAW},3"), YAW, "5 ('course')"),
        (one_row("orientation [rad],qx,qy,qz,qw", f"3,0,0,{QZ},{QW}"), YAW, "from the quaternion"),
    ],
)
def test_what_is_left_unread_is_said(track_of, text, yaw, words):
    track = track_of(text)
    assert track.at(0)[3] == pytest.approx(yaw)
    (warning,) = track.warnings
    assert words in warning


def test_columns_that_hold_no_heading_pass_quietly(track_of):
    names = [
        *("roll [deg]", "pitch", "yaw_rate", "yawspeed", "omega [rad/s]", "angle [deg/s]", "vx"),
        *("twist.angular.z", "heading_error", "steering_angle", "lat [deg]", "header.seq", "az"),
    ]
    cells = ",".join("1" * len(names))
    assert track_of(one_row(",".join([*names, "heading"]), f"{cells},n/a")).warnings == ()


def test_check_lists_the_warning(mwnppac, swarm_file):
    code, out, _ = mwnppac("check", swarm_file(DOUBTFUL), "--json")
    (warning,) = (w["text"] for w in json.loads(out)["warnings"] if w["setting"] == "track")
    assert code == 0
    assert TOLD in warning
    assert "may be a heading" in " ".join(mwnppac("check", swarm_file(DOUBTFUL))[1].split())


@pytest.mark.parametrize("words", [("simulate",), ("demo", "--duration=0.1", "--processes=1")])
def test_a_run_warns_and_goes_on(processes, swarm_file, words):
    run = processes.run(*words, swarm_file(DOUBTFUL), "--json")
    assert run.returncode == 0
    assert TOLD in run.log
    assert json.loads(run.out)


def test_the_world_warns_and_goes_on(processes, swarm_file):
    world = processes.mwnppac("world", swarm_file(DOUBTFUL))
    wait_for(lambda: "simulating 3 robots" in world.log)
    assert world.log.count(TOLD) == 1
