"""Try a control law on 200 random starts, without ROS, and draw how it did.

python examples/sweep_law.py sweep.png
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist
from tqdm import tqdm

from mwnppac_ros import FormationLaw, OrderError, Simulation, Situation

GOAL = (2.0, 0.0)
ROBOT = {"drive": "differential", "motor_lag": 0.2, "command_delay": 0.1, "pose_noise": 0.005}


class Gentle(FormationLaw):
    """The default law, but it eases into its top speed."""

    def velocity(self, situation: Situation) -> np.ndarray:
        wanted = np.asarray(super().velocity(situation))
        return wanted / math.hypot(1, np.linalg.norm(wanted))


def trial(seed: int) -> tuple[Simulation, bool]:
    """Return a run from a start that depends on the seed, and whether the formation arrived."""
    random = np.random.default_rng(seed)
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    robots = {
        f"r{number}": {"position": start, "yaw": random.uniform(-math.pi, math.pi)}
        for number, start in enumerate(corners + random.uniform(-0.7, 0.7, (4, 2)), 1)
    }
    swarm = {
        "defaults": ROBOT,
        "robots": robots,
        "shapes": {"row": {"line": 0.8}},
        "protocol": {"aggregation": "tree"},
    }
    sim = Simulation(swarm, seed=seed, law=Gentle)
    try:
        sim.go_to(*GOAL, timeout=60)
    except (OrderError, TimeoutError):
        return sim, False
    return sim, True


def measure(seed: int) -> tuple[float, float, np.ndarray]:
    """Return the time to arrive or NaN, the closest that two robots came, and their paths."""
    sim, arrived = trial(seed)
    paths = np.stack(list(sim.poses.values()), axis=1)[..., :2]
    closest = min(pdist(positions).min() for positions in paths)
    return sim.times[-1] if arrived else math.nan, closest, paths


def draw(times: np.ndarray, gaps: np.ndarray, paths: np.ndarray, out: Path) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    arrival, approach, run = figure.subplots(1, 3)
    arrival.hist(times[np.isfinite(times)], bins=20)
    arrival.set(xlabel="time to arrive (s)", ylabel="seeds")
    approach.hist(gaps, bins=20)
    approach.set(xlabel="closest two robots, centre to centre (m)", ylabel="seeds")
    run.plot(paths[..., 0], paths[..., 1])
    run.plot(*paths[-1].T, "ko")
    run.set(title=f"the closest, seed {gaps.argmin()}", xlabel="x (m)", ylabel="y (m)", aspect=1)
    figure.savefig(out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the picture to write")
    parser.add_argument("--seeds", type=int, default=200)
    arguments = parser.parse_args()
    if arguments.out.exists() or not arguments.out.parent.is_dir():
        parser.error(f"{arguments.out} exists, or its folder does not. Choose another name.")
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more.")

    with ProcessPoolExecutor() as pool:
        results = list(tqdm(pool.map(measure, range(arguments.seeds)), total=arguments.seeds))
    times, gaps = np.array([result[:2] for result in results]).T
    draw(times, gaps, results[gaps.argmin()][2], arguments.out)
    print(
        f"{np.isfinite(times).sum()} of {len(times)} arrived, in a median of "
        f"{np.nanmedian(times):.1f} s. No two robots came closer than {gaps.min():.2f} m."
    )


if __name__ == "__main__":
    main()
