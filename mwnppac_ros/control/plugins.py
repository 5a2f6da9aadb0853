"""Load a user's control law.

It is named on the command line and never in a swarm file or a bundle, so that reading a file that
someone else wrote runs no code.
"""

import importlib
import runpy
from pathlib import Path
from typing import TypeGuard

from mwnppac_ros.common.errors import Location, suggest
from mwnppac_ros.control.law import ControlLaw, FormationLaw


def load_law(spec: str | None) -> ControlLaw:
    """Make the law that `FILE.py:Class` or `package.module:Class` names, or the default."""
    if not spec:
        return FormationLaw()
    source, _, name = spec.rpartition(":")
    location = Location(source or spec)
    if not source or not name:
        raise location.error("names no class", "Write FILE.py:Class or package.module:Class.")
    if source.endswith(".py") and not Path(source).is_file():
        raise location.error("does not exist", "Check the path.")
    try:
        is_file = source.endswith(".py")
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
        law = found.get(name)
        if _is_law(law):
            return law()
    except Exception as error:
        raise location.error(
            f"{name} cannot be loaded ({type(error).__name__}: {error})",
            "It must import, define `velocity` and be made with no arguments.",
        ) from None
    laws = [key for key, value in found.items() if _is_law(value) and value is not ControlLaw]
    raise location.error(
        f"has no subclass of mwnppac_ros.ControlLaw named {name!r}",
        suggest(name, laws) if laws else "Derive the class from it.",
    )


def _is_law(value: object) -> TypeGuard[type[ControlLaw]]:
    return isinstance(value, type) and issubclass(value, ControlLaw)
