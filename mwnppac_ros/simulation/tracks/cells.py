"""Read the cells of a table as numbers."""

import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.simulation.tracks.table import Table

_MISSING = frozenset(("", "-", "na", "n/a", "#n/a", "null", "none"))
DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|[-+]\d\d:\d\d)?")
_THOUSANDS = re.compile("[-+\u2212]?[1-9]\\d{0,2},\\d{3}")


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
        values = list(map(number, cells))
    found = np.array(values)
    if (faulty := np.isinf(found)).any():
        dates = " A date is read as in 2024-05-31T12:00:00.5." if role == "t" else ""
        raise replace(table.location, line=table.lines[faulty.argmax()]).error(
            f"{role} (column {table.columns[role].index + 1}) is not a finite number",
            f"Write it as in -1.5, with no unit or thousands separator, or remove the row.{dates}",
        )
    return found


def number(cell: str) -> float:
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
    location = replace(table.location, line=table.lines[min(commas)[0]])
    cure = "Use one decimal mark throughout, and no thousands separator."
    if any("." in cell and not DATE.fullmatch(cell) for cells in columns for cell in cells):
        raise location.error("the numbers hold both commas and points", cure)
    if all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise location.error(
            "a comma may mark decimals or thousands", "Use decimal points, and no commas."
        )
