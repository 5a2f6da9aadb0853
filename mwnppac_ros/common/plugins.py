"""Load a class of the user's.

It is named on the command line or in a program, and never in a swarm file or a bundle, so that
reading a file that someone else wrote runs no code.
"""

import importlib
import inspect
import runpy
from pathlib import Path
from typing import Any, TypeGuard, TypeVar

from mwnppac_ros.common.errors import Location, suggest

Base = TypeVar("Base")


def checked_class(given: object, base: type[Base], argument: str) -> type[Base]:
    """Return a subclass of `base`, given as itself, `FILE.py:Class` or `package.module:Class`."""

    def derives(value: object) -> TypeGuard[type[Base]]:
        return isinstance(value, type) and issubclass(value, base) and value is not base

    if isinstance(given, str):
        location, name, found = _load(given)
    else:
        location, name = Location(argument), getattr(given, "__name__", type(given).__name__)
        found = {name: given}
    if not derives(chosen := found.get(name)):
        others = [key for key, value in found.items() if derives(value)]
        raise location.error(
            f"has no subclass of mwnppac_ros.{base.__name__} named {name!r}",
            suggest(name, others) if others else "Derive the class from it.",
        )
    if inspect.isabstract(chosen):
        lacking = ", ".join(f"`{method}`" for method in sorted(vars(chosen)["__abstractmethods__"]))
        raise location.error(f"{name} lacks {lacking}", "Define each as a method.")
    return chosen


def _load(spec: str) -> tuple[Location, str, dict[str, Any]]:
    """Return the file or module that `spec` names, the name after it, and all that it defines."""
    source, _, name = spec.rpartition(":")
    location, is_file = Location(source or spec), source.endswith(".py")
    if not source or not name:
        raise location.error("names no class", "Write FILE.py:Class or package.module:Class.")
    if is_file and not Path(source).is_file():
        raise location.error("does not exist", "Check the path.")
    try:
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except Exception as error:
        raise location.error(
            f"{name} cannot be loaded ({type(error).__name__}: {error})",
            "Make sure that it imports.",
        ) from None
    return location, name, found
