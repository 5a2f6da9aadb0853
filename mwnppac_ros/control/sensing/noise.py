"""How noisy a pose source is, from its poses alone."""

import math
import statistics
from collections import deque

from mwnppac_ros.common.arrays import Vector

_WINDOW, _FEWEST = 100, 4
_RAYLEIGH_MEDIAN = math.sqrt(2 * math.log(2))
_LONGEST_SPAN = 3.0
"""Over more seconds than this, three poses say nothing of noise."""
_MOST = 1.0
"""More than this, in m, is a source that flips between two places, and must stay a jump."""


class NoiseMeter:
    """Measures how far each pose lies off the line through its neighbours in time.

    Steady motion does not show in that, and the median ignores jumps and sharp turns.
    """

    def __init__(self) -> None:
        self.noise = 0.0
        """The standard deviation of x or y, m."""
        self._last: deque[tuple[float, Vector]] = deque(maxlen=3)
        self._offsets: deque[float] = deque(maxlen=_WINDOW)

    def add(self, position: Vector, now: float) -> None:
        if self._last and self._last[-1][1] == position:
            return  # A source may publish more often than it measures.
        self._last.append((now, position))
        if len(self._last) < 3 or not 0 < now - self._last[0][0] <= _LONGEST_SPAN:
            return
        (start, before), (middle, here), (_, after) = self._last
        share = (middle - start) / (now - start)
        between = [a + share * (b - a) for a, b in zip(before[:2], after[:2], strict=True)]
        self._offsets.append(math.dist(here[:2], between) / math.hypot(1, share, 1 - share))
        if (count := len(self._offsets)) >= _FEWEST:
            caution = 1 + _FEWEST / count  # A few poses may happen to lie close.
            self.noise = min(caution * statistics.median(self._offsets) / _RAYLEIGH_MEDIAN, _MOST)
