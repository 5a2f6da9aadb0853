"""A ring through every robot, for the steps after the opening.

Privacy needs every edge at step 0 only. A ring of n robots has n // 2 distinct non-zero eigenvalues
and an irregular graph up to n - 1, so leaving its other edges idle can halve the steps.
"""

import random
from collections.abc import Sequence

from mwnppac_ros.consensus.schedule import Edge

_MOVES_PER_ROBOT = 60


def find_ring(robots: int, edges: Sequence[Edge]) -> tuple[int, ...]:
    """Return every robot once, in an order that `edges` close into a ring, or else nothing.

    It extends a path and, when stuck, rotates it (Posa's method). The search is bounded, so it can
    miss a ring, and gives the same answer every time.
    """
    neighbours: list[list[int]] = [[] for _ in range(robots)]
    for i, j in sorted(edges):
        neighbours[i].append(j)
        neighbours[j].append(i)
    if min(map(len, neighbours)) < 2:
        return ()
    choose = random.Random(0).choice
    path, unvisited = [0], set(range(1, robots))
    for _ in range(_MOVES_PER_ROBOT * robots):
        near = neighbours[path[-1]]
        if onward := [robot for robot in near if robot in unvisited]:
            path.append(min(onward, key=lambda r: len(unvisited.intersection(neighbours[r]))))
            unvisited.remove(path[-1])
        elif not unvisited and path[0] in near:
            return tuple(path)
        else:
            pivot = choose(near)
            start = 0 if pivot == path[-2] else path.index(pivot) + 1
            path[start:] = reversed(path[start:])
    return ()
