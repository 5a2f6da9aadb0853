"""Robots on a stage in a round hall. The walls are kerbs, too low for a laser to see."""

import numpy as np

from mwnppac_ros import Body, Physics

HEIGHT = 0.75
HALL_RADIUS = 4.0


class Stage(Physics):
    def __init__(self, bodies: list[Body], walls):
        super().__init__(bodies, walls)
        for body in bodies:
            if body.differential:
                raise ValueError(f"{body.name} must be holonomic")
        self.state = np.array([body.start for body in bodies], dtype=float)
        self.state[:, 2] = HEIGHT

    def step(self, velocities, seconds):
        forward, left, _, turn = velocities.T * seconds
        cos, sin = np.cos(self.state[:, 3]), np.sin(self.state[:, 3])
        self.state[:, 0] += cos * forward - sin * left
        self.state[:, 1] += sin * forward + cos * left
        self.state[:, 3] += turn

    def poses(self):
        return self.state.copy()

    def ranges(self, body, origin, angles):
        x, y = origin[:2]
        along = x * np.cos(angles) + y * np.sin(angles)
        return np.sqrt(along**2 + HALL_RADIUS**2 - x**2 - y**2) - along

    def contacts(self):
        return {
            (number, -1)
            for number, body in enumerate(self.bodies)
            for start, end in np.array(self.walls)
            if distance(self.state[number, :2], start, end) < body.radius
        }


def distance(point, start, end):
    span = end - start
    share = np.clip((point - start) @ span / (span @ span), 0, 1)
    return np.linalg.norm(start + share * span - point)
