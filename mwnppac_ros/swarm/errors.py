"""How bad input is reported: the file, the place and the cure.

An error never quotes a number from the input, since that may be a position or a slot.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, replace


class InputError(ValueError):
    """A file or an argument cannot be used. The text says where, why and what to do."""


@dataclass(frozen=True)
class Place:
    """A spot in a user's file."""

    file: str
    line: int = 0
    path: str = ""

    def inside(self, key: str, line: int) -> "Place":
        return replace(self, line=line, path=f"{self.path}.{key}" if self.path else key)

    def error(self, problem: str, cure: str) -> InputError:
        where = f"{self.file}:{self.line}" if self.line else self.file
        subject = f"{self.path}: " if self.path else ""
        return InputError(f"{where}: {subject}{problem}. {cure}")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or failing that lists them."""
    known = {choice.lower(): choice for choice in choices}
    for match in difflib.get_close_matches(word.lower(), known, n=1):
        return f"Did you mean {known[match]!r}?"
    listed = list(known.values())
    return f"Use one of: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else '.'}"
