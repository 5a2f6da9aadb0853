"""Whether a link is poor, as one of its ends sees it.

Gaps in the neighbour's counters show loss. After a few, the link is put on *trial*: it must carry
a message each way that is as large as any that it has been given. A link that fails its trial,
loses very much or goes down is poor. It is good again once it has passed trials for a while, and
that while doubles with each relapse.
"""

import math

from mwnppac_ros.common.words import TextEnum
from mwnppac_ros.protocol.links.link import Link

_FORGIVEN = 1 / 3
"""Each message that comes makes up for this much of a lost one. So a quarter may be lost."""
_SUSPECT, _HOPELESS = 3, 12
"""How many losses that are not made up for begin a trial, and make one needless."""
_TRIES = 7
"""At 20% loss each way, so many tries in a row fail about once in 1,300."""
_TRY_PERIOD, _POOR_TRY_PERIOD = 0.09, 0.24
_LONGEST_PROBATION = 16
"""In waits. A link that stays good for twice as long has its relapses forgotten."""


class Trouble(TextEnum):
    DOWN = "is down"
    FLAPS = "comes and goes"
    LOSES = "loses many messages, or all large ones"


class Quality:
    def __init__(self, link: Link, wait: float) -> None:
        self.trouble: Trouble | None = None
        """What made the link poor, or None while it is good."""
        self._link, self._wait = link, wait
        self._counted = link.received, link.opened
        self._losses = 0.0
        self._unanswered, self._tried = 0, -math.inf
        self._probation, self._failed, self._mended = wait, -math.inf, -math.inf

    def update(self, now: float, *, down: bool, unheard: bool) -> None:
        """Take what has happened on the link. `unheard` says that the other end has it down."""
        link, (received, opened) = self._link, self._counted
        self._counted, came = (link.received, link.opened), link.opened - opened
        self._losses = max(0.0, self._losses + link.received - received - came - _FORGIVEN * came)
        if down:
            self._fail(Trouble.DOWN, now)
        elif self.trouble is Trouble.DOWN:
            self.trouble = Trouble.FLAPS
        elif unheard:
            self._fail(Trouble.FLAPS, now)
        elif self._losses >= _HOPELESS or self._unanswered > _TRIES + link.round_trip / _TRY_PERIOD:
            self._fail(Trouble.LOSES, now)

    def begin_try(self, now: float) -> bool:
        """Tell whether a try is due. If so, it counts as sent."""
        period = _POOR_TRY_PERIOD if self.trouble else _TRY_PERIOD
        if now - self._tried < period or not (self.trouble or self._losses >= _SUSPECT):
            return False
        self._tried, self._unanswered = now, self._unanswered + 1
        return True

    def take_answer(self, now: float) -> None:
        """A try has come back."""
        self._unanswered, self._losses = 0, 0.0
        if self.trouble and now - self._failed >= self._probation:
            self.trouble, self._mended = None, now

    def _fail(self, trouble: Trouble, now: float) -> None:
        if self.trouble is None:
            longest = _LONGEST_PROBATION * self._wait
            relapse = now - self._mended < 2 * longest
            self._probation = min(2 * self._probation, longest) if relapse else self._wait
            self.trouble = trouble
        self._failed, self._losses = now, 0.0
