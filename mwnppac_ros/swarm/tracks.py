"""Recorded paths that the simulator replays."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mwnppac_ros.consensus.basis import Array
from mwnppac_ros.swarm.errors import Place
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.text import read_text

MAX_BYTES = 256 * 2**20
_COLUMNS = ["t", "x", "y", "z", "yaw"]


@dataclass(frozen=True, repr=False)
class Track:
    """Poses at rising times, in seconds from the start of the replay."""

    times: Array
    poses: Array
    """Rows of x, y, z and yaw, with yaw unwrapped."""

    def at(self, time: float) -> Array:
        """Interpolate x, y, z and yaw. Before the first row and after the last, hold still."""
        after = int(np.searchsorted(self.times, time))
        if after in (0, len(self.times)):
            held: Array = self.poses[min(after, len(self.times) - 1)]
            return held
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        pose: Array = (1 - share) * self.poses[after - 1] + share * self.poses[after]
        return pose


def load_tracks(swarm: Swarm) -> dict[str, Track]:
    """Read the track of each robot that has one."""
    return {name: _read(Path(r.track)) for name, r in swarm.robots.items() if r.track}


def starting_poses(swarm: Swarm, tracks: dict[str, Track]) -> dict[str, Array]:
    """Return x, y, z and yaw of each robot at the start of a simulation."""
    poses = {}
    for name, robot in swarm.robots.items():
        if name in tracks:
            poses[name] = tracks[name].at(0.0)
        elif robot.position is not None:
            poses[name] = np.array([*robot.position, robot.yaw])
        else:
            raise Place(swarm.source, path=f"robots.{name}").error(
                "a simulation must know where it is", "Give it a `position` or a `track`."
            )
    return poses


def _read(path: Path) -> Track:
    lines = list(csv.reader(read_text(path, max_bytes=MAX_BYTES).splitlines()))
    if len(lines) < 2 or lines[0] != _COLUMNS:
        raise Place(str(path), 1).error("is not a track", "Give the header t,x,y,z,yaw and rows.")
    rows: list[list[float]] = []
    for number, line in enumerate(lines[1:], start=2):
        place = Place(str(path), number)
        try:
            row = [float(cell) for cell in line]
        except ValueError:
            row = []
        if len(row) != len(_COLUMNS) or not np.isfinite(row).all():
            raise place.error("is not five finite numbers", "Correct or remove the row.")
        if rows and row[0] <= rows[-1][0]:
            raise place.error("time does not rise", "Sort the rows by time.")
        rows.append(row)
    table = np.array(rows)
    table[:, 4] = np.unwrap(table[:, 4])
    return Track(table[:, 0], table[:, 1:])
