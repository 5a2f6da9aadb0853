"""What a swarm file says under `protocol`. Each field is a key, with its default and meaning."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

from mwnppac_ros.consensus.method import Aggregation, Method, chosen_mask_scale
from mwnppac_ros.swarm.fields import Choice, Flag, ListOf, Number, OrWord, key
from mwnppac_ros.swarm.names import NAME

MIN_ROBOTS = 3
MAX_ROBOTS = 2000

NamedEdge = tuple[str, str]
EDGES = ListOf(ListOf(NAME, "[r1, r2]", length=2), "[[r1, r2], [r2, r3]]")


@dataclass(frozen=True, kw_only=True)
class ProtocolSettings:
    """How the centroid is computed. Every robot must have the same."""

    aggregation: Aggregation = key(
        Choice("consensus", "tree"),
        Method.aggregation,
        "How the robots combine their masked positions. `consensus` uses the paper's weights. "
        "`tree` adds them up along a tree, which takes far fewer messages: use it on hardware.",
    )
    opening: Literal["blind", "paper"] = key(
        Choice("blind", "paper"),
        Method.opening,
        "How positions are masked in the first step of each epoch. `blind` adds large secret "
        "masks. `paper` is the paper's own first step, which lets a neighbour find a robot's "
        "position: use it only to study the paper.",
    )
    trusted: tuple[NamedEdge, ...] = key(
        EDGES,
        (),
        "With `opening: paper`, the edges whose ends trust each other. The two ends of such an "
        "edge can read each other's position.",
    )
    gains: Literal["accelerated", "paper"] = key(
        Choice("accelerated", "paper"),
        Method.gains,
        "How far each step of `aggregation: consensus` moves the states. `accelerated` needs few "
        "steps. `paper` keeps to the paper's bound, and needs thousands.",
    )
    directions_per_step: int | Literal["all"] = key(
        OrWord(Number(1, 100, whole=True), "all"),
        Method.directions_per_step,
        "With `aggregation: consensus`, how many directions of the state one step averages: from "
        "1, as in the paper, to `virtual_dimensions` + 2, or `all`. More is faster and reveals "
        "nothing more.",
    )
    ring: bool | None = key(
        Flag(),
        None,
        "With `aggregation: consensus`, send the steps after the first only round a ring through "
        "all robots, unless that takes more steps. Default: on with `directions_per_step: all`.",
    )
    links: str = key(
        Choice("sealed", "clear"),
        "sealed",
        "Whether messages between neighbours are encrypted. With `clear`, anyone on the network "
        "can work out every position.",
    )
    tolerance: float = key(
        Number(1e-12, 1e3),
        Method.tolerance,
        "The largest error that a published centroid may have, m.",
    )
    rate: float = key(
        Number(0.001, 10_000), 10.0, "The most centroids that the swarm computes in a second."
    )
    roster: str = key(
        Choice("fixed", "stand_in", "elastic"),
        "fixed",
        "What the swarm does when a robot is missing. `fixed` waits for it. `stand_in` goes on, "
        "and counts it at its place in the formation. `elastic` goes on without it, which tells "
        "the others where it was.",
    )
    wait: float | None = key(
        Number(0.5, 3600),
        None,
        "How long a robot may be silent before the swarm counts it as missing, s. Default: 1.5.",
    )
    start_wait: float = key(
        Number(0, 3600),
        15.0,
        "How long a swarm that can go on without a robot waits for late ones when it starts, s.",
    )
    quorum: int | None = key(
        Number(MIN_ROBOTS, MAX_ROBOTS, whole=True),
        None,
        "The fewest robots with which a swarm goes on by itself, if its `roster` is not `fixed`. "
        "Default: a majority, and at least 3.",
    )
    steps_per_tick: int | Literal["all"] = key(
        OrWord(Number(1, 1e6, whole=True), "all"),
        "all",
        "With `aggregation: consensus`, how many steps the robots may take on one tick of the "
        "step clock. With `all`, one tick starts a whole epoch.",
    )
    mask_scale: float = key(
        Number(1e-6, 1e12),
        Method.mask_scale,
        "The size of the random masks, m. Larger masks hide a parked robot for longer, and need a "
        "larger `tolerance`. With `aggregation: tree` the default is 1e8.",
    )
    extent: float = key(
        Number(1, 1e9),
        Method.extent,
        "The largest coordinate that a position may have, m. A robot beyond it counts as missing.",
    )
    virtual_dimensions: int = key(
        Number(3, 30, whole=True),
        Method.virtual_dimensions,
        "How many random entries a robot puts in front of its position before masking it. The "
        "paper calls this d'.",
    )

    def __post_init__(self) -> None:
        chosen = chosen_mask_scale(self.mask_scale, self.aggregation)
        object.__setattr__(self, "mask_scale", chosen)

    @cached_property
    def method(self) -> Method:
        return Method(**{field.name: getattr(self, field.name) for field in fields(Method)})
