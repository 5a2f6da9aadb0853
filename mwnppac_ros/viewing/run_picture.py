"""Draw a run, as a still or an animation: paths, slots, and true and estimated centroids."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from PIL import Image

from mwnppac_ros.common import colours
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.simulation.places import apparent_places
from mwnppac_ros.simulation.scoreboard import History
from mwnppac_ros.viewing import drawing

_MOST_FRAMES = 100
_SHORTEST_FRAME, _LONGEST_FRAME, _LAST_FRAME = 0.1, 0.15, 2.0
"""How long a frame of an animation is shown, s."""
_LEAD_IN = 0.5
"""An animation starts this long before the first centroid, as nothing steers until then, s."""
_FLAT = 0.02
"""Heights that differ by less get no chart, m."""


def run_picture(history: History, suffix: str) -> bytes:
    """Return a file's contents. `history` must hold a frame."""
    with drawing.style():
        run = RunFigure(history)
        return _animation(run) if suffix.lower() == ".gif" else drawing.encoded(run.figure, suffix)


class RunFigure:
    """A map of one moment, at first the last, beside charts of the whole run."""

    def __init__(self, history: History) -> None:
        self._swarm = swarm = history.swarm
        frames = history.frames.items
        start = frames[0].stamp
        self.times: Array = np.array([(frame.stamp - start) / 1e9 for frame in frames])
        self._positions = np.array([frame.positions for frame in frames])
        self._centroids = self._positions.mean(axis=1)
        self._colours = [colours.colour_of(index) for index in range(len(swarm.names))]
        self._edges = np.array(swarm.numbered_edges(), dtype=int).reshape(-1, 2)
        places = [apparent_places(swarm, positions) for positions in self._positions]
        self._slotted = list(places[0])
        self._places = np.array([np.reshape(list(found.values()), (-1, 3)) for found in places])
        self._scores = [
            np.reshape(
                [((s.stamp - start) / 1e9, *s.centroid, s.error) for s in scores.items], (-1, 5)
            )
            for scores in history.scores.values()
        ]
        """For each robot, rows of time, centroid and error."""
        self.first_estimate = min((float(s[0, 0]) for s in self._scores if len(s)), default=0.0)

        self.figure = drawing.sheet(8.6, 4.3)
        tall = bool(np.ptp(self._positions[:, :, 2]) > _FLAT)
        grid = self.figure.add_gridspec(1 + bool(self._slotted) + tall, 2)
        self._map(self.figure.add_subplot(grid[:, 0]))
        self.charts: list[Any] = []
        for row in range(grid.nrows):
            shared = self.charts[0] if row else None
            self.charts.append(self.figure.add_subplot(grid[row, 1], sharex=shared))
            self.charts[-1].tick_params(labelbottom=row == grid.nrows - 1)
        self._chart(tall)
        self.show(len(frames) - 1)

    def show(self, frame: int) -> None:
        """Move the map to a frame."""
        flat, now = self._positions[frame, :, :2], self.times[frame]
        self._paths.set_segments(list(self._positions[: frame + 1, :, :2].swapaxes(0, 1)))
        self._links.set_segments(list(flat[self._edges]))
        self.robots.set_offsets(flat)
        self.slots.set_offsets(self._places[frame, :, :2])
        self.truth.set_data(*self._centroids[: frame + 1, :2].T)
        self.truth.set_markevery([frame])
        known = [rows[rows[:, 0] <= now] for rows in self._scores]
        latest = [rows[-1, 1:3] for rows in known if len(rows)]
        self.estimates.set_offsets(np.reshape(latest, (-1, 2)))
        for tag, position in zip(self._tags, flat, strict=False):
            tag.xy = position
        self._clock.set_text(f"{now:.1f} s")

    @property
    def moving(self) -> list[Any]:
        """What `show` changes, from the bottom layer up."""
        points = [self.slots, self.robots, self.estimates, self.truth]
        return [self._links, self._paths, *points, *self._tags, self._clock]

    def _map(self, axis: Any) -> None:
        swarm, palette, area = self._swarm, self._colours, drawing.dot_area(self._swarm)
        first, goal = self._positions[0], np.reshape(swarm.goal or (), (-1, 3))
        seen = [self._positions.reshape(-1, 3), self._places.reshape(-1, 3), goal]
        drawing.ground(axis, np.concatenate(seen))
        axis.set_title(f"{len(first):,} robots, from above")
        self._links = LineCollection([], colors=[colours.EDGE], linewidths=0.6, label="edge")
        self._paths = LineCollection([], colors=palette, linewidths=1.2, label="path")
        axis.add_collection(self._links, autolim=False)
        axis.add_collection(self._paths, autolim=False)
        for wall in swarm.walls:
            axis.plot(*np.array(wall)[:, :2].T, color=colours.WALL, linewidth=2)
        axis.scatter(*first[:, :2].T, s=area / 5, c=palette)
        if swarm.goal:
            axis.plot(*swarm.goal[:2], "*", color=colours.GOAL, markersize=15, label="goal")
        self.slots = axis.scatter(
            *self._places[0, :, :2].T,
            s=2.6 * area,
            marker="s",
            facecolors="none",
            edgecolors=[palette[index] for index in self._slotted] or "none",
            label="slot" if self._slotted else None,
            zorder=3,
        )
        self.robots = axis.scatter(*first[:, :2].T, s=area, c=palette, zorder=3)
        (self.truth,) = axis.plot(
            [], [], "+--", color=colours.TRUTH, linewidth=0.8, ms=9, label="true centroid", zorder=5
        )
        self.estimates = axis.scatter(
            [],
            [],
            s=90,
            facecolors="none",
            edgecolors=[colours.ESTIMATE],
            label="estimates",
            zorder=4,
        )
        self._tags = drawing.name_tags(axis, swarm, first)
        self._clock = axis.text(0.02, 0.98, "", transform=axis.transAxes, va="top")
        axis.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncol=3, markerscale=0.7)

    def _chart(self, tall: bool) -> None:
        axes = iter(self.charts)
        if self._slotted:
            axis = next(axes)
            apart = np.linalg.norm(self._positions[:, self._slotted] - self._places, axis=2)
            for index, series in zip(self._slotted, apart.T, strict=True):
                axis.plot(self.times, series, color=self._colours[index], linewidth=1)
            axis.set(title="Each robot, from its slot", ylabel="distance (m)")
            axis.set_ylim(bottom=0)
        if tall:
            axis = next(axes)
            for colour, series in zip(self._colours, self._positions[:, :, 2].T, strict=True):
                axis.plot(self.times, series, color=colour, linewidth=1)
            axis.set(title="Height", ylabel="z (m)")
        axis = next(axes)
        axis.set(title="Each robot's estimate, from the true centroid")
        axis.set(xlabel="time (s)", ylabel="error (m)", xlim=(0, max(self.times[-1], 0.1)))
        if not any(map(len, self._scores)):
            axis.text(0.5, 0.5, "no centroid came", transform=axis.transAxes, ha="center")
            return
        for colour, rows in zip(self._colours, self._scores, strict=True):
            errors = np.maximum(rows[:, 4], drawing.SMALLEST_ERROR)
            axis.plot(rows[:, 0], errors, ".", color=colour, markersize=2)
        axis.set_yscale("log")


def _animation(run: RunFigure) -> bytes:
    """Return a GIF that plays in real time, or faster if the run was long."""
    end = float(run.times[-1])
    span = end - min(max(run.first_estimate - _LEAD_IN, 0.0), end)
    count = min(_MOST_FRAMES, int(span / _SHORTEST_FRAME) + 1)
    moments = np.linspace(end, end - span, count)[::-1]
    frames = np.minimum(np.searchsorted(run.times, moments), len(run.times) - 1)
    shown = min(max(span / max(count - 1, 1), _SHORTEST_FRAME), _LONGEST_FRAME)

    # All that stands still is drawn once. One palette for all lets a frame store only its changes.
    canvas: Any = run.figure.canvas
    cursors = [chart.axvline(0, color="black", linewidth=0.8) for chart in run.charts]
    for artist in (*run.moving, *cursors):
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(run.figure.bbox)

    def render(frame: int) -> Image.Image:
        run.show(frame)
        for cursor in cursors:
            cursor.set_xdata([run.times[frame]] * 2)
        canvas.restore_region(background)
        for artist in (*run.moving, *cursors):
            run.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    palette = render(frames[-1]).quantize(96, method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (render(f).quantize(palette=palette, dither=Image.Dither.NONE) for f in frames)
    durations = [round(1000 * seconds) for seconds in [shown] * len(rest) + [_LAST_FRAME]]
    out = BytesIO()
    duration = durations if rest else durations[0]
    first.save(out, "GIF", save_all=True, append_images=rest, duration=duration, loop=0)
    return out.getvalue()
