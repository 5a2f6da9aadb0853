"""Keep the formation, and move it up the slope of a field that the robots measure."""

import numpy as np

from mwnppac_ros import FormationLaw, Situation

GAIN = 1.0
TOP_SPEED = 0.3
FLAT = 0.015
"""A slower climb than this is only the sensors' noise, m/s."""


class Climb(FormationLaw):
    def velocity(self, situation: Situation) -> np.ndarray:
        # While an average is withheld it is not in the mapping, and the formation stands still.
        uphill = GAIN * np.append(situation.averages.get("slope", [0, 0]), 0)
        speed = np.linalg.norm(uphill)
        uphill *= 0 if speed < FLAT else min(TOP_SPEED / speed, 1)
        return super().velocity(situation) + uphill
