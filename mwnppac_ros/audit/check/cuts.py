"""The smallest sets of robots without which a graph falls apart.

The size comes from Even's algorithm. Its searches mostly stay near where they start, so it is
quick on thousands of robots, where a flow between every pair is not. Robots are numbers here.
"""

import itertools
import math
import random
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

Graph = Sequence[Sequence[int]]
"""Each robot's neighbours."""

LARGEST_SOUGHT = 8
MOST_KEPT = 200
_VISITS = 1_000_000
"""What a search through all sets of one size may cost."""


@dataclass(frozen=True, kw_only=True)
class Cuts:
    """What is known of a connected graph's smallest cuts."""

    size: int
    """How many robots it takes to split the rest; all but one, for a complete graph."""
    exact: bool
    """False if the search stopped, and the size is at least `size`."""
    found: tuple[tuple[int, ...], ...]
    complete: bool
    """Whether `found` lists every cut of that size."""


def smallest_cuts(graph: Graph) -> Cuts:
    robots, degree = len(graph), min(map(len, graph))
    if degree == robots - 1:
        return Cuts(size=degree, exact=True, found=(), complete=True)
    found = {tuple(sorted(others)) for others in graph if len(others) == degree}
    size = min(degree, LARGEST_SOUGHT + 1)
    for source, targets in _trials(graph, size):
        if (cut := _blockade(graph, source, targets, size)) is not None:
            found.add(cut)
            size = min(size, len(cut))
    found = {cut for cut in found if len(cut) == size}
    if not found:
        return Cuts(size=size, exact=False, found=(), complete=False)
    complete = math.comb(robots, size) * (robots + sum(map(len, graph))) <= _VISITS
    if complete:
        sets = itertools.combinations(range(robots), size)
        found = {cut for cut in sets if len(parts_without(graph, cut)) > 1}
    # Cuts around a single robot say least that is new, so they come last.
    around = {tuple(sorted(others)) for others in graph}
    kept = sorted(found, key=lambda cut: (cut in around, cut))[:MOST_KEPT]
    return Cuts(
        size=size, exact=True, found=tuple(kept), complete=complete and len(kept) == len(found)
    )


def parts_without(graph: Graph, removed: Collection[int]) -> list[list[int]]:
    """Return the connected parts that are left, smallest first."""
    seen, parts = set(removed), []
    for start in range(len(graph)):
        if start not in seen:
            seen.add(start)
            part = [start]
            for robot in part:
                new = [other for other in graph[robot] if other not in seen]
                seen.update(new)
                part += new
            parts.append(sorted(part))
    return sorted(parts, key=len)


def _trials(graph: Graph, size: int) -> Iterator[tuple[int, set[int]]]:
    """Yield robots and targets, such that any cut under `size` comes between one such pair."""
    order = list(range(len(graph)))
    random.Random(0).shuffle(order)  # Scattered targets keep the searches short.
    for a, b in itertools.combinations(order[:size], 2):
        if b not in graph[a]:
            yield a, set(graph[b])
    earlier = set(order[:size])
    for robot in order[size:]:
        yield robot, earlier
        earlier.add(robot)


def _blockade(graph: Graph, source: int, targets: set[int], paths: int) -> tuple[int, ...] | None:
    """Return fewer than `paths` robots that block every way from `source` to `targets`, if any do.

    This is a maximum flow in which each robot has an entry and an exit, and carries one path.
    """
    before: dict[int, int] = {}  # For each robot on a path, the one that the path came from.
    for _ in range(paths):
        # The search maps each entry or exit that it reaches to the robot it was reached from.
        entries: dict[int, int] = {}
        exits = {source: source}
        queue, end = deque([source]), None
        while queue and end is None:
            robot = queue.popleft()
            for other in itertools.chain(graph[robot], [robot] if robot in before else []):
                if other == source or other in entries:
                    continue
                entries[other] = robot
                if other in targets and other not in before:
                    end = other
                    break
                onward = before.get(other, other)  # Through a free robot, or back along a path.
                if onward not in exits:
                    exits[onward] = other
                    queue.append(onward)
        if end is None:
            return tuple(sorted(set(entries) - set(exits)))
        while end != source:
            robot = entries[end]
            if robot == end:
                del before[end]
            else:
                before[end] = robot
            end = exits[robot]
    return None
