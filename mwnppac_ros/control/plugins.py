"""Make the control law that the user names."""

import copy
from collections.abc import Callable
from functools import partial

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.plugins import checked_class
from mwnppac_ros.control.law import ControlLaw, FormationLaw


def law_maker(law: type[ControlLaw] | ControlLaw | str | None) -> Callable[[], ControlLaw]:
    """Return what makes each robot a law of its own, since a law may keep state.

    `law` is a class, an object to copy, `FILE.py:Class` or `package.module:Class`.
    """
    source: Callable[[], ControlLaw]
    if isinstance(law, ControlLaw):
        source, cure = partial(copy.deepcopy, law), "Give its class, or let it be copied."
    else:
        source = checked_class(law or FormationLaw, ControlLaw, "law")  # type: ignore[type-abstract]
        cure = "It must take no arguments."

    def make() -> ControlLaw:
        try:
            return source()
        except Exception as error:
            raise Location(law if isinstance(law, str) else "law").error(
                f"cannot be made ({type(error).__name__}: {error})", cure
            ) from None

    return make


def load_law(spec: str | None) -> ControlLaw:
    """Make one law, as `--law` names it."""
    return law_maker(spec)()
