"""What every contender is given, and what is recorded of it."""

from dataclasses import dataclass, field

import numpy as np

TOLERANCE = 1e-4
SPREAD = 100.0


@dataclass(frozen=True)
class Case:
    """The paper's graph for five robots, and a ring for any other number."""

    robots: int
    chosen: bool = False
    """In place of those, the graph that a swarm file with no edges gets."""

    @property
    def edges(self) -> list[tuple[int, int]]:
        if self.chosen:
            from mwnppac_ros.swarm.graphs import choose_edges  # MPyC's memory must not hold it.

            return list(choose_edges(self.robots))
        if self.robots == 5:
            return [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (1, 4)]
        return [(i, (i + 1) % self.robots) for i in range(self.robots)]

    def neighbours(self, robot: int) -> list[int]:
        return [i + j - robot for i, j in self.edges if robot in (i, j)]

    @property
    def positions(self) -> np.ndarray:
        return np.random.default_rng(self.robots).uniform(0, SPREAD, (self.robots, 3))

    @property
    def metropolis_weights(self) -> np.ndarray:
        weights = np.zeros((self.robots, self.robots))
        for i, j in self.edges:
            degree = max(len(self.neighbours(i)), len(self.neighbours(j)))
            weights[i, j] = weights[j, i] = 1 / (1 + degree)
        return weights + np.diag(1 - weights.sum(axis=1))

    @property
    def metropolis_rounds(self) -> int:
        """The fewest that these very positions need. Real robots could not know so few suffice."""
        states, weights = self.positions, self.metropolis_weights
        for rounds in range(10**6):
            if self.error(states) <= TOLERANCE:
                return rounds
            states = weights @ states
        raise RuntimeError("Metropolis consensus did not converge")

    def error(self, estimates: np.ndarray) -> float:
        offsets = np.atleast_2d(estimates) - self.positions.mean(axis=0)
        return float(np.linalg.norm(offsets, axis=1).max())


@dataclass
class Result:
    """One contender on one case. Figures are per centroid, and CPU is summed over all robots."""

    name: str
    robots: int
    steps: int
    packets: float | None = None
    """On the wire, whatever they are for."""
    size: float | None = None
    """Of those packets with their headers, bytes."""
    cpu: float | None = None
    median: float | None = None
    p99: float | None = None
    rate: float | None = None
    memory: int | None = None
    """Of the largest process."""
    samples: int = 0
    """How many centroids were timed. With none, the figures are scaled from a part of one."""
    turns: list[float] = field(default_factory=list)
    """The median latency in each turn."""
