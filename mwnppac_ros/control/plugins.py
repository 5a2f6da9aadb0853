"""Make the control law that `--law` names."""

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.plugins import load_class
from mwnppac_ros.control.law import ControlLaw, FormationLaw


def load_law(spec: str | None) -> ControlLaw:
    """Make the law that `FILE.py:Class` or `package.module:Class` names, or the default."""
    law = load_class(spec, ControlLaw) if spec else FormationLaw  # type: ignore[type-abstract]
    try:
        return law()
    except Exception as error:
        raise Location(str(spec)).error(
            f"cannot be made ({type(error).__name__}: {error})", "It must take no arguments."
        ) from None
