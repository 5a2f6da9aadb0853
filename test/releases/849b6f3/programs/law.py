"""A control law that spares the batteries, and notes what it is given in situations.jsonl."""

import json
from pathlib import Path

import numpy as np

from mwnppac_ros import FormationLaw, Situation

NOTED = [
    *("position", "place", "centroid", "centroid_velocity", "age", "robots", "goal", "heading"),
    *("slot", "mean_slot", "detour", "shift", "lead", "reach", "cruise", "cruise_speed", "share"),
    *("recall", "coast", "gain", "arrive_within", "stretch", "planar"),
]
FULL_SPEED = 2.4
"""With full batteries, m/s."""


class Thrifty(FormationLaw):
    def velocity(self, situation: Situation):
        note = {name: getattr(situation, name) for name in NOTED} | dict(situation.averages)
        with Path("situations.jsonl").open("a") as file:
            print(json.dumps({name: np.asarray(x).tolist() for name, x in note.items()}), file=file)
        if "charge" not in situation.averages:
            return [0, 0, 0]
        wanted = np.asarray(super().velocity(situation))
        limit = FULL_SPEED * situation.averages["charge"]
        return wanted * limit / max(np.linalg.norm(wanted), limit)
