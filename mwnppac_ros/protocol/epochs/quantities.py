"""What an epoch averages. Each quantity is a row of the state, lifted and masked by itself.

All rows travel in the same messages, so a further one adds no steps. It is part of the wire format.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.arrays import Array, Vector, as_vector
from mwnppac_ros.protocol.messages import Sample
from mwnppac_ros.swarm.model import Robot, Swarm

DIMENSIONS = 3
FLOAT = np.dtype("<f8")
"""A state's entries in a message."""


class Quantity(NamedTuple):
    result: str
    """The field of `Estimate` that gets its mean."""
    value: Callable[[Robot, Sample], Vector]
    """What a robot puts in."""
    steered_only: bool = False
    """The mean is over the robots that have a slot. The others put in zero."""
    always: bool = True
    """If not, a swarm in which no robot has a slot does without this row."""


def _slot(robot: Robot, _: Sample) -> Vector:
    return robot.slot if isinstance(robot.slot, tuple) else (0.0, 0.0, 0.0)


def _pace(robot: Robot, sample: Sample) -> Vector:
    return (0.0, 0.0, 0.0) if robot.slot is None else (sample.brake, float(sample.away), 0.0)


QUANTITIES = (
    Quantity("centroid", lambda _, sample: sample.position),
    Quantity("mean_slot", _slot, steered_only=True),
    Quantity("velocity", lambda _, sample: sample.velocity),
    Quantity("pace", _pace, steered_only=True, always=False),
)
POSITION = [quantity.result for quantity in QUANTITIES].index("centroid")
"""The row that transcripts and audits look at."""


def quantities_of(swarm: Swarm) -> tuple[Quantity, ...]:
    steered = any(robot.slot is not None for robot in swarm.robots.values())
    return tuple(quantity for quantity in QUANTITIES if steered or quantity.always)


def inputs(rows: Sequence[Quantity], robot: Robot, sample: Sample) -> Array:
    """Return a robot's own values, a row for each quantity."""
    return np.array([quantity.value(robot, sample) for quantity in rows])


def results(rows: Sequence[Quantity], means: Array, steered_share: float) -> dict[str, Vector]:
    """Name the rows of an epoch's outcome. `steered_share` of its roster have a slot."""
    scale = 1 / steered_share if steered_share else 0.0
    return {
        quantity.result: as_vector(row * scale if quantity.steered_only else row)
        for quantity, row in zip(rows, means, strict=True)
    }


def state_bytes(swarm: Swarm) -> int:
    """Return the size of a lifted state in a message."""
    size = swarm.protocol.method.lifted_size(DIMENSIONS)
    return len(quantities_of(swarm)) * size * FLOAT.itemsize
