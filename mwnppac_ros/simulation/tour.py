"""The tour that `mwnppac demo` gives the swarm of config/demo.yaml."""

import math
from typing import NamedTuple

from mwnppac_ros.simulation.places import Target
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.shapes import HOME


class Leg(NamedTuple):
    caption: str
    target: Target


def tour_of(swarm: Swarm) -> list[Leg]:
    """It ends where the file alone would take the swarm."""
    start, corner = (0.0, 0.0, 0.0), (4.5, -1.5, 0.0)
    return [
        Leg("form a hexagon", Target(start, 0.0, HOME)),
        Leg("travel, and steer around a pillar", Target(corner, 0.0, HOME)),
        Leg("change into a vee", Target(corner, 0.0, "vee")),
        Leg("turn left", Target(corner, math.pi / 3, "vee")),
        Leg("go to the goal, turning back into a hexagon", Target(swarm.goal, 0.0, HOME)),
    ]
