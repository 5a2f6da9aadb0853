"""A control law of one's own: each robot circles the centroid, at the distance of its slot.

mwnppac demo --law examples/orbit_law.py:Orbit --duration 20
"""

import numpy as np

from mwnppac_ros import ControlLaw, Situation


class Orbit(ControlLaw):
    def velocity(self, situation: Situation) -> np.ndarray:
        radius = np.linalg.norm(situation.slot - situation.mean_slot)
        outward = situation.position - situation.centroid
        distance = max(np.linalg.norm(outward), 1e-6)
        around = np.cross([0, 0, 1], outward / distance)
        return 0.2 * around + 2.0 * (radius - distance) * outward / distance
