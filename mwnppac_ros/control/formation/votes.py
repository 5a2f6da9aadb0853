"""Votes whose sum shows whether anyone said yes, and not how many did.

Every robot draws a large random number. For no it rounds that to a whole count of units, and for
yes it does not. So the sum is whole if all said no, and otherwise has a uniform fraction.

That fraction may happen to be within the epoch's error of zero, and the yes is then lost: in about
1 sum of 120 with 20 robots at the default tolerance, and never in more than 1 of 50. So every
question is put twice in the same epoch, with separate draws, and a yes in either sum counts.
"""

import math

from mwnppac_ros.consensus.draws import Entropy, uniform
from mwnppac_ros.swarm.model import Swarm

_SPREAD, _DRAWN_AT_ONCE = 20, 256
_UNIT_IN_ERRORS = 100


class Ballot:
    def __init__(self, swarm: Swarm, entropy: Entropy) -> None:
        self._error = 2 * len(swarm.robots) * swarm.protocol.tolerance
        self._unit = max(1.0, _UNIT_IN_ERRORS * self._error)
        self._entropy = entropy
        self._draws: list[float] = []

    def vote(self, yes: bool) -> float:
        self._draws = self._draws or uniform(self._entropy, _DRAWN_AT_ONCE).tolist()
        draw = _SPREAD * (2 * self._draws.pop() - 1)
        return self._unit * (draw if yes else round(draw))

    def anyone(self, *totals: float) -> bool:
        """Tell from the sums of the votes on one question whether any was a yes."""
        return any(abs(math.remainder(total, self._unit)) > self._error for total in totals)
