"""Two attacks on the last bits of masked states, played as guessing games against real agents.

Robots are parked at secret coordinates, each one of a few candidates. The attacker is handed their
masked states to the last bit, which is all that a neighbour could work out, and picks a candidate.
A float64 mask that is simply added gives the secret away in two ways:

- A mask is a difference of large numbers, so it often ends in zeros. Taking the right candidate
  from the masked state brings those zeros back. That shows millimetres, modulo 125.
- Rounding only the values cures that. But a mask is a float64, so the masked state less the right
  candidate must be one too. That refutes wrong candidates which would carry it over a power of two.
"""

import math
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mwnppac_ros.audit.audit import check_size
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Array, as_vector
from mwnppac_ros.common.words import TextEnum
from mwnppac_ros.consensus.draws import Entropy, uniform
from mwnppac_ros.consensus.tree import TreeSchedule
from mwnppac_ros.protocol.epochs.epoch import Disclosure
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, POSITION
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.simulation.in_process import InProcessSwarm
from mwnppac_ros.swarm.model import Swarm

_ROBOT_EPOCHS = 3000
_LEAST_EPOCHS = 200
BY_CHANCE = 1e-4
"""A score that luck reaches less often than this is a leak."""
_FAR_CANDIDATES = 16


class Trick(TextEnum):
    TRAILING_ZEROS = "trailing zeros"
    POWER_OF_TWO = "power of two"


@dataclass(frozen=True, kw_only=True)
class AttackResult:
    """How one attack did. A game is one coordinate of one robot."""

    attack: Trick
    games: int
    won: int
    candidates: int

    @property
    def luck(self) -> float:
        """The chance that blind guesses win as many."""
        games, wrong = self.games, self.candidates - 1
        ways = sum(math.comb(games, lost) * wrong**lost for lost in range(games - self.won + 1))
        return float(ways / self.candidates**games)

    @property
    def leaks(self) -> bool:
        return self.luck < BY_CHANCE


def enough_epochs(swarm: Swarm) -> int:
    """Return how many epochs either attack needs to find its bug. More robots give more games."""
    return max(_LEAST_EPOCHS, _ROBOT_EPOCHS // len(swarm.names))


def attack_low_bits(
    swarm: Swarm,
    *,
    epochs: int,
    entropy: Entropy = os.urandom,
    progress: Callable[[int, int], None] | None = None,
) -> list[AttackResult]:
    """Play both games, over `epochs` epochs each. The file's own positions are not used."""
    if swarm.protocol.opening != "blind":
        raise Location(swarm.source, path="protocol.opening").error(
            "has no masks whose low bits could be attacked", "Use `blind`, or drop --low-bits."
        )
    check_size(swarm)
    scores = []
    for number, (trick, (spread, judge)) in enumerate(_TRICKS.items()):
        candidates = spread(swarm.protocol.mask_scale)
        secrets = (len(candidates) * uniform(entropy, len(swarm.names), DIMENSIONS)).astype(int)
        positions = dict(zip(swarm.names, map(as_vector, candidates[secrets]), strict=True))
        seen = _MaskedStates(swarm)
        robots = InProcessSwarm(swarm, entropy=entropy, observer=seen)
        for count in robots.mask(positions, epochs, seen.last_step):
            if progress:
                progress(number * epochs + count, len(_TRICKS) * epochs)
        won = [
            np.argmax(judge(samples[:, None], candidates)) == secret
            for name, states in seen.states.items()
            for samples, secret in zip(
                np.array([*states.values()]).T, secrets[swarm.names.index(name)], strict=True
            )
        ]
        scores.append(
            AttackResult(
                attack=trick, games=len(won), won=int(sum(won)), candidates=len(candidates)
            )
        )
    return scores


class _MaskedStates:
    """Collects x(1) of each robot that sends it. In the tree, those are the leaves."""

    def __init__(self, swarm: Swarm) -> None:
        schedule = checked_schedule(swarm)
        adding, self.last_step = set(), 1
        if isinstance(schedule, TreeSchedule):
            adding, self.last_step = set(schedule.parents), schedule.steps // 2
        self._senders = {name for index, name in enumerate(swarm.names) if index not in adding}
        self.states: dict[str, dict[int, Array]] = defaultdict(dict)

    def __call__(self, message: Disclosure) -> None:
        if message.step and message.sender in self._senders:
            masked = message.state[POSITION, -DIMENSIONS:].copy()
            self.states[message.sender].setdefault(message.epoch, masked)


def _millimetres(_mask_scale: float) -> Array:
    return (1001 + np.arange(125)) / 1000


def _trailing_zeros(masked: Array, candidates: Array) -> Array:
    """Count the zeros in which the masks would end, for each candidate."""
    digits = (np.frexp(masked - candidates)[0] * 2.0**53).astype(np.int64)
    zeros: Array = np.log2(np.maximum(digits & -digits, 1)).sum(axis=0)
    return zeros


def _far_apart(mask_scale: float) -> Array:
    """This leak grows with the coordinate. These show in minutes what a room would in days."""
    spacing = 2.0 ** math.floor(math.log2(mask_scale / _FAR_CANDIDATES))
    return spacing * (1.0 + np.arange(_FAR_CANDIDATES))


def _power_of_two(masked: Array, candidates: Array) -> Array:
    """Prefer the candidate that is refuted least, and then the one that was tested most."""
    masks = masked - candidates
    refuted = (masks + candidates != masked).sum(axis=0)
    tested = (np.frexp(masks)[1] > np.frexp(masked)[1]).mean(axis=0)
    merit: Array = tested - refuted
    return merit


_TRICKS = {
    Trick.TRAILING_ZEROS: (_millimetres, _trailing_zeros),
    Trick.POWER_OF_TWO: (_far_apart, _power_of_two),
}
