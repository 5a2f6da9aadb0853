"""Where the robots belong, for whoever knows every slot."""

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.swarm.model import Swarm


def places(swarm: Swarm, centre: ArrayLike) -> dict[int, Array]:
    """Return centre + slot - mean(slots) for each robot with a slot, by the robot's number."""
    robots = enumerate(swarm.robots.values())
    slots = {index: robot.slot for index, robot in robots if isinstance(robot.slot, tuple)}
    if not slots:
        return {}
    offset = np.asarray(centre, dtype=np.float64) - np.mean(list(slots.values()), axis=0)
    return {index: offset + slot for index, slot in slots.items()}
