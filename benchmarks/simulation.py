"""How many times faster than real time `Simulation` runs, on one core.

Six lagging, noisy robots form up, and then drive to and fro under an operator's orders. The cases
take turns, so that a change in the machine's speed hits them alike. Time is this process's CPU.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from contextlib import suppress
from importlib.util import find_spec

import yaml

from mwnppac_ros import Simulation
from mwnppac_ros.common.files import installed_file

TURNS, SECONDS = 7, 10.0
TREE = {"aggregation": "tree"}
CASES = {
    "tree": (TREE, {"avoid": False}, None),
    "tree, differential": (TREE, {"avoid": False, "drive": "differential"}, None),
    "tree, lasers": (TREE, {}, None),
    "tree, lasers, MuJoCo": (TREE, {"drive": "differential"}, "mujoco"),
    "consensus": ({}, {"avoid": False}, None),
}


def simulation(protocol, defaults, physics):
    swarm = yaml.safe_load(installed_file("demo.yaml").read_text())
    swarm |= {"protocol": protocol, "walls": [], "defaults": swarm["defaults"] | defaults}
    return Simulation(swarm, seed=1, physics=physics)


def speed(sim, turn):
    """The goal is too far to reach within a turn, so the robots never rest."""
    began, cpu = sim.times[-1], time.process_time()
    with suppress(TimeoutError):
        sim.go_to(30 * (-1) ** turn, 0, timeout=SECONDS)
    return (sim.times[-1] - began) / (time.process_time() - cpu)


def main():
    sims = {name: simulation(*c) for name, c in CASES.items() if not c[2] or find_spec(c[2])}
    speeds = {name: [] for name in sims}
    for turn in range(TURNS):
        for name, sim in sims.items():
            speeds[name].append(speed(sim, turn))
    print("| Six robots | Times real time | Slowest and fastest turn |\n| --- | --- | --- |")
    for name, each in speeds.items():
        print(f"| {name} | {statistics.median(each):.0f} | {min(each):.0f} to {max(each):.0f} |")


if __name__ == "__main__":
    main()
