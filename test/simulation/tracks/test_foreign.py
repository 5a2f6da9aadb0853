"""A format that cannot be used as a track is named."""

import gzip
import io
import pickle

import numpy as np
import pytest

from mwnppac_ros.common.errors import InputError

MATRIX = "8.0e-01 0 6.0e-01 731 0 1 0 2 -6.0e-01 0 8.0e-01 3"


def npy():
    np.save(file := io.BytesIO(), np.full((2, 5), 731.0))
    return file.getvalue()


NAMED = [
    (f"{MATRIX}\n" * 3, "KITTI's poses, which have no times"),
    (f"Run 3\n{MATRIX}\n".replace(" ", ";").replace(".", ",").encode("utf-16"), "KITTI's poses"),
    (f"{MATRIX} 0 0 0 1\n", "4x4 pose matrices"),
    (f"0.1 {MATRIX}\n", "columns 5, 9 and 13"),
    ("731 " * 12, "no header says what the 12 columns are"),
    ("time,Latitude,Longitude\n0,47.731,8.5\n", "has latitude and longitude"),
    (b"ULog\x01\x12\x35\x01" + bytes(8), "PX4 ULog"),
    (b"\xa3\x95\x80\x80YFMT\0", "ArduPilot"),
    (b"MATLAB 5.0 MAT-file, Platform: GLNXA64" + bytes(90), "MATLAB"),
    (b"\x89HDF\r\n\x1a\n\0", "HDF5"),
    (b"PAR1\x15\0", "Parquet"),
    (npy(), "NumPy"),
    (pickle.dumps([[0, 731, 2]]), "pickle"),
    (gzip.compress(b"t,x,y\n0,731,2\n", mtime=0), "Unpack it"),
    (b"\x89MCAP0\r\n\x01\0", "End its name in .mcap"),
    (b"SQLite format 3\0", "end its name in .db3"),
    ('<?xml version="1.0"?>\n<gpx version="1.1"><trkpt lat="47.731" lon="8"/></gpx>', "GPX"),
    ('<?xml version="1.0"?>\n<kml>\n8.5,47.731,400\n</kml>', "KML"),
    ("$GPGGA,123519,4807.731,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n", "NMEA"),
    ("QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47.731\t8.5\t400\t1\n", "MAVLink mission"),
    ("VERTEX_SE2 0 731 0 0\nVERTEX_SE2 1 1 0 0\n", "g2o"),
    ("VERTEX_SE3:QUAT 0 731 0 0 0 0 0 1\n", "g2o"),
    (
        "Format Version,1.23,Take Name,a\n\nFrame,Time,X,Y,Z,W,X,Y,Z\n0,0,0,0,0,1,731,2,3\n",
        "OptiTrack",
    ),
    ("Objects\n100\n,,a\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n1,0,0,0,0,731,2,3\n", "Vicon"),
    ("#duration,p0x,p0y,p0z,...\n1" + ",731" * 24, "Bezier"),
    ("header:\n  stamp:\n    sec: 731\n", "topic echo"),
    ('[{"t": 0, "x": 731, "y": 2}]', "JSON"),
    ('{"t": 0, "x": 731, "y": 2}\n{"t": 1, "x": 731, "y": 2}\n', "JSON"),
]


@pytest.mark.parametrize(("content", "name"), NAMED, ids=[case[1] for case in NAMED])
def test_the_format_is_named(track_of, tmp_path, content, name):
    with pytest.raises(InputError) as caught:
        track_of(content)
    where, _, text = str(caught.value).partition(": ")
    assert where.startswith(str(tmp_path / "a.csv"))
    assert name in text
    assert "731" not in text


def test_a_track_whose_title_is_that_of_another_format_is_read(track_of):
    assert track_of("Objects\n100\nt,x,y\n0,1,2\n").at(0).tolist() == [1, 2, 0, 0]
