"""What an epoch averages. The numbers of all quantities are packed into rows of three.

Each row is lifted and masked by itself, and all travel in the same messages, so a further quantity
adds no steps. Their order is part of the wire format.

The mean position, slot or velocity of all robots but one, next to that of all, gives that one's
away. So an epoch with stand-ins averages only what is the same for every robot in formation: its
position less its offset, its velocity less the offset's, and the whole swarm's mean slots.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.consensus.opening import grid_for
from mwnppac_ros.protocol.epochs.averages import contribution, number_count, outcome
from mwnppac_ros.protocol.messages import FormationState, Placement, Sample
from mwnppac_ros.swarm.model import Robot, Swarm

DIMENSIONS = 3
FLOAT = np.dtype("<f8")
"""A state's entries in a message."""
POSITION = 0
"""The row that transcripts and audits look at."""


class Over(Enum):
    """What the sum of a quantity is divided by."""

    ROSTER = 1
    STEERED = 2
    """The robots that have a slot. The others put in zero."""
    NOTHING = 3


class Own(NamedTuple):
    """What a robot has when an epoch starts."""

    robot: Robot
    sample: Sample
    roster: Sequence[str]
    """The robots that are averaged."""
    entropy: Entropy
    weight: float = 1.0
    """0 while it is returning. The others' then make up for that."""


class Quantity(NamedTuple):
    result: str
    """The field of `Estimate` that gets the outcome."""
    size: int
    value: Callable[[Own], Sequence[float]]
    """What a robot puts in."""
    over: Over = Over.ROSTER
    read: Callable[[list[float], Sequence[str]], Any] = lambda numbers, _: tuple(numbers)
    """Makes the field from the outcome's numbers and the roster."""


def quantities_of(swarm: Swarm) -> tuple[Quantity, ...]:
    steered = swarm.has_slots
    shapes, state_size = swarm.shape_names[1:], len(FormationState._fields)

    def placement(own: Own) -> Placement | None:
        if not (swarm.stands_in and len(own.roster) < len(swarm.names)):
            return None
        if own.sample.placement is None:
            raise ValueError("a robot that does not know its place cannot stand in for another")
        return own.sample.placement

    # Every shape's slot goes into every epoch. If robots switched from one to the next, an epoch
    # in which one had switched before the others would show its slots.
    def slots(own: Own) -> Sequence[float]:
        if known := placement(own):
            return known.mean_slots
        return [number for shape in (None, *shapes) for number in own.robot.slot_in(shape)]

    def position(own: Own) -> Sequence[float]:
        known, value = placement(own), own.sample.position
        return np.subtract(value, known.offset).tolist() if known else value

    # In a turn or a change of shape, the true velocities of some robots give the others' away.
    def velocity(own: Own) -> Sequence[float]:
        known = placement(own)
        return known.cruise if known else own.sample.velocity

    def formation(own: Own) -> Sequence[float]:
        return [0.0] * state_size if own.robot.slot is None else own.sample.formation

    def values(own: Own) -> list[float]:
        return contribution(swarm, own.robot.name, own.sample.values, own.roster, own.entropy)

    table = (
        Quantity("centroid", 3, position),
        Quantity("mean_slot", 3, lambda own: slots(own)[:3], Over.STEERED),
        Quantity("velocity", 3, velocity),
        Quantity("mean_slots", 3 * len(shapes), lambda own: slots(own)[3:], Over.STEERED),
        Quantity(
            "formation",
            state_size * steered,
            formation,
            Over.NOTHING,
            lambda x, _: FormationState(*x),
        ),
        Quantity("averaged", number_count(swarm), values, read=partial(outcome, swarm)),
    )
    return tuple(quantity for quantity in table if quantity.size)


def row_count(quantities: Sequence[Quantity]) -> int:
    return math.ceil(sum(quantity.size for quantity in quantities) / DIMENSIONS)


def inputs(quantities: Sequence[Quantity], own: Own) -> Array:
    """Return a robot's own values, as rows. Zeros fill the last one."""
    if not own.weight:
        return np.zeros((row_count(quantities), DIMENSIONS))
    numbers = [own.weight * number for quantity in quantities for number in quantity.value(own)]
    return np.array(numbers + [0.0] * (-len(numbers) % DIMENSIONS)).reshape(-1, DIMENSIONS)


def results(
    quantities: Sequence[Quantity], means: Array, roster: Sequence[str], steered: int
) -> dict[str, Any]:
    """Name the outcome of an epoch whose roster has `steered` robots with a slot."""
    robots = len(roster)
    numbers, named = iter(means.ravel().tolist()), {}
    for result, size, _, over, read in quantities:
        divisor = robots if over is Over.ROSTER else steered if over is Over.STEERED else 1
        scale = divisor and robots / divisor
        named[result] = read([scale * number for number in islice(numbers, size)], roster)
    return named


def grid_of(swarm: Swarm) -> float:
    """Return the grid on which a swarm masks, whatever its roster."""
    return grid_for(swarm.protocol.method, swarm.degree, DIMENSIONS)
