"""Enumerations whose members are the words that users read."""

from enum import Enum


class TextEnum(str, Enum):
    """As `enum.StrEnum`, which Python 3.10 lacks."""

    def __str__(self) -> str:
        return str(self.value)
