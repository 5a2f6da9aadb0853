"""Run the algorithm on any vectors, in one process."""

import itertools
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import Edge
from mwnppac_ros.consensus.draws import Entropy, KeyStream
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import grid_for, lift, opening_weights, snap_values
from mwnppac_ros.consensus.planning import plan
from mwnppac_ros.consensus.run import Run

Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True)
class Message(Generic[Name]):
    """What the two ends of an edge know of one message."""

    step: int
    sender: Name
    receiver: Name
    weight: Array
    """The D x D matrix sigma * A."""
    y: Array
    """`weight` times the sender's lifted state."""


@dataclass(frozen=True)
class Average(Generic[Name]):
    """The outcome of `private_average`."""

    estimates: dict[Name, Array]
    steps: int
    """Step 0 included."""
    transcript: list[Message[Name]]
    """Empty unless `record` was set."""


def private_average(
    values: Mapping[Name, ArrayLike],
    edges: Iterable[tuple[Name, Name]],
    method: Method | None = None,
    *,
    trusted: Iterable[tuple[Name, Name]] = (),
    record: bool = False,
    seed: int | None = None,
) -> Average[Name]:
    """Give every agent the mean of `values`, exchanging masked messages along `edges`.

    `trusted` names the edges that get a dense weight under the paper's opening. A `seed` makes
    the masks repeatable and so public: use it for experiments only.
    """
    method = method or Method()
    names = list(values)
    table = _table(values, method.extent)
    pairs, dense = _indexed(edges, names), set(_indexed(trusted, names))
    if not dense <= set(pairs):
        raise ValueError("a trusted edge is not among the edges; add it to them")
    entropy: Entropy = os.urandom if seed is None else KeyStream(f"seed {seed}".encode())

    schedule = plan(len(names), pairs, method, table.shape[1])
    degree = max(Counter(itertools.chain(*pairs)).values())
    grid = grid_for(method, degree, table.shape[1])
    weights = opening_weights(
        method, [entropy] * len(pairs), (1, schedule.size), len(names), [e in dense for e in pairs]
    )
    run = Run(
        openings=dict(zip(pairs, weights[:, 0], strict=True)),
        starts=np.vstack([lift(row[None], method, entropy) for row in snap_values(table, grid)]),
        schedule=schedule,
        grid=grid,
    )
    transcript: list[Message[Name]] = []
    for step, (states, used, sent) in enumerate(run.steps()):
        estimates = states[:, method.virtual_dimensions :]
        if record:
            transcript += [
                Message(step, names[i], names[j], run.weight(step, (i, j)), y)
                for (i, j), y in zip(used, sent, strict=True)
            ]
    return Average(dict(zip(names, estimates, strict=True)), schedule.steps, transcript)


def _table(values: Mapping[Name, ArrayLike], extent: float) -> Array:
    if len(values) < 3:
        raise ValueError("at least three agents are needed: the mean tells two each other's value")
    rows = [np.atleast_1d(np.asarray(value, dtype=np.float64)) for value in values.values()]
    for name, row in zip(values, rows, strict=True):
        if row.ndim != 1 or row.size == 0 or row.shape != rows[0].shape:
            raise ValueError(f"the value of {name!r} must be a vector as long as the others")
        if not np.all(np.abs(row) <= extent):
            raise ValueError(
                f"the value of {name!r} must be finite and within the extent, {extent:g}"
            )
    return np.array(rows)


def _indexed(edges: Iterable[tuple[Name, Name]], names: list[Name]) -> tuple[Edge, ...]:
    index = {name: number for number, name in enumerate(names)}
    pairs = set()
    for a, b in edges:
        if a not in index or b not in index or a == b:
            raise ValueError(f"the edge ({a!r}, {b!r}) must join two different agents with values")
        pairs.add((min(index[a], index[b]), max(index[a], index[b])))
    return tuple(sorted(pairs))
