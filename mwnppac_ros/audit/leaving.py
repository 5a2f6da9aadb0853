"""Attack the sums that every member sees while one robot leaves and returns.

No mask hides a result. If an epoch with a robot and one without it add up the same things, their
difference is what that robot put in. This tries that on each sum, and compares it with the guess
that a member has anyway: that the robot's value is the mean.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mwnppac_ros.common.geometry import Array, Vector, as_vector
from mwnppac_ros.consensus.draws import Entropy, KeyStream, uniform
from mwnppac_ros.protocol.epochs.quantities import Own, quantities_of
from mwnppac_ros.protocol.messages import Placement, Sample
from mwnppac_ros.simulation.in_process import InProcessSwarm
from mwnppac_ros.swarm.model import Swarm

SUMS = {
    "centroid": "position",
    "velocity": "velocity",
    "mean_slot": "slot",
    "mean_slots": "further slots",
    "averaged": "averages",
}
"""What each sum could give away. A robot's brake and its arrival are not claimed to be hidden."""
OFF_PLACE = 0.01
"""How far from their places the robots of a formation are put, m."""
_TURN_RATE = 0.2
_BEHIND = (-5.0, 0.0, 0.0)


class Seen(NamedTuple):
    """The result of one epoch."""

    counted: tuple[str, ...]
    means: Mapping[str, Array]
    """By the keys of `SUMS`."""


class Difference(NamedTuple):
    """What two results say of the robot by which they differ."""

    returns: bool
    epoch: int
    """The place, among those seen, of the result that counts the robot."""
    guesses: dict[str, Array]


@dataclass(frozen=True, kw_only=True)
class Loss:
    """How well one sum gave away one value of the robot. Errors are in that value's unit."""

    value: str
    moment: str
    error: float
    guess_error: float
    """Of taking the mean for the robot's value."""
    exposed: bool


def differences(seen: Iterable[Seen], robot: str) -> Iterator[Difference]:
    """Yield the attacker's guesses at each moment at which the robot leaves or returns."""
    for number, (before, after) in enumerate(pairwise(seen)):
        if set(before.counted) ^ set(after.counted) == {robot}:
            returns = robot in after.counted
            more, fewer = (after, before) if returns else (before, after)
            guesses = {
                name: len(more.counted) * mean - len(fewer.counted) * fewer.means[name]
                for name, mean in more.means.items()
            }
            yield Difference(returns, number + returns, guesses)


def attack_leaving(
    swarm: Swarm, positions: Mapping[str, Vector], robot: str, entropy: Entropy = os.urandom
) -> list[Loss]:
    """Run the real agents with a robot, without it, while it drives back, and with it again."""
    swarm = _with_every_slot(swarm)
    samples = _samples(swarm, positions)
    agents = InProcessSwarm(swarm, entropy=entropy)
    seen = [_run(agents, samples), _run(agents, samples, without=(robot,))]
    if swarm.stands_in:
        behind = replace(samples[robot], position=as_vector(np.add(positions[robot], _BEHIND)))
        seen.append(_run(agents, samples | {robot: behind}, returning=(robot,)))
    seen.append(_run(agents, samples))

    own = Own(swarm.robots[robot], samples[robot], swarm.names, entropy)
    truths = {each.result: each.value(own) for each in quantities_of(swarm)}
    rounding = 4 * len(swarm.names) * swarm.protocol.tolerance
    losses = []
    for returns, epoch, guesses in differences(seen, robot):
        for name, guess in guesses.items():
            error = math.dist(guess, truths[name])
            guess_error = math.dist(seen[epoch].means[name], truths[name])
            loss = Loss(
                value=SUMS[name],
                moment="returning" if returns else "leaving",
                error=error,
                guess_error=guess_error,
                exposed=error < guess_error / 2 - 2 * OFF_PLACE * swarm.stands_in,
            )
            losses += [loss] if guess_error > rounding else []
    return losses


def _run(
    agents: InProcessSwarm,
    samples: Mapping[str, Sample],
    without: tuple[str, ...] = (),
    returning: tuple[str, ...] = (),
) -> Seen:
    """Return what a member's memory holds after an epoch, published or not."""
    name, estimate = agents.average(samples, without=without, returning=returning).popitem()
    epoch = agents.runners[name].newest
    if epoch is None or epoch.means is None:
        raise RuntimeError("an epoch that gave a result has no means")
    quantities = agents.config.quantities
    parts = np.split(epoch.means.ravel(), np.cumsum([each.size for each in quantities]))
    pairs = zip((each.result for each in quantities), parts, strict=False)
    return Seen(estimate.roster, {name: part for name, part in pairs if name in SUMS})


def _with_every_slot(swarm: Swarm) -> Swarm:
    """Make up the slots that owners keep to themselves."""
    draws, robots = KeyStream(b"made-up slots"), dict(swarm.robots)
    for name, robot in robots.items():
        if robot.slot == "private":
            robots[name] = replace(robot, slot=as_vector(4 * uniform(draws, 3) * (1, 1, 0)))
    return replace(swarm, robots=robots)


def _samples(swarm: Swarm, positions: Mapping[str, Vector]) -> dict[str, Sample]:
    """The robots turn about their centroid. Where they can stand in, they are in formation."""
    draws, points = KeyStream(b"made-up values"), np.array([positions[n] for n in swarm.names])
    shapes = swarm.shape_names or [None]
    slots = np.array([[robot.slot_in(s) for s in shapes] for robot in swarm.robots.values()])
    centre, mean_slots = points.mean(axis=0), slots.mean(axis=0)
    offsets = points - centre
    if swarm.stands_in:
        offsets, angles = slots[:, 0] - mean_slots[0], math.tau * uniform(draws, len(points))
        errors = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        points = centre + offsets + OFF_PLACE * errors
    shifts = np.cross((0, 0, _TURN_RATE), offsets)
    return {
        name: Sample(
            position=as_vector(point),
            velocity=as_vector(shift),
            placement=Placement(
                as_vector(offset), (0.0, 0.0, 0.0), tuple(mean_slots.ravel().tolist())
            ),
            values={k: uniform(draws, a.room).tolist() for k, a in (swarm.averages or {}).items()},
        )
        for name, point, offset, shift in zip(swarm.names, points, offsets, shifts, strict=True)
    }
