"""Read a recording back, scoring it just as the demo did while it ran."""

import math
from pathlib import Path
from typing import Any

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.control.ros_values import estimate_of, nanoseconds, xyz
from mwnppac_ros.simulation.recordings.metadata import TRUTH_TOPIC, recorded_swarm, require_rosbags
from mwnppac_ros.simulation.scoreboard import History, Scoreboard


def read_recording(folder: Path) -> History:
    """Return a history that holds at least one frame."""
    swarm = recorded_swarm(folder)
    require_rosbags(folder)
    from rosbags.highlevel import AnyReader

    board = Scoreboard(swarm)
    owners = {robot.topic("estimate"): name for name, robot in swarm.robots.items()}
    try:
        with AnyReader([folder]) as reader:
            chosen = [c for c in reader.connections if c.topic in owners or c.topic == TRUTH_TOPIC]
            for connection, arrived, data in reader.messages(chosen) if chosen else ():
                message: Any = reader.deserialize(data, connection.msgtype)
                if connection.topic == TRUTH_TOPIC:
                    positions = [xyz(pose.position) for pose in message.poses]
                    _require_finite(*positions)
                    board.add_truth(nanoseconds(message.header.stamp), positions)
                else:
                    estimate = estimate_of(message, now := arrived / 1e9)
                    _require_finite(estimate.centroid, estimate.velocity, estimate.mean_slot)
                    board.add_estimate(owners[connection.topic], estimate, now)
    except Exception as error:  # A damaged bag fails in struct, in YAML or in rosbags itself.
        raise Location(folder).error(
            f"cannot be read as a rosbag2 recording ({type(error).__name__})",
            "Check it with `ros2 bag info`, and copy it again if it was cut short.",
        ) from None
    if not board.history.frames.items:
        raise Location(folder, path=TRUTH_TOPIC).error(
            "holds no positions of these robots", "Record again, and let the demo run for longer."
        )
    return board.history


def _require_finite(*vectors: Vector) -> None:
    if not all(math.isfinite(sum(vector)) for vector in vectors):
        raise ValueError("a coordinate is not finite")
