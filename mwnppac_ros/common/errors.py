"""How bad input is reported: the file, the location in it and the cure.

An error never quotes a number from the input, since that may be a position or a slot, and
never passes a control character on to the terminal.
"""

import difflib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace


class InputError(ValueError):
    """A file or an argument cannot be used. The text says where, why and what to do."""


@dataclass(frozen=True)
class Location:
    """A spot in a user's file."""

    file: str | os.PathLike[str]
    line: int = 0
    path: str = ""

    def at(self, line: int) -> "Location":
        return replace(self, line=line)

    def inside(self, key: str, line: int) -> "Location":
        return replace(self, line=line, path=f"{self.path}.{key}" if self.path else key)

    def error(self, problem: str, cure: str) -> InputError:
        where = f"{self.file}:{self.line}" if self.line else self.file
        subject = f"{self.path}: " if self.path else ""
        return InputError(printable(f"{where}: {subject}{problem}. {cure}"))


def printable(text: str) -> str:
    """Spell out the characters that a terminal would act on or hide."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(word: str) -> str:
    """Quote a user's word for an error, unless it may hold a stray coordinate."""
    is_name = re.fullmatch(r"[^\W\d][\w-]*", word) or not re.search(r"\d", word)
    return repr(word[:80]) if is_name else "this entry"


@contextmanager
def file_errors(path: os.PathLike[str], verb: str, cure: str) -> Iterator[None]:
    """Report the system's refusal of `path`, or of a file in it, as bad input."""
    try:
        yield
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        raise
    except OSError as error:
        location = Location(str(error.filename2 or error.filename or path))
        raise location.error(f"cannot be {verb} ({error.strerror})", cure) from None
    except UnicodeEncodeError:
        raise Location(path).error(
            f"cannot be {verb}: this locale cannot spell a file's name", "Set LANG=C.UTF-8."
        ) from None


def writing(path: os.PathLike[str]) -> AbstractContextManager[None]:
    return file_errors(path, "written", "Choose another place.")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or failing that lists them."""
    known = {choice.lower(): choice for choice in choices}
    if ":" in word and word.partition(":")[0].lower() in known:
        return "Put a space after the colon."
    if " " in word and word.partition(" ")[0].lower() in known:
        return "Put a colon after the key."
    for match in difflib.get_close_matches(word[:80].lower(), known, n=1):
        return f"Did you mean {known[match]!r}?"
    listed = list(known.values())
    return f"Use one of: {', '.join(listed[:30])}{', ...' if len(listed) > 30 else '.'}"
