"""Draw the paper's figures. Matplotlib is loaded only to draw, and needs no display."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.paper.results import (
    CURIOUS,
    PARTNER,
    REAL,
    SIGMA,
    STARTS,
    Reproduction,
    settling_step,
)
from mwnppac_ros.viewing.drawing import sheet

_COINCIDING_STEPS = 6
_MESSAGE_STEPS = 60


def relation(paper: Reproduction) -> Figure:
    figure, axes = _sheet("Without lifting, a message ties a state to a plane", 1, 1, width=6.5)
    axis, (a, b, c) = axes[0, 0], paper.relation
    states = STARTS[:, REAL]
    across = np.array([-1.0, 1.0])
    for agent, (state, value) in enumerate(zip(states, paper.related, strict=True)):
        # The first two coefficients are opposite, so each plane is a line in these axes.
        axis.plot(across, (value - (a - b) / 2 * across) / c, color=f"C{agent}", linewidth=1)
        axis.plot(state[0] - state[1], state[2], "o", color=f"C{agent}", label=f"agent {agent + 1}")
    axis.set(xlabel="$x_{j1} - x_{j2}$", ylabel="$x_{j3}$")
    axis.set_title("lines: what a neighbour learns; dots: the true states", fontsize=10)
    _legend(figure, axis)
    return figure


def clusters(paper: Reproduction) -> Figure:
    figure, axes = _sheet("A fixed semi-definite weight gives cluster consensus only", 1, 4)
    states = paper.clusters
    series = [*np.moveaxis(states, 2, 0), states[:, :, 0] + states[:, :, 1]]
    names = ["$x_{i1}$", "$x_{i2}$", "$x_{i3}$", "$x_{i1} + x_{i2}$"]
    for axis, values, name in zip(axes[0], series, names, strict=True):
        _agents(axis, values, name)
    _legend(figure, axes[0, 0])
    return figure


def states(paper: Reproduction) -> Figure:
    figure, axes = _sheet("Algorithm 1 takes the real states to their average", 1, 3)
    played = paper.played.states
    for axis, entry in zip(axes[0], range(3, 6), strict=True):
        _agents(axis, played[: settling_step(played, 1e-3), :, entry], f"$x_{{i{entry + 1}}}$")
        axis.set_xscale("symlog", linthresh=1, linscale=0.4)
        axis.set_xlim(left=0)
    _legend(figure, axes[0, 0])
    return figure


def messages(paper: Reproduction) -> Figure:
    figure, axes = _sheet("Agent 3's state, and what it sends to agent 2", 2, 3)
    sent = paper.played.messages[PARTNER, CURIOUS][:_MESSAGE_STEPS] / SIGMA
    own = paper.played.states[:_MESSAGE_STEPS, PARTNER]
    for (above, below), entry in zip(axes.T, range(3, 6), strict=True):
        above.plot(own[:, entry], color=f"C{PARTNER}")
        above.set_title(f"$[x_3]_{entry + 1}$")
        below.plot(sent[:, entry], color="black", linewidth=0.8)
        below.set(title=f"$[y_{{3 \\rightarrow 2}}]_{entry + 1}$", xlabel="step $k$")
    return figure


def coincide_real(paper: Reproduction) -> Figure:
    return _coincide(paper, "real", range(3, 6))


def coincide_virtual(paper: Reproduction) -> Figure:
    return _coincide(paper, "virtual", range(3))


FIGURES: dict[str, Callable[[Reproduction], Figure]] = {
    f"{draw.__name__}.png": draw
    for draw in (relation, clusters, states, messages, coincide_real, coincide_virtual)
}


def _coincide(paper: Reproduction, kind: str, entries: range) -> Figure:
    figure, axes = _sheet(f"Two initial conditions coincide from step 1: {kind} states", 3, 3)
    first, second = (run.states[:_COINCIDING_STEPS] for run in (paper.played, paper.other_played))
    for column, entry in zip(axes.T, entries, strict=True):
        plain, barred = f"x_{{i{entry + 1}}}", rf"\bar{{x}}_{{i{entry + 1}}}"
        panels = {plain: first, barred: second, f"{barred} - {plain}": second - first}
        for axis, (name, values) in zip(column, panels.items(), strict=True):
            _agents(axis, values[:, :, entry], f"${name}$", average=False)
    _legend(figure, axes[0, 0])
    return figure


def _sheet(title: str, rows: int, columns: int, width: float = 10) -> tuple[Figure, Any]:
    figure = sheet(width, 1.3 + 2.4 * rows)
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False)


def _agents(axis: Any, values: Array, title: str, *, average: bool = True) -> None:
    for agent, series in enumerate(values.T):
        axis.plot(series, color=f"C{agent}", label=f"agent {agent + 1}")
    if average:
        axis.axhline(values[0].mean(), color="black", linestyle=":", label="average")
    axis.set(title=title, xlabel="step $k$")


def _legend(figure: Figure, axis: Any) -> None:
    handles, labels = axis.get_legend_handles_labels()
    figure.axes[-1].legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5))
