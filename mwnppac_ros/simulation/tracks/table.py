"""Find the table in a track's text: its separator, its header, its rows and their numbers."""

import csv
import itertools
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import read_text
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.simulation.tracks.columns import (
    Angle,
    Column,
    is_unit,
    names_pieces,
    other_angles,
    piece_columns,
    read_columns,
    roles_in,
)
from mwnppac_ros.simulation.tracks.foreign import named_row
from mwnppac_ros.simulation.tracks.pose_log import MAX_ROWS

MAX_BYTES = 64 * 2**20
MAX_LINE = 2**15
MAX_PREAMBLE = 200
"""The header must be among this many first lines."""

_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//)[#%\s]*(\w+:\s)?')
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # In text captured from a terminal.
_BLANK = re.compile(r'[\s,;|"]*')
_NUMBER = re.compile("[-+\u2212]?(\\d+([.,]\\d*)?|[.,]\\d+)(e[-+]?\\d+)?|nan", re.IGNORECASE)
_UNNAMED = {5: ["t", "x", "y", "z", "yaw"], 8: ["t", "x", "y", "z", "qx", "qy", "qz", "qw"]}
_SMALL_WORDS = frozenset(("and", "are", "for", "in", "is", "of", "over", "the", "with"))
_ADD_HEADER = "Put a header such as t,x,y,z,yaw above the rows; z and yaw are optional."

Line = tuple[int, str]
_MISSING = frozenset(("", "-", "na", "n/a", "#n/a", "null", "none"))
DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|[-+]\d\d:\d\d)?")
_THOUSANDS = re.compile("[-+\u2212]?[1-9]\\d{0,2},\\d{3}")


@dataclass(frozen=True, repr=False)
class Table:
    """The cells of the columns that have a role."""

    location: Location
    """Of the header, or else of the first row."""
    named: bool
    columns: dict[str, Column]
    cells: dict[str, list[str]]
    lines: list[int]
    angles: dict[Angle, list[str]]
    """The cells of the other columns that may hold a heading."""


@dataclass(frozen=True, repr=False)
class _Header:
    line: int
    names: list[str]
    separator: str


def read_table(path: Path) -> Table:
    """Read CSV with any usual separator, a TUM trajectory, or Crazyswarm's polynomials."""
    file = str(path)
    lines = _lines(path)
    header = _find_header(lines[:MAX_PREAMBLE])
    below = header.line if header else 0
    body = [line for line in lines if line[0] > below and not _COMMENT.match(line[1])]
    units: list[str] = []
    if header:
        separator = header.separator
        first = _split(body[0][1], separator) if body else []
        if any(map(is_unit, first)) and not any(map(_NUMBER.fullmatch, first)):
            units, body = first, body[1:]
    else:
        header, separator, body = _without_plain_header(lines, body, file)
    if not body:
        raise Location(file, below).error("has no rows", "Check that the export is complete.")

    location = Location(file, header.line or body[0][0])
    if names_pieces(header.names):
        if units:
            raise location.error("Crazyswarm's polynomials have no row of units", "Remove it.")
        columns = piece_columns(header.names, location)
    else:
        columns = read_columns(header.names, units, location)
    angles: dict[Angle, list[str]] = {a: [] for a in other_angles(header.names, units, columns)}
    cells: dict[str, list[str]] = {role: [] for role in columns}
    wanted = [(column.index, cells[role].append) for role, column in columns.items()]
    wanted += [(angle.index, column.append) for angle, column in angles.items()]
    width, row_lines = len(header.names), []
    for line, text in body:
        row = _split(text, separator)
        if len(row) != width:
            row = _fitted(row, width, Location(file, line))
        if row != header.names:  # Joined files repeat it.
            row_lines.append(line)
            for index, append in wanted:
                append(row[index])
    return Table(location, header.line > 0, columns, cells, row_lines, angles)


def _lines(path: Path) -> list[Line]:
    text = _COLOUR.sub("", read_text(path, max_bytes=MAX_BYTES))
    if text.count("\n") > MAX_ROWS:
        raise Location(path).error(
            f"has more than the limit of {MAX_ROWS:,} lines", "Cut it, or keep fewer rows a second."
        )
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE:
            raise Location(path, number).error(
                f"is longer than the limit of {MAX_LINE:,} characters", "Give each pose a line."
            )
        if not _BLANK.fullmatch(line):
            lines.append((number, line))
    if not lines:
        raise Location(path).error("is empty", "Check that the export is complete.")
    return lines


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        if "[" in line or "(" in line:  # A unit belongs to the name before it.
            line = re.sub(r"(?<=\w)\s+(?=[(\[])", "", line)
        if '"' not in line:
            return line.split()
        line = line.strip()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _as_header(number: int, text: str) -> _Header | None:
    """Return a line as a header, if some separator makes it name x and y, or their polynomials."""
    if "x" in text.lower() or "east" in text.lower():
        for separator in _SEPARATORS:
            names = _trimmed(_split(text, separator))
            if names_pieces(names):
                return _Header(number, names, separator)
            if {"x", "y"} <= roles_in(names) and not (separator == " " and _is_sentence(names)):
                return _Header(number, names, separator)
    return None


def _is_sentence(words: list[str]) -> bool:
    """Tell a remark such as `time in s, x and y in m` from names with spaces between them."""
    if any(word.lower() in _SMALL_WORDS or word[-1:] in (",", ".", ":", ";") for word in words):
        return True
    neighbours = ({"x", "y"} == roles_in(list(pair)) for pair in itertools.pairwise(words))
    return "t" not in roles_in(words) or not any(neighbours)


def _find_header(lines: list[Line]) -> _Header | None:
    """Return the last header above the first row that follows one, leaving comments aside."""
    header = None
    for number, text in lines:
        if _COMMENT.match(text):
            continue
        if header and _row_separator(text):
            break
        header = _as_header(number, text) or header
    return header


def _row_separator(text: str) -> str | None:
    """Return the separator that makes a line a row of mostly numbers, if any does."""
    shares = {}
    for separator in _SEPARATORS:
        cells = _trimmed(_split(text, separator))
        if len(cells) >= 3:
            shares[separator] = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) / len(cells)
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] > 0.5 else None


def _without_plain_header(
    lines: list[Line], body: list[Line], file: str
) -> tuple[_Header, str, list[Line]]:
    """Take the names from a comment, or else from the number of columns, where that is safe."""
    found = ((i, s) for i, (_, t) in enumerate(body[:MAX_PREAMBLE]) if (s := _row_separator(t)))
    start, separator = next(found, (0, None))
    if separator is None:
        raise Location(file, lines[0][0]).error("has no header that names x and y", _ADD_HEADER)
    first, text = body[start]
    cells = _trimmed(_split(text, separator))
    width = len(cells)
    remarks = [(n, _COMMENT.sub("", t, count=1)) for n, t in lines[:MAX_PREAMBLE] if n < first]
    headers = [header for remark in remarks if (header := _as_header(*remark))]
    for header in reversed(headers):
        if len(header.names) == width:
            return header, separator, body[start:]
    if not headers and (foreign := named_row(cells, Location(file, first))):
        raise foreign
    if headers and width != 8:
        raise Location(file, headers[-1].line).error(
            f"names {len(headers[-1].names)} columns, and the rows have {width}", _ADD_HEADER
        )
    if start and len(_trimmed(_split(body[start - 1][1], separator))) == width:
        if re.search(r"(?i)(?<![a-z])lat(itude)?(?![a-z])", body[start - 1][1]):
            raise Location(file, body[start - 1][0]).error(
                "has latitude and longitude, and no header that names x and y",
                "Convert them to `east` and `north` in metres, or give a bag of NavSatFix.",
            )
        raise Location(file, body[start - 1][0]).error(
            "is neither a row of numbers nor a header that names x and y", _ADD_HEADER
        )
    if width not in _UNNAMED:
        raise Location(file, first).error(
            f"no header says what the {width} columns are", _ADD_HEADER
        )
    return _Header(0, _UNNAMED[width], separator), separator, body[start:]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fitted(row: list[str], width: int, location: Location) -> list[str]:
    """Drop empty cells at the end of a row. Any other difference would shift the columns."""
    if len(row) < width:
        raise location.error(
            f"has {len(row)} cells for {width} columns",
            "Complete or remove the row, or start it with '#' if it is a remark.",
        )
    if any(row[width:]):
        raise location.error(
            f"has {len(_trimmed(row))} cells for {width} columns",
            "Name every column. With decimal commas, separate the cells by ';'.",
        )
    return row[:width]


def scaled(table: Table, role: str) -> Array:
    if role not in table.columns:
        return np.full(len(table.lines), np.nan)
    with np.errstate(over="ignore"):
        return numbers(table, role) * (table.columns[role].scale or 1.0)


def numbers(table: Table, role: str) -> Array:
    cells = table.cells[role]
    try:
        values = list(map(float, cells))
    except ValueError:
        values = list(map(number_in, cells))
    found = np.array(values)
    if (faulty := np.isinf(found)).any():
        dates = " A date is read as in 2024-05-31T12:00:00.5." if role == "t" else ""
        raise table.location.at(table.lines[faulty.argmax()]).error(
            f"{role} (column {table.columns[role].index + 1}) is not a finite number",
            f"Write it as in -1.5, with no unit or thousands separator, or remove the row.{dates}",
        )
    return found


def number_in(cell: str) -> float:
    """Return NaN for a cell that says it is missing, and infinity for one that is no number."""
    try:
        return float(unicodedata.normalize("NFKC", cell).replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan if cell.lower() in _MISSING else math.inf


def check_decimal_commas(table: Table) -> None:
    """Refuse commas that may separate thousands."""
    columns = [cells for role, cells in table.cells.items() if role != "robot"]
    if not any("," in "".join(cells) for cells in columns):
        return
    commas = [(row, cell) for cells in columns for row, cell in enumerate(cells) if "," in cell]
    location = table.location.at(table.lines[min(commas)[0]])
    cure = "Use one decimal mark throughout, and no thousands separator."
    if any("." in cell and not DATE.fullmatch(cell) for cells in columns for cell in cells):
        raise location.error("the numbers hold both commas and points", cure)
    if all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise location.error(
            "a comma may mark decimals or thousands", "Use decimal points, and no commas."
        )
