"""What tf's moving links show as they arrive, and a lookup hides."""

from dataclasses import dataclass

_SET_BACK = 5
"""After this many old stamps in a row, a link's clock was set back. Fewer are stragglers."""


@dataclass
class _Link:
    parent: str
    newest: int
    old_in_a_row: int = 0


class TfLinks:
    def __init__(self) -> None:
        self._moving: dict[str, _Link] = {}
        self._fixed: dict[str, str] = {}

    def take_fixed(self, child: str, parent: str) -> None:
        self._fixed[child] = parent

    def take_moving(self, child: str, parent: str, stamp: int) -> bool:
        """Return whether the link's clock has been set back."""
        link = self._moving.setdefault(child, _Link(parent, stamp))
        link.old_in_a_row = link.old_in_a_row + 1 if stamp < link.newest else 0
        link.parent, link.newest = parent, max(link.newest, stamp)
        return link.old_in_a_row >= _SET_BACK

    def forget(self) -> None:
        """Fixed links are sent only once, so they are kept."""
        self._moving.clear()

    def odometry_frame(self, frame: str) -> str | None:
        """Return the nearest frame above this one in which it moves."""
        for _ in self._fixed:  # Not `while`, since a wrong tree may have a loop.
            if frame in self._moving or frame not in self._fixed:
                break
            frame = self._fixed[frame]
        return self._moving[frame].parent if frame in self._moving else None
