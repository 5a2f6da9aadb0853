"""The audit's attack on a robot that leaves, applied to the estimates that one member got."""

import math
from collections import defaultdict

import numpy as np

from mwnppac_ros.audit.leaving import Seen, differences


def best_guesses(estimates, robot, offset, moments=frozenset({False, True})):
    """Return, by sum, the error of its guess at the robot's offset on leaving and on returning.

    Guessing the centroid is off by the length of that offset. `moments` has False if the robot
    must have left, and True if it must have returned.
    """
    seen = [
        Seen(e.roster, {name: np.array(getattr(e, name)) for name in ("centroid", "mean_slot")})
        for e in estimates
    ]
    errors, found = defaultdict(list), list(differences(seen, robot))
    assert {difference.returns for difference in found} == moments
    for _, epoch, guesses in found:
        for name, guess in guesses.items():
            errors[name].append(math.dist(guess - seen[epoch].means[name], offset))
    return errors
