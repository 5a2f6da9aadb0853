"""The settings of a swarm file under which robots could come to harm. None of them is quoted."""

import itertools
import math
from collections.abc import Iterator

from mwnppac_ros.audit.check.cautions import Caution, listed
from mwnppac_ros.swarm.model import Swarm


def hazards(swarm: Swarm) -> list[Caution]:
    """This needs the robots' own keys, and so the whole swarm file."""
    return [*_crowded_slots(swarm), *_unplaced_set_points(swarm)]


def _crowded_slots(swarm: Swarm) -> Iterator[Caution]:
    """Name the robots that would touch in formation."""
    placed = [
        (r.name, r.slot, r.radius) for r in swarm.robots.values() if isinstance(r.slot, tuple)
    ]
    pairs = [
        f"{a} with {b}"
        for (a, here, size), (b, there, other) in itertools.combinations(placed, 2)
        if math.dist(here, there) < size + other
    ]
    if pairs:
        yield Caution(
            "slot",
            f"In formation these would collide: {listed(pairs)}. "
            "Move their slots apart, or correct `radius`.",
        )


def _unplaced_set_points(swarm: Swarm) -> Iterator[Caution]:
    # A GNSS fix has no heading, so unless it takes world-frame velocities it needs set-points.
    unplaced = [
        robot.name
        for robot in swarm.robots.values()
        if robot.slot is not None
        and not (robot.autopilot_topic or robot.pose_frame)
        and (robot.pose_type == "NavSatFix" or (robot.pose_type == "auto" and swarm.datum))
        and robot.command_type in ("auto", "PoseStamped")
        and robot.command_frame == "body"
    ]
    if unplaced:
        yield Caution(
            "autopilot_topic",
            f"With GNSS poses, the first set-point moves {listed(unplaced)} by any error in "
            "`origin` and `datum`. The altitude of `datum` is above the ellipsoid, which can be "
            "100 m from sea level, and is 0 if left out. Name the autopilot's own local pose with "
            "`autopilot_topic`.",
        )
