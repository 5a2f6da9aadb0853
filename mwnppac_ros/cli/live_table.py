"""The demo's table: redrawn in place on a terminal, and a line now and then anywhere else."""

import math
import os
import shutil
import sys
import tempfile
from typing import TextIO

from mwnppac_ros.cli.output import can_redraw, point, table
from mwnppac_ros.robot.order_log import TOOK
from mwnppac_ros.simulation.scoreboard import Scoreboard

_REDRAW_PERIOD, _LINE_PERIOD = 0.25, 2.0


class LiveTable:
    """Shows a scoreboard, with whatever is written to `log` above it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._redraws = can_redraw(stream)
        # A file and not a pipe: a robot must never block, or die, because nobody reads its log.
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (see `close`)
        self.log = self._file.fileno()
        self.footer = ""
        """A line that a terminal keeps in sight."""
        self._passed_on = 0
        self._lines = 0
        self._shown = -math.inf

    def close(self) -> None:
        self._file.close()

    def say(self, line: str) -> None:
        """Put a line above the table. Any thread may call this."""
        os.write(self.log, f"{line}\n".encode())

    def show(self, board: Scoreboard, now: float, *, final: bool = False) -> None:
        if not final and now - self._shown < (_REDRAW_PERIOD if self._redraws else _LINE_PERIOD):
            return
        self._shown = now
        if self._lines:
            self._stream.write(f"\x1b[{self._lines}F\x1b[J")
            self._stream.flush()
        self._pass_on_logs()
        lines = [final_table(board, now) if final else _summary(board, board.recent_rate(now))]
        if self._redraws and not final:  # Lines that wrap or scroll away could not be erased.
            lines += ["", *_robots(board).splitlines()]
            lines += ["", self.footer] if self.footer else []
            size = shutil.get_terminal_size()
            lines = [line[: size.columns - 1] for line in lines[: max(1, size.lines - 2)]]
            self._lines = len(lines)
        print("\n".join(lines), file=self._stream, flush=True)

    def _pass_on_logs(self) -> None:
        data = os.pread(self.log, 2**20, self._passed_on)
        data = data[: data.rfind(b"\n") + 1]
        self._passed_on += len(data)
        lines = data.decode(errors="replace").splitlines(keepends=True)
        shown = "".join(line for line in lines if TOOK not in line)  # Every robot would say it.
        print(shown, end="", file=sys.stderr, flush=True)


def final_table(board: Scoreboard, now: float) -> str:
    return f"{_summary(board, board.rate(now))}\n\n{_robots(board)}"


def _summary(board: Scoreboard, rate: float) -> str:
    if board.started is None:
        return (
            f"starting: {len(board.estimates)} of {len(board.swarm.robots)} robots have a centroid"
        )
    epoch = max(estimate.epoch for estimate in board.estimates.values())
    text = f"epoch {epoch}   {rate:.1f} a second   worst error {board.worst_error:.1e} m"
    if distances := board.distances():
        text += (
            f"   {_label(board)} {max(distances.values()):.2f} m   collisions {board.collisions}"
        )
    if board.ordered and board.positions is not None:
        text += f"   at {point(board.positions.mean(axis=0), 2)}"
    return text


def _label(board: Scoreboard) -> str:
    """An order is sealed, so how far its goal is cannot be shown."""
    return "off slot" if board.ordered else "to go"


def _robots(board: Scoreboard) -> str:
    distances, rows = board.distances(), []
    for index, name in enumerate(board.swarm.names):
        estimate = board.estimates.get(name)
        rows.append(
            (
                name,
                "-" if board.positions is None else point(board.positions[index], 2),
                point(estimate.centroid) if estimate else "-",
                f"{board.errors[name]:.1e}" if name in board.errors else "-",
                f"{distances[name]:.3f}" if name in distances else "-",
            )
        )
    header = "robot", "position (m)", "its centroid (m)", "error (m)", f"{_label(board)} (m)"
    return table(header, rows)
