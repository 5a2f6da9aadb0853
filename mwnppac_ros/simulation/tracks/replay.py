"""Recorded paths that the simulator replays."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mwnppac_ros.common.errors import InputError, Location
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.simulation.tracks.bag import is_bag, read_bag
from mwnppac_ros.simulation.tracks.foreign import named_file
from mwnppac_ros.simulation.tracks.polynomials import sampled
from mwnppac_ros.simulation.tracks.pose_log import PoseLog, cleaned, to_shared_frame
from mwnppac_ros.simulation.tracks.table import MAX_BYTES, read_table
from mwnppac_ros.simulation.tracks.text import poses_in
from mwnppac_ros.swarm.model import Robot, Swarm

MAX_PAUSE = 60.0
"""Tracks with Unix times that lie further apart than this, in seconds, are not of one run."""
_DATED_FROM = 1e8


@dataclass(frozen=True, repr=False)
class Track:
    """Poses at rising times, in seconds from the start of the replay."""

    times: Array
    poses: Array
    """Rows of x, y, z and yaw, with yaw unwrapped."""
    warnings: tuple[str, ...] = ()
    """What its file holds that was left unread or looks wrong, with the place and the cure."""

    def at(self, time: float) -> Array:
        """Interpolate x, y, z and yaw. Before the first row and after the last, hold still."""
        after = int(np.searchsorted(self.times, time))
        if after in (0, len(self.times)):
            held: Array = self.poses[min(after, len(self.times) - 1)].copy()
            return held
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        pose: Array = (1 - share) * self.poses[after - 1] + share * self.poses[after]
        return pose


def load_tracks(swarm: Swarm) -> dict[str, Track]:
    """Read the track of each robot that has one. The replay starts with the earliest of them."""
    logs = {n: _read(Path(r.track), r, swarm) for n, r in swarm.robots.items() if r.track}
    _check_one_clock(logs, swarm)
    start = min((found.times[0] for found in logs.values()), default=0.0)
    return {
        name: Track(
            found.times - start, np.column_stack([found.positions, found.yaws]), found.warnings
        )
        for name, found in logs.items()
    }


def track_warnings(tracks: dict[str, Track]) -> list[str]:
    """Return each warning once, however many robots share its file."""
    return list(dict.fromkeys(text for track in tracks.values() for text in track.warnings))


def starting_poses(swarm: Swarm, tracks: dict[str, Track]) -> dict[str, Array]:
    """Return x, y, z and yaw of each robot at the start of a simulation.

    Every simulation starts here, so the tracks' warnings are logged here: by default, to stderr.
    """
    for warning in track_warnings(tracks):
        logging.getLogger(__name__).warning("mwnppac: warning: %s", warning)
    poses = {}
    for name, robot in swarm.robots.items():
        if name in tracks:
            poses[name] = tracks[name].at(0.0)
        elif robot.position is not None:
            poses[name] = np.array([*robot.position, robot.yaw])
        else:
            raise Location(swarm.source, path=f"robots.{name}").error(
                "a simulation must know where it is", "Give it a `position` or a `track`."
            )
    return poses


def _read(path: Path, robot: Robot, swarm: Swarm) -> PoseLog:
    if is_bag(path):
        return cleaned(read_bag(path, robot, swarm), swarm.protocol.extent)
    try:
        table = read_table(path)
        if not table.named:  # Other formats have five or eight columns too.
            return cleaned(poses_in(table), swarm.protocol.extent)
    except InputError as error:
        raise named_file(path, max_bytes=MAX_BYTES) or error from None
    if "duration" not in table.columns:
        return cleaned(poses_in(table), swarm.protocol.extent)
    # Crazyswarm flies a trajectory from wherever the drone is, always with z up.
    placed = to_shared_frame(sampled(table), replace(robot, pose_axes="enu"))
    return cleaned(placed, swarm.protocol.extent)


def _check_one_clock(logs: dict[str, PoseLog], swarm: Swarm) -> None:
    """Refuse tracks of which it is not known how they line up."""
    dated = [name for name, found in logs.items() if found.times[0] > _DATED_FROM]
    if not dated:
        return
    if undated := [name for name in logs if name not in dated]:
        raise Location(swarm.source, path=f"robots.{undated[0]}.track").error(
            f"counts time from its own start, and the track of {dated[0]!r} has Unix times",
            "Use the same kind of time in every track, so that they line up.",
        )
    dated.sort(key=lambda name: logs[name].times[0])
    end = logs[dated[0]].times[-1]
    for name in dated[1:]:
        if logs[name].times[0] > end + MAX_PAUSE:
            raise Location(swarm.source, path=f"robots.{name}.track").error(
                f"starts more than {MAX_PAUSE:g} s after the earlier tracks have ended",
                "Use tracks of one run, or count the time in every track from 0.",
            )
        end = max(end, logs[name].times[-1])
