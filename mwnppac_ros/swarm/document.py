"""Parse YAML into plain text nodes that remember their lines.

YAML's own typing is not used: it reads a robot named `no` as false and `5e-06` as a string, and
lets a repeated key replace the first. Here a scalar stays text until its key says what it is.
"""

import math
import re
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from mwnppac_ros.common.errors import InputError, Location, quoted
from mwnppac_ros.common.files import UNDECODED, not_utf8, read_text

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 500_000
"""Counted with aliases expanded."""
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SLIPS = (
    (r"^( *[\w-]+):(?=\S)", "a colon has no space after it", "Put a space after the colon."),
    (
        r"^( *[\w-]+)(?= |$)",
        "a colon is missing",
        "Put one after the key, or start a title or a remark with '#'.",
    ),
)


@dataclass(frozen=True, repr=False)
class Node:
    """A scalar (text), a null (None), a sequence (list) or a mapping (dict)."""

    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    column: int = 0


def read_document(path: Path) -> Node:
    """Read the one YAML document in a file."""
    # Text copied from a web page is indented with no-break spaces.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\u00a0", " ")
    try:
        return _Builder(str(path), yaml.parse(text, _PARSER)).document()
    except yaml.MarkedYAMLError as error:
        if "nesting" in (error.problem or ""):  # A recent libyaml looks ahead and notices first.
            raise _too_deep(Location(path)) from None
        raise _syntax_error(str(path), text, error) from None
    except yaml.YAMLError:
        raise Location(path).error("holds control characters", "Save it as plain text.") from None


def document_of(value: object, location: Location, depth: int = 0) -> Node:
    """Read Python's dicts, lists, arrays and numbers as if a file had held them."""
    if depth > MAX_DEPTH:
        raise _too_deep(location)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return Node({str(k): document_of(v, location, depth + 1) for k, v in value.items()}, 0)
    if isinstance(value, list | tuple):
        return Node([document_of(item, location, depth + 1) for item in value], 0)
    return Node(None if value is None else str(value), 0)


def _too_deep(location: Location) -> InputError:
    return location.error(f"is nested deeper than the limit of {MAX_DEPTH}", "Flatten it.")


class _Builder:
    """Turns the parser's events into nodes, within the limits."""

    def __init__(self, file: str, events: Iterator[yaml.Event]) -> None:
        self._file = file
        self._events = events
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._values = 0

    def document(self) -> Node:
        found = Node(None, 1)
        for event in self._events:
            if not isinstance(event, yaml.DocumentStartEvent):
                continue
            node = self._node(next(self._events), depth=0)
            if node.value is None:
                continue
            if found.value is not None:
                raise Location(self._file, node.line).error(
                    "a second YAML document starts here", "Remove the '---' line above it."
                )
            found = node
        return found

    def _node(self, event: yaml.Event, depth: int) -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 0
        location = Location(self._file, line)
        if depth > MAX_DEPTH:
            raise _too_deep(location)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise location.error(
                    "this alias has no finished anchor", "Define it above, with &."
                )
            node, size = self._anchors[event.anchor]
            self._count(size, location)
            return node
        if getattr(event, "tag", None):
            raise location.error("YAML tags are not read", "Remove the word that starts with '!'.")
        before = self._values
        self._count(1, location)
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODED in event.value:
                raise not_utf8(location)
            is_null = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            column = event.start_mark.column if event.start_mark else 0
            node = Node(None if is_null else event.value, line, column)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node([self._node(item, depth + 1) for item in self._until_end()], line)
        else:
            node = Node(self._mapping(depth + 1), line)
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = node, self._values - before
        return node

    def _mapping(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for event in self._until_end():
            key, value = self._node(event, depth), self._node(next(self._events), depth)
            name = event.value if isinstance(event, yaml.ScalarEvent) else key.value
            location = Location(self._file, key.line)
            if not isinstance(name, str):
                raise location.error("a key must be a plain word", "Check the brackets and colons.")
            if name == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise location.error(
                            "'<<' merges mappings only", "Give it a mapping's alias."
                        )
                    merged |= {k: v for k, v in source.value.items() if k not in merged}
            elif name in entries:
                raise location.error(
                    f"{quoted(name)} is repeated (first on line {entries[name].line})",
                    "Rename or remove one of them, or merge the two.",
                )
            else:
                entries[name] = Node(value.value, key.line)
        return merged | entries

    def _until_end(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, location: Location) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise location.error(
                f"holds more than the limit of {MAX_VALUES:,} values, with aliases expanded",
                "Use fewer aliases or edges.",
            )


def _syntax_error(file: str, text: str, error: yaml.MarkedYAMLError) -> InputError:
    """Explain why a text is not YAML, without quoting it: a line may hold a position.

    A parser notices a slip only when it cannot go on, which is often a line later. So likely slips
    are mended on trial, and the one that takes the parser further is blamed.
    """
    lines, line = text.split("\n"), _line_of(error)
    begun = error.context_mark.line + 1 if error.context_mark else line
    written = [n for n, each in enumerate(lines[:line], 1) if each.partition("#")[0].strip()]
    for number in sorted({begun, *written[-2:]}.intersection(written)):
        for pattern, problem, cure in _SLIPS:
            mended, count = re.subn(pattern, r"\1: ", lines[number - 1])
            if count and _gets_to([*lines[: number - 1], mended, *lines[number:]]) > line:
                return Location(file, number).error(f"is not YAML ({problem})", cure)
    start = f", begun on line {begun}" if begun != line else ""
    return Location(file, line).error(
        f"is not YAML ({error.problem}{start})", _cure("".join(lines[line - 1 : line]))
    )


def _line_of(error: yaml.MarkedYAMLError) -> int:
    mark = error.problem_mark or error.context_mark
    return mark.line + 1 if mark else 0


def _gets_to(lines: list[str]) -> float:
    """Return the line at which the parser gives up."""
    try:
        deque(yaml.parse("\n".join(lines), _PARSER), maxlen=0)
    except yaml.YAMLError as error:
        return _line_of(error) if isinstance(error, yaml.MarkedYAMLError) else 0
    return math.inf


def _cure(line: str) -> str:
    if "\t" in line:
        return "Use spaces, not tabs."
    if "\\" in line and '"' in line:
        return "Write a path with '/': between double quotes a backslash starts an escape."
    if line.startswith(("<<<<<<<", "=======", ">>>>>>>")):
        return "Resolve the merge conflict."
    return "Check the indentation, colons and brackets, and start a title or a remark with '#'."
