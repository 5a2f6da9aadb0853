"""Read the record that `commanding/recorder.py` wrote, however it was cut short."""

import json
import math
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from mwnppac_ros.commanding.recorder import FORMAT_VERSION, LONGEST_SILENCE, VERSION_KEY, Entry
from mwnppac_ros.common.errors import Location, file_errors
from mwnppac_ros.common.files import encoding_of
from mwnppac_ros.protocol.orders.states import State

_LONGEST_LINE = 2**21
_LARGEST = 1e9
"""Of a time or a coordinate."""
_NOWHERE = math.nan, math.nan
_DAMAGE = (LookupError, TypeError, ValueError, OverflowError, RecursionError)
_OURS = "Give a file that `mwnppac operator --record` wrote, or the folder of `demo --record`."


class Mark(NamedTuple):
    """An order or a halt, and where the centroid was last seen before it."""

    time: float
    kind: str
    label: str
    x: float
    y: float


@dataclass
class Spell:
    """A time for which a robot was in one state, for one reason."""

    robot: str
    state: State
    why: str
    start: float
    end: float = math.inf


@dataclass
class Record:
    """Times are seconds after `started`."""

    started: datetime
    robots: list[str]
    path: list[tuple[float, float]] = field(default_factory=lambda: [_NOWHERE])
    """Of the centroid, broken by `_NOWHERE` while there was none."""
    marks: list[Mark] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)
    end: float = 0.0
    damaged: list[int] = field(default_factory=list)
    """The numbers of the lines that were left out."""
    _current: dict[str, Spell] = field(default_factory=dict)
    _last_seen: tuple[float, float] = _NOWHERE

    def add(self, entry: Entry) -> None:
        """Raise one of `_DAMAGE` if it is not as the recorder writes it."""
        time = _number(entry["time"], least=self.end)
        if time - self.end > 2 * LONGEST_SILENCE:  # The operator slept, or its disk was full.
            self.path.append(_NOWHERE)
            for spell in list(self._current.values()):
                self._begin(Spell(spell.robot, spell.state, spell.why, time), self.end)
        if "centroid" in entry:
            if entry["centroid"] is not None:
                self._last_seen = _number(entry["centroid"][0]), _number(entry["centroid"][1])
            self.path.append(self._last_seen if entry["centroid"] else _NOWHERE)
        elif "order" in entry and not entry.get("earlier"):
            kind = str(entry["order"]) + " (another operator)" * (entry.get("own") is False)
            self.marks.append(Mark(time, kind, str(entry.get("label", "")), *self._last_seen))
        elif "state" in entry:
            for robot in entry["robots"]:
                self._begin(Spell(str(robot), State(entry["state"]), str(entry["why"]), time), time)
        self.end = time

    def finish(self) -> None:
        self.end += 1  # Or a state that began with the last line would not show.
        for spell in self._current.values():
            spell.end = self.end
        self.spells = [spell for spell in self.spells if spell.start < spell.end]

    def _begin(self, spell: Spell, last_end: float) -> None:
        if spell.robot in self._current:
            self._current[spell.robot].end = last_end
        self._current[spell.robot] = spell
        self.spells.append(spell)


def read_record(path: Path) -> Record:
    with file_errors(path, "read", _OURS):
        with path.open("rb") as raw:
            encoding = encoding_of(raw.read(4))
        with path.open(encoding=encoding, errors="replace") as file:
            lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
            filled = ((n, text) for n, line in lines if (text := line.strip("\ufeff\0\x1a \t\n")))
            record = _begun(path, *next(filled, (1, "")))
            for number, text in filled:
                try:
                    record.add(json.loads(text))
                except _DAMAGE:
                    record.damaged.append(number)
    record.finish()
    return record


def _begun(path: Path, line: int, text: str) -> Record:
    where = Location(path, line)
    try:
        header = json.loads(text)
        if int(header[VERSION_KEY]) <= FORMAT_VERSION:
            started = datetime.fromisoformat(header["started"])
            if started.tzinfo is None or not 1900 < started.year < 9000:
                raise ValueError("started")
            return Record(started, [*map(str, header["robots"])])
    except _DAMAGE:
        raise where.error("is not a folder, and does not begin as a record does", _OURS) from None
    raise where.error(f"this release reads formats up to {FORMAT_VERSION}", "Upgrade mwnppac_ros.")


def _number(value: Any, least: float = -_LARGEST) -> float:
    if not least <= value <= _LARGEST:
        raise ValueError("out of range")
    return float(value)
