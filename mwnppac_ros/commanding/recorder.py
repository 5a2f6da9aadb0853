"""Write what an operator sees to a *record*: the centroid, the orders and the robots' conditions.

A record is a line of JSON for each change. It is only ever added to, so a cut in mid-write costs
no more than the last line. docs/files.md describes it.
"""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mwnppac_ros.commanding.journey import patience_of
from mwnppac_ros.common.errors import Location, writing
from mwnppac_ros.common.files import write_new
from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.protocol.orders.operator import Given, Operator
from mwnppac_ros.protocol.orders.order import Order, Subject, label_of
from mwnppac_ros.protocol.orders.reports import Overview, Report
from mwnppac_ros.protocol.orders.states import State, condition_of
from mwnppac_ros.swarm.model import Swarm

VERSION_KEY, FORMAT_VERSION = "mwnppac_record", 1
LONGEST_SILENCE = 30.0
"""The centroid is written at least this often, which shows that the operator was watching, s."""
_THINNING = 1.0
"""A moving centroid and a stream of goals each get one line in this time, s."""
_MOVED = 0.05
"""In metres, and in radians."""

Entry = dict[str, Any]


class Recorder:
    """Creates the file. `started` is the wall clock's time at `now`, in ISO 8601 with an offset."""

    def __init__(self, path: Path, swarm: Swarm, now: float, started: str) -> None:
        header = {VERSION_KEY: FORMAT_VERSION, "started": started, "robots": swarm.names}
        with writing(path):
            try:
                write_new(path, _lines([header]), mode=0o600)
            except FileExistsError:
                raise Location(path).error(
                    "exists, and a record replaces nothing", "Choose another name."
                ) from None
            self._file = os.open(path, os.O_WRONLY | os.O_APPEND)
        self._path, self._swarm, self._began = path, swarm, now
        self._start_over()

    def look(
        self, operator: Operator, own: Iterable[Given], now: float, *, last: bool = False
    ) -> list[Entry]:
        """Return what has changed, for `write`. `own` are this operator's recent orders."""
        reports = {name: answer.report for name, answer in operator.received.answers.items()}
        orders = [*self._goals([*reports.values()], own, now), *self._stops(reports)]
        # What the first reports hold was in force before.
        earlier: bool = not self._has_heard
        self._has_heard: bool = bool(reports)
        entries = [
            *self._centroid(operator.fresh_overview(now), now, last),
            *(order | {"earlier": True} if earlier else order for order in orders),
            *self._conditions(operator, now),
        ]
        return [{"time": round(now - self._began, 2), **entry} for entry in entries]

    def write(self, entries: Sequence[Entry]) -> str:
        """Add to the file, and wait for the disk. Return why that failed, or an empty string."""
        data, written = _lines(entries).encode(), 0
        try:
            while written < len(data):
                written += os.write(self._file, data[written:])
            if entries:
                os.fsync(self._file)
        except OSError as error:
            self._start_over()
            with suppress(OSError):  # Half a line would spoil the next, once there is room again.
                os.ftruncate(self._file, os.fstat(self._file).st_size - written)
            return f"the record {self._path} has a gap: it cannot be written ({error.strerror})"
        return ""

    def close(self) -> None:
        os.close(self._file)

    def _start_over(self) -> None:
        """Forget what was written, so that the next look gives all that holds then."""
        self._has_heard = False
        self._overview: Overview | None = None
        self._centroid_at = self._goal_at = -math.inf
        self._numbers = dict.fromkeys(Subject, 0)
        self._stops_of: dict[str, set[int]] = {}
        self._stops_seen: set[int] = set()
        self._stops_lifted: set[int] = set()
        self._states: dict[str, tuple[str, str]] = {}

    def _centroid(self, seen: Overview | None, now: float, last: bool) -> Iterator[Entry]:
        before, waited = self._overview, now - self._centroid_at
        changed = (seen is None) != (before is None)
        if seen and before:
            turned = abs(wrap(seen.heading - before.heading))
            changed = max(math.dist(seen.centroid, before.centroid), turned) > _MOVED
        if last or waited >= (_THINNING if changed else LONGEST_SILENCE):
            self._overview, self._centroid_at = seen, now
            heading = {"heading": round(seen.heading, 3)} if seen else {}
            yield {"centroid": seen and _rounded(seen.centroid), **heading}

    def _goals(
        self, reports: Sequence[Report], own: Iterable[Given], now: float
    ) -> Iterator[Entry]:
        """Robots report only the numbers of orders, so what another operator's said is unknown."""
        if not reports or now - self._goal_at < _THINNING:
            return
        news = {}
        for subject in (Subject.GOAL, Subject.YAW, Subject.SHAPE, Subject.ROSTER):
            number, restarted = max((r.numbers[subject], r.restarted) for r in reports)
            # A robot that has restarted may raise its number by itself, to void an old goal.
            if number > self._numbers[subject] and (subject == Subject.ROSTER or not restarted):
                news[number] = "roster" if subject == Subject.ROSTER else "goal"
            self._numbers[subject] = max(self._numbers[subject], number)
        ours = {given.order.number: given.order for given in own}
        for number, kind in sorted(news.items()):
            self._goal_at = now
            details = _details(ours[number]) if number in ours else {}
            yield {"order": kind, "label": label_of(number), "own": number in ours, **details}

    def _stops(self, reports: Mapping[str, Report]) -> Iterator[Entry]:
        """A resume shows only in that a robot has lost its stops."""
        for name, report in reports.items():
            for stop in report.stops:
                if stop.id not in self._stops_seen:
                    self._stops_seen.add(stop.id)
                    kind = {"order": "halt", "robot": name} if stop.is_halt else {"order": "stop"}
                    yield {**kind, "label": label_of(stop.id)}
            held, before = {stop.id for stop in report.stops}, self._stops_of.get(name, set())
            self._stops_of[name] = held
            if not held and (lifted := before - self._stops_lifted):
                self._stops_lifted |= lifted
                yield {"order": "resume", "ends": sorted(map(label_of, lifted))}

    def _conditions(self, operator: Operator, now: float) -> Iterator[Entry]:
        seen, changed = operator.received.recent(now), defaultdict(list)
        for name in self._swarm.names:
            state, _, why = condition_of(seen.get(name))
            # The operator needs a moment to find the robots.
            sought = state is State.MISSING and now - self._began < patience_of(self._swarm)
            if self._states.get(name) != (state, why) and not sought:
                self._states[name] = state, why
                changed[state, why].append(name)
        for (state, why), names in changed.items():
            yield {"robots": names, "state": state, "why": why}


def _details(order: Order) -> Entry:
    goal, kind = order.goal and _rounded(order.goal), "goal" if order.sets_off else "hold"
    yaw = order.yaw and round(order.yaw, 3)
    given = {"order": kind, "goal": goal, "yaw": yaw, "shape": order.shape, "speed": order.speed}
    return {key: value for key, value in given.items() if value is not None}


def _rounded(point: Sequence[float | None]) -> list[float | None]:
    return [value and round(value, 3) for value in point]


def _lines(entries: Iterable[Entry]) -> str:
    return "".join(json.dumps(e, ensure_ascii=False, separators=(",", ":")) + "\n" for e in entries)
