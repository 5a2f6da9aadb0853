"""Name the formats that people give as a track, and that cannot be used as one.

Only a file that could not be read comes here, so a wrong guess refuses nothing.
"""

import re
from pathlib import Path

import numpy as np

from mwnppac_ros.common.errors import InputError, Location, file_errors
from mwnppac_ros.common.files import read_text
from mwnppac_ros.simulation.tracks.columns import PIECE

_EXPORT = "Save the poses as CSV with the columns t,x,y,z,yaw."
_IN_METRES = "Convert it to CSV with the columns t,east,north,up, in seconds and metres."
_ONE_BODY = "Keep one body's rows under one header, such as t,x,y,z,qx,qy,qz,qw, with z up."
_CAMERA = "A camera has z forward and y down: x is its z, y its -x, and z its -y."

_BINARY = [
    (rb"ULog\x01\x12\x35", "a PX4 ULog", f"Run `ulog2csv`. {_IN_METRES}"),
    (rb"\xa3\x95\x80", "an ArduPilot log", _IN_METRES),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _EXPORT),
    (rb"PAR1", "a Parquet file", _EXPORT),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "a compressed file", "Unpack it first."),
    (rb"\x89MCAP", "an MCAP file under another name", "End its name in .mcap."),
    (rb"SQLite format 3\0", "an SQLite file", "If it is a rosbag2, end its name in .db3."),
]
_TEXT = [
    (r"(?s)<.*<gpx\b", "a GPX file, in latitude and longitude", _IN_METRES),
    (r"(?s)<.*<kml\b", "a KML file, in latitude and longitude", _IN_METRES),
    (r"(.*\n)?\$G[A-Z]{4},", "an NMEA log, in latitude and longitude", _IN_METRES),
    (r"QGC WPL", "a MAVLink mission, whose waypoints have no times", _EXPORT),
    (r"VERTEX_SE[23]", "a g2o pose graph, which has no times", _EXPORT),
    (r"Format Version\W.*Take Name", "an export from OptiTrack Motive", _ONE_BODY),
    (r"(Objects|Trajectories|Segments)\W*\n\d+\W*\n", "an export from Vicon", _ONE_BODY),
    (
        r"#\s*duration,p0x,",
        "a list of Bezier curves",
        "Give the polynomials that it was made from.",
    ),
    (r"header: *\n +(seq|stamp):", "the output of `topic echo`", "Record the topic in a bag."),
    (r'\{\s*"|\[\s*(\{\s*"|\[)', "JSON", _EXPORT),
]


def named_file(path: Path, *, max_bytes: int) -> InputError | None:
    """Return the error for a file whose start gives its format away."""
    with file_errors(path, "read", "Check the path."):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(64)
    found = [(name, cure) for mark, name, cure in _BINARY if re.match(mark, start)]
    if not found:
        text = read_text(path, max_bytes=max_bytes).lstrip()[:2000]
        found = [(name, cure) for mark, name, cure in _TEXT if re.match(mark, text)]
    if not found:
        return None
    name, cure = found[0]
    return Location(path).error(f"is {name}, and cannot be used as a track", cure)


def named_row(cells: list[str], location: Location) -> InputError | None:
    """Return the error for a first row with no header, if its shape gives the format away."""
    if len(cells) == len(PIECE):
        return location.error(
            "looks like Crazyswarm's polynomials with no header; Crazyswarm would skip this row",
            f"Put this header above it: {','.join(PIECE)}",
        )
    if len(cells) in (12, 16) and _is_rigid(cells[:12]):
        shape = "KITTI's poses" if len(cells) == 12 else "4x4 pose matrices"
        return location.error(
            f"holds {shape}, which have no times",
            "Write t,x,y,z with the times (KITTI's are in times.txt) and the position from "
            f"columns 4, 8 and 12. {_CAMERA}",
        )
    if len(cells) in (13, 17) and _is_rigid(cells[1:13]):
        return location.error(
            "holds pose matrices as KITTI's, after a column that may be a time or a frame's number",
            f"Write t,x,y,z with the position from columns 5, 9 and 13. {_CAMERA}",
        )
    return None


def _is_rigid(cells: list[str]) -> bool:
    """Tell whether twelve cells are the rows of a rotation and a translation."""
    try:
        matrix = np.array([float(cell.replace(",", ".")) for cell in cells]).reshape(3, 4)
    except ValueError:
        return False
    rotation = matrix[:, :3].clip(-2, 2)
    return bool(np.allclose(rotation @ rotation.T, np.eye(3), atol=0.02))
