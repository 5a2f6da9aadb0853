"""Draw an operator's record: the centroid's path, the orders, and each robot's states."""

import textwrap
from collections import defaultdict
from datetime import timedelta
from typing import Any

import matplotlib.dates
import numpy as np

from mwnppac_ros.common import colours
from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.words import listed
from mwnppac_ros.protocol.orders.states import Condition, State
from mwnppac_ros.viewing import drawing
from mwnppac_ros.viewing.record_reader import Record, Spell

dates: Any = matplotlib.dates  # It has no types.
_DAY = 86_400
_FEW = 10
"""So many reasons are listed, and so many orders of a kind get their labels."""
_COLUMNS = 2000
"""The states are drawn to so many steps of time, which is finer than the picture."""
_STATES = {
    State.RUNNING: "#b7dfb0",
    State.STOPPED: "#8fb8de",
    State.RETURNING: "#17becf",
    State.WAITING: "#ffd24d",
    State.NOT_STEERING: "#ff7f0e",
    State.NO_POSE: "#d62728",
    State.MISMATCH: "#9467bd",
    State.MISSING: "#999999",
}
"""Their colours. Each is drawn over those before it, so that a brief fault shows."""


def record_picture(record: Record, suffix: str) -> bytes:
    with drawing.style():
        return drawing.encoded(record_figure(record), suffix)


def record_figure(record: Record) -> Any:
    heights = 1.5, 0.4 + 0.2 * min(len(record.robots), drawing.MOST_NAMED)
    figure: Any = drawing.sheet(11.5, 5.5 + sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=[4.2, 1.3 + sum(heights)])
    ground, text = top.subplots(1, 2, width_ratios=[2, 3])
    orders, states = bottom.subplots(2, sharex=True, height_ratios=heights)
    _path(ground, record)
    _marks(orders, ground, record)
    _states(states, record)
    _reasons(text, states, record)
    zone = record.started.tzinfo
    states.xaxis.set_major_locator(ticks := dates.AutoDateLocator(zone))
    states.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks, zone))
    states.set(xlim=_days(record, [0, max(record.end, 5)]), xlabel=f"time ({zone})")
    return figure


def _days(record: Record, seconds: Any) -> Any:
    """Return times as matplotlib counts them."""
    return dates.date2num(record.started) + np.asarray(seconds) / _DAY


def _path(axis: Any, record: Record) -> None:
    path = np.array(record.path)
    known = path[np.isfinite(path[:, 0])]
    drawing.ground(axis, known if len(known) else np.zeros((1, 2)))
    axis.set_title("The centroid, from above" if len(known) else "No centroid came")
    axis.plot(*path.T, color=colours.TRUTH, linewidth=0.8)
    for word, point, up in zip(("start", "end"), [*known[:1], *known[-1:]], (6, -12), strict=False):
        axis.annotate(word, point, xytext=(4, up), textcoords="offset points")


def _marks(axis: Any, ground: Any, record: Record) -> None:
    """Mark each order at its time, and on the map where the centroid was then."""
    kinds = list(dict.fromkeys(mark.kind for mark in record.marks))[:_FEW]
    for row, kind in enumerate(kinds):
        marks = [mark for mark in record.marks if mark.kind == kind]
        many, times = len(marks) > 20 * _FEW, _days(record, [mark.time for mark in marks])
        size = {"markersize": 1, "zorder": 1, "rasterized": True} if many else {"markersize": 5}
        style = {"color": colours.colour_of(row), "marker": "osD^vP"[row % 6], "ls": "", **size}
        axis.plot(times, [row] * len(marks), **style)
        ground.plot([mark.x for mark in marks], [mark.y for mark in marks], **style)
        for mark, time in zip(marks, times, strict=True) if len(marks) <= _FEW else ():
            label = f"  {printable(mark.label[:8])}"
            axis.text(time, row, label, fontsize=7, va="center", parse_math=False, clip_on=True)
    axis.set_yticks(range(len(kinds)), [printable(kind[:40]) for kind in kinds], parse_math=False)
    axis.set(title="Orders and halts" if kinds else "No orders", ylim=(len(kinds), -1))


def _rows(record: Record) -> dict[str, int]:
    """Give each robot a row, or in a large swarm those that were not running for longest."""
    idle: dict[str, float] = defaultdict(float)
    for spell in record.spells:
        idle[spell.robot] += (spell.end - spell.start) * (spell.state != State.RUNNING)
    worst = sorted(record.robots, key=lambda name: -idle[name])[: drawing.MOST_NAMED]
    return {name: row for row, name in enumerate(sorted(worst, key=record.robots.index))}


def _states(axis: Any, record: Record) -> None:
    rows, step = _rows(record), max(record.end, 1) / _COLUMNS
    held: dict[tuple[str, int], Any] = defaultdict(lambda: np.zeros(_COLUMNS + 3, int))
    for spell in record.spells:
        if spell.robot in rows:
            columns = slice(int(spell.start / step), int(spell.end / step) + 2)
            held[spell.state, rows[spell.robot]][columns] = 1
    for state, colour in _STATES.items():
        for number, row in enumerate(row for row in rows.values() if (state, row) in held):
            edges = np.flatnonzero(np.diff(held[state, row], prepend=0)).reshape(-1, 2) * step
            bars = np.column_stack([_days(record, edges[:, 0]), np.diff(edges) / _DAY])
            axis.broken_barh(bars, (row - 0.4, 0.8), fc=colour, label=None if number else state)
    axis.set_yticks(range(len(rows)), [printable(name[:64]) for name in rows], parse_math=False)
    some = f"The {len(rows)} robots that ran least, of {len(record.robots):,}"
    axis.set(title=some if len(rows) < len(record.robots) else "Robots", ylim=(len(rows), -1))
    if held:
        axis.figure.legend(loc="outside lower center", ncols=len(_STATES))


def _reasons(axis: Any, states: Any, record: Record) -> None:
    """List those that lasted longest, and write their numbers where each robot first had them."""
    found: dict[tuple[str, str], list[Spell]] = defaultdict(list)
    for spell in record.spells:
        if spell.why:
            found[spell.state, spell.why].append(spell)
    longest = sorted(found.values(), key=lambda spells: sum(s.start - s.end for s in spells))
    rows, lines = _rows(record), []
    for number, spells in enumerate(sorted(longest[:_FEW], key=lambda s: s[0].start), 1):
        first = spells[0]
        starts = {spell.robot: spell.start for spell in reversed(spells)}
        for name in starts.keys() & rows.keys():
            states.text(_days(record, starts[name]), rows[name], number, fontsize=7, va="center")
        when = f"{record.started + timedelta(seconds=first.start):%H:%M:%S}"
        when += " and later" * (len(spells) > len(starts))
        who, condition = listed(sorted(starts), 4), Condition(first.state, None, first.why)
        line = f"{number}. {when}, {who}: {condition}"
        lines.append(textwrap.fill(printable(line), 105, subsequent_indent="    ", max_lines=3))
    if len(found) > _FEW:
        lines.append(f"The file has {len(found) - _FEW:,} more, which lasted less long.")
    axis.set_axis_off()
    axis.set_title("Reasons" if found else "", loc="left")
    axis.text(0, 1, "\n".join(lines), fontsize=8, va="top", parse_math=False, in_layout=False)
