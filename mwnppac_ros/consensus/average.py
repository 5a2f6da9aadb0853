"""Run the algorithm on any vectors, in one process."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.draws import Entropy, KeyStream
from mwnppac_ros.consensus.lifted_state import LiftedState
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import lift, opening_weight
from mwnppac_ros.consensus.planning import plan
from mwnppac_ros.consensus.schedule import Edge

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
    openings: list[dict[int, Array]] = [{} for _ in names]
    for i, j in pairs:
        openings[i][j] = openings[j][i] = opening_weight(
            method, entropy, shape=(1, schedule.size), robots=len(names), trusted=(i, j) in dense
        )
    states = [
        LiftedState(
            index=i, state=lift(row[None], method, entropy), openings=openings[i], schedule=schedule
        )
        for i, row in enumerate(table)
    ]
    transcript = [
        Message(step, names[i], names[j], states[i].weight(j)[0], y[0])
        for step, sent in enumerate(lock_step(states))
        if record
        for (i, j), y in sent.items()
    ]
    estimates = [lifted.state[0, method.virtual_dimensions :] for lifted in states]
    return Average(dict(zip(names, estimates, strict=True)), schedule.steps, transcript)


def lock_step(states: Sequence[LiftedState]) -> Iterator[dict[Edge, Array]]:
    """Run an epoch. Yield each step's messages by (sender, receiver) before they are applied."""
    while not states[0].done:
        sent = {
            (i, j): y
            for i, lifted in enumerate(states)
            for j, y in zip(lifted.neighbours, lifted.messages(), strict=True)
        }
        yield sent
        for i, lifted in enumerate(states):
            lifted.advance(np.array([sent[j, i] for j in lifted.neighbours]))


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
