"""The public heartbeat, for the operator and whoever else listens. No robot needs another's."""

import math
from dataclasses import replace

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.protocol.messages import Heartbeat

_PER_WAIT = 7.5
"""At 20% loss, seven heartbeats in a row are lost about once in 80,000."""
_EARLY = 0.9


class Heartbeats:
    """Numbers and signs one robot's heartbeats, and says when one is due."""

    def __init__(self, *, identity: Identity, wait: float) -> None:
        self.sequence = 0
        self._identity = identity
        self._wait = wait
        self._said: object = None
        self._sent = -math.inf

    def due(self, saying: object, now: float) -> bool:
        """Tell whether it is time, or `saying` has changed. If so, move to the next number."""
        period = _EARLY * self._wait / _PER_WAIT
        if saying == self._said and now - self._sent < period:
            return False
        self.sequence, self._said, self._sent = self.sequence + 1, saying, now
        return True

    def signed(self, beat: Heartbeat) -> Heartbeat:
        return replace(beat, sequence=self.sequence).signed_by(self._identity)
