"""The page's texts, as HTML. Whatever comes from a file or a robot goes through `text`."""

import html
import math
import re
from collections.abc import Iterable, Sequence

from mwnppac_ros.audit.perspective import Perspective
from mwnppac_ros.common import colours
from mwnppac_ros.common.errors import printable
from mwnppac_ros.protocol.orders.states import State
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.viewing.live.moment import Moment

MOST_LISTED = 30
"""A larger swarm gets no names in the picture, and cannot be seen as one of its robots."""
_MESSAGES_SHOWN = 6
_EXPOSED = 100.0
"""As `mwnppac audit` has it, m."""

STYLE = """<style>
.card {padding: 2px 10px 4px; font-size: 12.5px; line-height: 1.4; overflow-wrap: anywhere}
.card h2 {font-size: 16px; margin: 4px 0 2px}
.card h3 {font-size: 12.5px; margin: 8px 0 1px}
.card p {margin: 2px 0; color: #565f6b}
.card code {font-size: 11.5px}
.card table {width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums}
.card th {font-weight: 400; color: #565f6b; border-bottom: 1px solid #dde1e6}
.card th, .card td {padding: 1px 0 1px 8px; text-align: right}
.card th:first-child, .card td:first-child {padding-left: 0; text-align: left}
.card .note {padding: 6px 9px; margin: 0 0 2px; border-radius: 5px; color: #20262e}
.card .info {background: #e7f1fb}
.card .refusal {background: #fdeaea}
</style>"""

_WITHOUT = {
    "fixed": "the whole swarm pauses until it is back, since a centroid of the others would give "
    "its position away.",
    "elastic": "the others go on without it. From the centroids before and after, each of them "
    "can work out its position and its slot.",
    "stand_in": "the others go on, as if it stood at its place. Turns and changes of shape wait "
    "until it is back there, since they would give its slot away.",
}


def text(words: str) -> str:
    return html.escape(printable(words))


def _prose(words: str) -> str:
    """Robots' reasons and errors put the names of keys between backticks."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", text(words))


def length(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.0f} km"
    return f"{metres:,.2f} m" if metres >= 0.01 else f"{metres:.0e} m"


def headline(moment: Moment) -> str:
    """Say what the swarm is doing."""
    hint = "Click the floor to set the goal. Drag to look around."
    if goal := moment.target.goal:
        yaw = round(math.degrees(moment.target.yaw))
        hint = f"Goal ({goal[0]:.2f}, {goal[1]:.2f}), heading {yaw}°. Click the floor to move it."
    return _card([f"<h2>{text(moment.leg or _doing(moment))}</h2><p>{hint}</p>"])


def notes(swarm: Swarm, moment: Moment, refusal: str) -> str:
    """Say what follows from a robot being out, and why the last order failed."""
    parts = []
    if moment.out:
        roster = swarm.protocol.roster
        parts.append(
            f'<p class="note info"><b>Out: {text(", ".join(sorted(moment.out)))}.</b> Its process '
            f"has ended. With <code>roster: {roster}</code>, {_WITHOUT[roster]}</p>"
        )
    if refusal:
        parts.append(f'<p class="note refusal" role="alert">{_prose(refusal)}</p>')
    return _card(parts) if parts else ""


def overview(swarm: Swarm, moment: Moment) -> str:
    """What only the simulator knows: every robot, beside the truth."""
    rows, whys = [], dict[str, list[str]]()
    for name in swarm.names[:MOST_LISTED]:
        condition, centroid = moment.conditions.get(name), moment.centroids.get(name)
        state = "out" if name in moment.out else condition.state if condition else "starting"
        said = f"({centroid[0]:.3f}, {centroid[1]:.3f})" if centroid else "none"
        rows.append((_robot(swarm, name), state, said))
        if condition and condition.why and name not in moment.out:
            whys.setdefault(condition.why, []).append(name)
    legend = [
        ("◎", colours.GOAL, "goal"),
        ("+", colours.TRUTH, "true centroid"),
        ("○", colours.ESTIMATE, "the robots' centroids"),
        ("○", colours.colour_of(0), "a robot's place"),
        ("―", colours.EDGE, "edge"),
    ]
    return _card(
        [
            _table(("robot", "state", "its centroid (m)"), rows),
            f"<p>{moment.rate:.0f} centroids a second, {moment.collisions} collisions</p>",
            *(f"<p><b>{text(', '.join(who))}:</b> {_prose(why)}</p>" for why, who in whys.items()),
            "<h3>In the picture</h3><p>",
            " &ensp;".join(f"{_tinted(mark, tint)}&nbsp;{what}" for mark, tint, what in legend),
            "</p><p>You see every robot because this is a simulation. No robot is told where "
            "another is. Choose one under <b>See as</b> to see what it does know.</p>",
        ]
    )


def insight(swarm: Swarm, viewer: str, seen: Perspective | None) -> str:
    """What one robot received in an epoch, and how little follows from it."""
    name = text(viewer)
    if seen is None:
        return _card([f"<p>Waiting for an epoch in which {name} takes part.</p>"])
    messages = [
        (_robot(swarm, m.sender), str(m.step), *(f"{value:,.0f}" for value in m.y))
        for m in seen.received[:_MESSAGES_SHOWN]
    ]
    guesses = [
        (
            _robot(swarm, other),
            "no estimate" if guess.position is None else f"<b>{length(guess.error)}</b>",
            length(guess.centroid_error),
        )
        for other, guess in seen.guesses.items()
    ]
    exposed = ", ".join(other for other, guess in seen.guesses.items() if guess.error < _EXPOSED)
    return _card(
        [
            f"<h3>What {name} received in epoch {seen.epoch:,}</h3>",
            _table(("from", "step", "x", "y", "z"), messages),
            f"<p>The first {len(messages)} of {len(seen.received):,} masked messages.</p>",
            f"<h3>How far off {name}'s best estimate of each robot is</h3>",
            _table(("robot", "from the messages", "guessing the centroid"), guesses),
            f'<p class="note refusal">This file exposes {text(exposed)}.</p>' if exposed else "",
            "<p>This is the attack of <code>mwnppac audit</code>, and dashes point to its results. "
            "Masks hide nothing from a laser, or from a guess at the shape.</p>",
        ]
    )


def _doing(moment: Moment) -> str:
    states = {condition.state for condition in moment.conditions.values()}
    if State.STOPPED in states:
        return "Stopped"
    if State.RUNNING not in states:
        return "Waiting for robots"
    return "Arrived" if moment.arrived else "On the way" if moment.places else "Running"


def _card(parts: Iterable[str]) -> str:
    return f'<div class="card">{"".join(parts)}</div>'


def _tinted(mark: str, colour: colours.Colour) -> str:
    return f'<b style="color: #{bytes(round(255 * part) for part in colour).hex()}">{mark}</b>'


def _robot(swarm: Swarm, name: str) -> str:
    return f"{_tinted('●', colours.colour_of(swarm.names.index(name)))} {text(name)}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"

    return f"<table>{row('th', header)}{''.join(row('td', cells) for cells in rows)}</table>"
