"""The choices that define a run of the algorithm."""

import math
from dataclasses import dataclass
from typing import Literal

Aggregation = Literal["consensus", "tree"]
MASK_SCALES: dict[Aggregation, float] = {"consensus": 1e6, "tree": 1e8}
"""The defaults. A sum does not amplify rounding as the gains do, so its masks can be larger."""
CONSENSUS_ONLY = ("opening", "gains", "directions_per_step", "ring")
"""The settings that must keep their defaults with the tree."""


class _Unset(float):
    """A `mask_scale` that nobody has chosen."""


def chosen_mask_scale(mask_scale: float, aggregation: Aggregation) -> float:
    return MASK_SCALES[aggregation] if isinstance(mask_scale, _Unset) else mask_scale


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to average. The defaults are the private, fast ones."""

    aggregation: Aggregation = "consensus"
    """How masked states are combined: by the paper's weights, or by a sum along a tree."""
    opening: Literal["blind", "paper"] = "blind"
    gains: Literal["accelerated", "paper"] = "accelerated"
    directions_per_step: int | Literal["all"] = 1
    ring: bool | None = None
    """Whether later steps may keep to a ring. By default, with `directions_per_step="all"`."""
    tolerance: float = 1e-4
    mask_scale: float = _Unset(MASK_SCALES["consensus"])
    """By default a hundred times as large with the tree."""
    extent: float = 2e7
    """The largest entry for which the tolerance must hold. The default covers UTM and ECEF."""
    virtual_dimensions: int = 3
    """The paper's d'."""

    def __post_init__(self) -> None:
        if self.aggregation not in MASK_SCALES:
            raise ValueError(f"aggregation is {self.aggregation!r}; use 'consensus' or 'tree'")
        object.__setattr__(self, "mask_scale", chosen_mask_scale(self.mask_scale, self.aggregation))
        for name in CONSENSUS_ONLY if self.aggregation == "tree" else ():
            if getattr(self, name) != getattr(Method, name):
                raise ValueError(f"{name} does not apply to the tree; drop it")
        if self.opening not in ("blind", "paper"):
            raise ValueError(f"opening is {self.opening!r}; use 'blind' or 'paper'")
        if self.gains not in ("accelerated", "paper"):
            raise ValueError(f"gains is {self.gains!r}; use 'accelerated' or 'paper'")
        directions = self.directions_per_step
        if directions != "all" and not (isinstance(directions, int) and directions >= 1):
            raise ValueError(f"directions_per_step is {directions!r}; use 1 or more, or 'all'")
        if self.ring and self.gains == "paper":
            raise ValueError("the paper's gains use every edge; drop ring")
        if not (isinstance(self.virtual_dimensions, int) and self.virtual_dimensions >= 3):
            raise ValueError("virtual_dimensions must be a whole number, 3 or more")
        for name in ("tolerance", "mask_scale", "extent"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be a finite number above zero")

    @property
    def allows_ring(self) -> bool:
        wanted = self.directions_per_step == "all" if self.ring is None else self.ring
        return wanted and self.gains == "accelerated"

    def lifted_size(self, dimensions: int) -> int:
        """Return D = d + d'."""
        return dimensions + self.virtual_dimensions

    def directions(self, dimensions: int) -> int:
        """Return how many directions a step moves besides v_D: from 1 to the period T."""
        period = self.lifted_size(dimensions) - 1
        if self.directions_per_step == "all":
            return period
        if self.directions_per_step > period:
            raise ValueError(f"directions_per_step is above the period, {period}; use 'all'")
        return self.directions_per_step
