"""What the pictures of a swarm share. They need no display."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.swarm.model import Swarm

MOST_NAMED = 30
"""In a larger swarm, names would hide the robots."""
SMALLEST_ERROR = 1e-16
"""A logarithmic axis shows an error of zero as this, m."""


@contextmanager
def style() -> Iterator[None]:
    """Set aside the user's matplotlibrc, which could hand robots' names to TeX."""
    ours = {"font.size": 9, "axes.titlesize": 10, "legend.fontsize": 8, "legend.frameon": False}
    with matplotlib.style.context(["default", ours]):
        yield


def sheet(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain_title(axis: Any, text: str) -> None:
    """Set a title that may hold a user's words, in which `$` starts no formula."""
    # Not `wrap=True`, which measures the text as a formula whatever `parse_math` says.
    axis.set_title(textwrap.fill(printable(text), 45), parse_math=False)


def ground(axis: Any, points: Array) -> None:
    """Make `axis` a square map, seen from above, that holds `points` with room for names."""
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    (x, y), reach = (low + high) / 2, max(0.6 * float(np.max(high - low)), 0.25)
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axis.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))


def name_tags(axis: Any, swarm: Swarm, positions: Array) -> list[Any]:
    """Write each robot's name beside it. Set a tag's `xy` to move it."""
    if len(swarm.names) > MOST_NAMED:
        return []
    options = {"xytext": (6, 6), "textcoords": "offset points", "parse_math": False, "zorder": 6}
    return [
        axis.annotate(printable(name), position[:2], in_layout=False, **options)
        for name, position in zip(swarm.names, positions, strict=True)
    ]


def dot_area(swarm: Swarm) -> float:
    """Return the size of a robot on a map, in square points."""
    return min(60.0, max(4.0, 1500 / len(swarm.names)))


def encoded(figure: Figure, suffix: str) -> bytes:
    """Return the contents of a .png, .svg or .pdf file."""
    out = BytesIO()
    figure.savefig(out, format=suffix.lower().lstrip("."))
    return out.getvalue()
