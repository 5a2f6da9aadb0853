"""Words that users read: enumerations of them, and lists of names."""

from collections.abc import Sequence
from enum import Enum


class TextEnum(str, Enum):
    """As `enum.StrEnum`, which Python 3.10 lacks."""

    def __str__(self) -> str:
        return str(self.value)


def listed(names: Sequence[str], most: int = 8, total: int = 0) -> str:
    """Join names, cutting a long list short. With a `total`, `names` are only the first `most`."""
    total = total or len(names)
    if total <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} and {total - most + 1} more"
