"""Votes whose sum shows whether anyone said yes, and not how many did.

Every robot draws a large random number. For no it rounds that to a whole count of units, and for
yes it does not. So the sum is whole if all said no, and otherwise has a uniform fraction.
"""

import math

from mwnppac_ros.consensus.draws import Entropy, uniform
from mwnppac_ros.swarm.model import Swarm

_SPREAD = 20
_DRAWN_AT_ONCE = 256
_UNIT_IN_ERRORS = 200
"""A yes is missed in one epoch of 50 at most, and of 10,000 with 20 robots at the defaults."""


class Ballot:
    def __init__(self, swarm: Swarm, entropy: Entropy) -> None:
        self._error = 2 * len(swarm.robots) * swarm.protocol.tolerance
        self._unit = max(1.0, _UNIT_IN_ERRORS * self._error / 2)
        self._entropy = entropy
        self._draws: list[float] = []

    def vote(self, yes: bool) -> float:
        self._draws = self._draws or uniform(self._entropy, _DRAWN_AT_ONCE).tolist()
        draw = _SPREAD * (2 * self._draws.pop() - 1)
        return self._unit * (draw if yes else round(draw))

    def anyone(self, total: float) -> bool:
        """Tell from the sum of the votes whether any was a yes."""
        return abs(math.remainder(total, self._unit)) > self._error
