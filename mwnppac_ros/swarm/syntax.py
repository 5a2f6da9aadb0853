"""Explain why a text is not YAML, without quoting it: a line may hold a position.

A parser notices a slip only when it cannot go on, which is often a line later. So likely slips
are mended on trial, and the one that takes the parser further is blamed.
"""

import math
import re
from collections import deque
from collections.abc import Iterator

import yaml

from mwnppac_ros.common.errors import InputError, Location

_SLIPS = (
    (r"^( *[\w-]+):(?=\S)", "a colon has no space after it", "Put a space after the colon."),
    (
        r"^( *[\w-]+)(?= |$)",
        "a colon is missing",
        "Put one after the key, or start a title or a remark with '#'.",
    ),
)


def parse(text: str) -> Iterator[yaml.Event]:
    events: Iterator[yaml.Event] = yaml.parse(
        text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    )
    return events


def syntax_error(file: str, text: str, error: yaml.MarkedYAMLError) -> InputError:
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
        deque(parse("\n".join(lines)), maxlen=0)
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
