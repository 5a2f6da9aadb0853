"""How many times faster than real time `Simulation` runs, on one core.

Six lagging, noisy robots form up and drive to a far goal. The cases take turns, so that a change in
the machine's speed hits them alike. Time is this process's CPU.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from importlib.util import find_spec

import yaml

from mwnppac_ros import Simulation
from mwnppac_ros.common.files import installed_file

TURNS, SECONDS = 7, 10.0
TREE = {"aggregation": "tree"}
CASES = {
    "Tree": (TREE, {"avoid": False}, None),
    "Tree, differential drives": (TREE, {"avoid": False, "drive": "differential"}, None),
    "Tree, with an operator": (TREE, {"avoid": False}, None),
    "Tree, lasers": (TREE, {}, None),
    "Tree, lasers, differential drives on MuJoCo": (TREE, {"drive": "differential"}, "mujoco"),
    "Default": ({}, {"avoid": False}, None),
}


def simulation(protocol, defaults, physics):
    """The goal is too far to reach, so the robots never rest."""
    swarm = yaml.safe_load(installed_file("demo.yaml").read_text())
    swarm |= {"protocol": protocol, "walls": [], "goal": [90, 0]}
    return Simulation(swarm | {"defaults": swarm["defaults"] | defaults}, seed=1, physics=physics)


def speed(sim):
    cpu = time.process_time()
    sim.run(SECONDS)
    return SECONDS / (time.process_time() - cpu)


def main():
    sims = {name: simulation(*c) for name, c in CASES.items() if not c[2] or find_spec(c[2])}
    sims["Tree, with an operator"].go_to(0, 90, wait=False)  # It stays connected from now on.
    turns = [{name: speed(sim) for name, sim in sims.items()} for _ in range(TURNS)]
    print("| Six robots | Times real time | Slowest and fastest turn |\n| --- | --- | --- |")
    for name in sims:
        each = [turn[name] for turn in turns]
        print(f"| {name} | {statistics.median(each):.0f} | {min(each):.0f} to {max(each):.0f} |")


if __name__ == "__main__":
    main()
