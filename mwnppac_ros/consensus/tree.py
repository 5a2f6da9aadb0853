"""A shallow tree through every robot, along which sums and ticks travel."""

from collections.abc import Iterable
from functools import lru_cache

from mwnppac_ros.consensus.schedule import Edge

MOST_CHILDREN = 4
"""A robot sends to each child in every epoch, so this bounds the busiest one's traffic."""


@lru_cache(maxsize=64)
def spanning_tree(robots: int, edges: tuple[Edge, ...]) -> tuple[int, ...]:
    """Return each robot's parent. Robot 0 is the root, and its own parent.

    The tree grows level by level, and the robots of a level take turns to adopt a child. One gets
    more than `MOST_CHILDREN` only when the tree cannot grow otherwise. The order of `edges` does
    not matter. Raise `ValueError` if they do not connect the robots.
    """
    free = _neighbours(robots, edges)
    parents, level = {0: 0}, [0]

    def adopt(parent: int) -> list[int]:
        while free[parent]:
            if (child := free[parent].pop()) not in parents:
                parents[child] = parent
                return [child]
        return []

    while len(parents) < robots:
        level = [child for _ in range(MOST_CHILDREN) for robot in level for child in adopt(robot)]
        level = level or next(filter(None, map(adopt, list(parents))), [])
        if not level:
            raise ValueError("the edges do not connect the robots")
    return tuple(parents[robot] for robot in range(robots))


def _neighbours(robots: int, edges: Iterable[Edge]) -> list[list[int]]:
    """Return each robot's neighbours, the lowest last."""
    found: list[list[int]] = [[] for _ in range(robots)]
    for i, j in edges:
        found[i].append(j)
        found[j].append(i)
    return [sorted(others, reverse=True) for others in found]
