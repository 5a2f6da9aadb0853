"""What a swarm file says of the user's own averages. Each field is a key."""

import re
from dataclasses import dataclass
from functools import cached_property

from mwnppac_ros.common.errors import Location
from mwnppac_ros.swarm.document import Node
from mwnppac_ros.swarm.fields import MappingOf, Number, Schema, Section, Text, key
from mwnppac_ros.swarm.names import TOPIC

MAX_AVERAGES = 16
MAX_SIZE = 36
"""A pose's covariance."""
ROOM = 8
"""How many numbers an average has room for if the file gives no `size`."""

Step = str | int | slice
"""One step of a field's path: a name, an index or a range."""

_WORD = r"[A-Za-z][A-Za-z0-9_]*"
_PART = rf"{_WORD}(\[(-?[0-9]{{1,9}}|(-?[0-9]{{1,9}})?:(-?[0-9]{{1,9}})?)\])?"
_FIELD = Text(
    rf"{_PART}(\.{_PART})*",
    "Write names joined by '.', as in `twist.linear`. An array's name may end in [2] or [0:3]; "
    "put that in quotes.",
)
_NAME = Text(
    r"[A-Za-z][A-Za-z0-9_]{0,31}",
    "It names a topic, so use up to 32 letters, digits and '_', starting with a letter.",
)
_EXAMPLE = "charge: {topic: battery_state, field: percentage}"


@dataclass(frozen=True, kw_only=True)
class AverageSettings:
    """Where each robot takes one of the user's values from."""

    topic: str = key(
        TOPIC,
        None,
        "The topic from which each robot takes its value. It is in the robot's namespace unless "
        "it starts with '/'. Required.",
    )
    field: str | None = key(
        _FIELD,
        None,
        "Where the value is in the message, such as `twist.linear` or `ranges[0:3]`. Default: "
        "`data`, or with no such field the whole message.",
    )
    size: int | None = key(
        Number(1, MAX_SIZE, whole=True),
        None,
        f"How many numbers the value has. Default: as many as all robots have, up to {ROOM}.",
    )
    timeout: float | None = key(
        Number(0.05, 1e6),
        None,
        "The average is withheld if a robot's value is older than this, s. Default: 3, or for a "
        "latched value as long as its publisher lives.",
    )
    tolerance: float | None = key(
        Number(1e-30, 1e30),
        None,
        "The largest error that the average may have, in the value's own unit. Default: "
        "`protocol.tolerance`.",
    )

    @property
    def room(self) -> int:
        """How many numbers an epoch carries for it."""
        return self.size or ROOM

    @cached_property
    def path(self) -> tuple[Step, ...]:
        steps: list[Step] = []
        for name, inside in re.findall(rf"({_WORD})|\[(.*?)\]", self.field or ""):
            if ":" in inside:
                steps.append(slice(*(int(end) if end else None for end in inside.split(":"))))
            else:
                steps.append(name or int(inside))
        return tuple(steps)


class AveragesSection:
    """Reads the section `averages`. An empty one counts as left out."""

    _MAPPING = MappingOf(_NAME, Section(AverageSettings), _EXAMPLE)

    def read(self, node: Node, location: Location) -> dict[str, AverageSettings] | None:
        averages: dict[str, AverageSettings] = self._MAPPING.read(node, location)
        if len(averages) > MAX_AVERAGES:
            raise location.error(
                f"more than the limit of {MAX_AVERAGES} are listed",
                "Publish several as one array.",
            )
        for name, settings in averages.items():
            if not settings.topic:
                raise location.inside(name, location.line).error(
                    "has no `topic`", f"Write it as in `{_EXAMPLE}`."
                )
        return dict(sorted(averages.items())) or None

    def schema(self) -> Schema:
        schema: Schema = self._MAPPING.schema() | {"maxProperties": MAX_AVERAGES}
        schema["additionalProperties"] |= {"type": "object", "required": ["topic"]}
        return schema
