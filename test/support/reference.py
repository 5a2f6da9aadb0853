"""The tables of docs/reference.md. Run this file to write those of the keys again."""

import dataclasses
import re
from pathlib import Path

from mwnppac_ros.swarm import averages, model, robot
from mwnppac_ros.swarm.fields import Choice, keys_of

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference.md"
SECTIONS = {
    name: value
    for name, value in (vars(model) | vars(robot) | vars(averages)).items()
    if dataclasses.is_dataclass(value) and isinstance(value, type) and keys_of(value)
}
TABLE = re.compile(r"(<!-- keys of (\w+) -->\n)(?:\|.*\n)*")


def table(section):
    rows = ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    for name, field in keys_of(section).items():
        default, kind, doc = field.default, field.metadata["kind"], field.metadata["doc"]
        if default in (None, ()) or dataclasses.is_dataclass(default):
            shown = ""
        elif isinstance(default, tuple):
            shown = f"`{[round(value) for value in default]}`"
        else:
            shown = f"`{default:g}`" if isinstance(default, float) else f"`{str(default).lower()}`"
        if isinstance(kind, Choice):
            doc += f" One of {', '.join(f'`{word}`' for word in kind.words)}."
        rows.append(f"| `{name}` | {shown} | {doc.replace('<robot>', 'ROBOT')} |")
    return "\n".join(rows) + "\n"


def rows(heading, page=PAGE):
    """Return the cells of the tables whose first column has this heading, without backquotes."""
    table = rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)"
    lines = "".join(re.findall(table, page.read_text(), re.MULTILINE))
    return [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in lines.replace("`", "").splitlines()
    ]


def rewritten(page):
    return TABLE.sub(lambda found: found[1] + table(SECTIONS[found[2]]), page)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
