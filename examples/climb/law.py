"""Keep the formation, and move it up the slope of a field that the robots measure."""

import numpy as np

from mwnppac_ros import FormationLaw, Situation

GAIN = 1.0
TOP_SPEED = 0.3


class Climb(FormationLaw):
    def velocity(self, situation: Situation) -> np.ndarray:
        # While an average is withheld it is not in the mapping, and the formation stands still.
        uphill = GAIN * np.append(situation.averages.get("slope", [0, 0]), 0)
        uphill *= TOP_SPEED / max(np.linalg.norm(uphill), TOP_SPEED)
        return super().velocity(situation) + uphill
