"""Communication graphs: their connected parts, and a good one for a file that gives none."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from mwnppac_ros.consensus.aggregation import Edge
from mwnppac_ros.consensus.draws import KeyStream, uniform
from mwnppac_ros.consensus.planning import chebyshev_periods

MAX_DEGREE = 6
_SEARCH_UP_TO = 64
_MATCHINGS = 12
"""Three would do, if none repeated an edge."""
_TYPICAL_SHRINK = 1e-12


def components(names: Sequence[str], edges: Iterable[tuple[str, str]]) -> list[tuple[str, ...]]:
    """Return the connected parts among `names`, largest first, each in the order of `names`.

    This is all the graph theory that a robot needs, and networkx would add 20 MB to its process.
    """
    part_of = {name: [name] for name in names}
    for a, b in edges:
        if a in part_of and b in part_of and part_of[a] is not part_of[b]:
            small, large = sorted((part_of[a], part_of[b]), key=len)
            large += small
            part_of.update(dict.fromkeys(small, large))
    parts: dict[str, list[str]] = {}
    for name in names:
        parts.setdefault(part_of[name][0], []).append(name)
    return sorted(map(tuple, parts.values()), key=len, reverse=True)


@cache
def choose_edges(robots: int) -> tuple[Edge, ...]:
    """Choose a graph of degree at most 6 that is 3-connected and needs few messages an epoch."""
    pairs = _expander(robots) if robots > _SEARCH_UP_TO else _best_cayley_graph(robots)
    return tuple(sorted({(min(i, j), max(i, j)) for i, j in pairs if i != j}))


def _best_cayley_graph(robots: int) -> Iterator[Edge]:
    """Search the graphs that join each point of a torus to the same offsets from it.

    Their symmetry leaves few distinct eigenvalues, so a short finite-time schedule. It also makes
    a connected one of degree 3 or more 3-connected.
    """
    options = []
    for rows in (r for r in range(1, robots) if robots % (r * r) == 0):
        columns = robots // rows
        row, column = np.divmod(np.arange(robots), columns)
        waves = 1 - np.cos(
            2 * np.pi * (np.outer(row, row) / rows + np.outer(column, column) / columns)
        )
        opposite = (-row % rows) * columns + (-column % columns)
        for offsets in _symmetric_sets(opposite.tolist(), least=min(3, robots - 1)):
            spectrum = np.sort(waves[offsets].sum(axis=0))[1:]
            if spectrum[0] > 1e-9:
                periods = 1 + int(np.count_nonzero(np.diff(spectrum) > 1e-9))
                if periods > 1:
                    bound = chebyshev_periods(spectrum[0], spectrum[-1], _TYPICAL_SHRINK)
                    periods = min(periods, bound)
                # Among equals, a wider spectral gap keeps more precision.
                gap = round(float(spectrum[0] / spectrum[-1]), 6)
                options.append((periods * len(offsets), periods, -gap, rows, offsets))
    *_, rows, offsets = min(options)
    columns = robots // rows
    for point, offset in itertools.product(range(robots), offsets):
        (a, b), (c, d) = divmod(point, columns), divmod(offset, columns)
        yield point, (a + c) % rows * columns + (b + d) % columns


def _symmetric_sets(opposite: list[int], least: int) -> Iterator[list[int]]:
    """Yield the sets of `least` to MAX_DEGREE non-zero offsets that hold each one's opposite."""
    pairs = [(x, y) for x, y in enumerate(opposite) if x < y]
    singles = [x for x, y in enumerate(opposite) if x == y != 0]
    for paired, single in itertools.product(range(MAX_DEGREE // 2 + 1), range(len(singles) + 1)):
        if least <= 2 * paired + single <= MAX_DEGREE:
            for twos, ones in itertools.product(
                itertools.combinations(pairs, paired), itertools.combinations(singles, single)
            ):
                yield [*itertools.chain(*twos), *ones]


def _expander(robots: int) -> set[Edge]:
    """A ring with its diameters, which is 3-connected, and random matchings up to the degree."""
    edges = {(i, i + 1) for i in range(robots - 1)} | {(0, robots - 1)}
    edges |= {(i, i + robots // 2) for i in range((robots + 1) // 2)}
    stream = KeyStream(b"default graph")
    for _ in range(_MATCHINGS):
        degrees = np.bincount(np.array(list(edges)).ravel())
        shuffled = [
            i for i in np.argsort(uniform(stream, robots)).tolist() if degrees[i] < MAX_DEGREE
        ]
        edges |= {(min(p), max(p)) for p in zip(shuffled[::2], shuffled[1::2], strict=False)}
    return edges
