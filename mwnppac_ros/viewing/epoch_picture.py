"""Draw one epoch: the graph, the error by step, and a robot's position beside what it sends."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mwnppac_ros.common import colours
from mwnppac_ros.simulation.in_process import EpochTrace
from mwnppac_ros.viewing import drawing

_AXES = {"x": ("0.0", "-"), "y": ("0.35", "--"), "z": ("0.55", ":")}


def epoch_picture(trace: EpochTrace, suffix: str) -> bytes:
    with drawing.style():
        return drawing.encoded(epoch_figure(trace), suffix)


def epoch_figure(trace: EpochTrace) -> Figure:
    figure = drawing.sheet(9, 7)
    graph, errors, position, sent = np.ravel(figure.subplots(2, 2, height_ratios=(3, 2)))
    _graph(graph, trace)
    _errors(errors, trace)
    _position_and_messages(position, sent, trace)
    for axis in (errors, position, sent):
        axis.set_xlabel("step")
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def _graph(axis: Any, trace: EpochTrace) -> None:
    swarm, flat = trace.swarm, trace.positions[:, :2]
    drawing.ground(axis, trace.positions)
    lines = [flat[list(edge)] for edge in swarm.numbered_edges()]
    axis.add_collection(LineCollection(lines, colors=[colours.EDGE], linewidths=1), autolim=False)
    palette = [colours.colour_of(index) for index in range(len(flat))]
    axis.scatter(*flat.T, s=drawing.dot_area(swarm), c=palette, zorder=3)
    axis.plot(*trace.centroid[:2], "+", color=colours.TRUTH, markersize=12, label="centroid")
    drawing.name_tags(axis, swarm, trace.positions)
    axis.set_title(f"{len(flat):,} robots and {len(lines):,} edges, from above")
    axis.legend(loc="best")


def _errors(axis: Any, trace: EpochTrace) -> None:
    for index, errors in enumerate(np.maximum(trace.errors, drawing.SMALLEST_ERROR).T):
        known = np.isfinite(errors)  # Along a tree, a robot speaks at only some steps.
        axis.plot(
            np.compress(known, trace.steps),
            errors[known],
            color=colours.colour_of(index),
            linewidth=1,
        )
    tolerance = trace.swarm.protocol.tolerance
    axis.axhline(tolerance, color="black", linestyle=":", label="tolerance")
    axis.set(yscale="log", ylabel="error (m)", title="Each robot's state, from the centroid")
    axis.legend(loc="lower left")


def _position_and_messages(left: Any, right: Any, trace: EpochTrace) -> None:
    position, steps = trace.positions[trace.swarm.names.index(trace.sender)], trace.steps[:-1]
    for entry, (name, (colour, dashes)) in enumerate(_AXES.items()):
        look = {"color": colour, "linestyle": dashes, "linewidth": 1.2, "label": name}
        left.plot(steps, np.full(len(steps), position[entry]), **look)
        known = np.isfinite(trace.sent[:, entry])
        marker = "" if known.all() else "o"
        right.plot(np.compress(known, steps), trace.sent[known, entry], marker=marker, **look)
    drawing.plain_title(left, f"Where {trace.sender} is")
    drawing.plain_title(right, f"What {trace.sender} sends to {trace.receiver}")
    left.set_ylabel("position (m)")
    left.margins(y=0.3)
    left.legend(loc="upper right", ncol=3)
    right.set_ylabel("real entries of the message (m)")
    right.yaxis.set_major_formatter("{x:,.10g}")  # A small "1e6" in a corner is easily missed.
