"""The step clock. It holds no private data, and any robot can run it.

It follows the epoch of the robot that hosts it. That robot cannot finish unless everyone has
taken part, so no acknowledgements are needed: when it finishes or gives up, the next epoch starts,
and while it is stalled the tick is repeated. An epoch that another clock has overtaken is dropped.
"""

import math

from mwnppac_ros.protocol.epochs.runner import EpochRunner
from mwnppac_ros.protocol.membership.roll_call import Verdict
from mwnppac_ros.protocol.membership.roster import schedule_for
from mwnppac_ros.protocol.messages import Tick


class StepClock:
    """Decides when its host ticks, and signs the ticks."""

    def __init__(self, host: EpochRunner) -> None:
        self._swarm = host.neighbours.config.swarm
        self._host = host
        self._period = 1 / self._swarm.protocol.rate
        self._due = self._ticked = -math.inf
        self._last_step = 0
        self._epoch = 0

    def poll(self, verdict: Verdict, newest_epoch: int, now: float) -> Tick | None:
        """Return the tick to send now, if any, for the roster and the edges of a verdict."""
        epoch, roster, unused = self._host.newest, verdict.roster, verdict.unused
        ours = epoch is not None and epoch.tick.clock == self._host.name
        if epoch and not ours:  # Two clocks at once share the rate.
            self._due = max(self._due, epoch.started + self._period)
        if epoch and not epoch.done:
            if not ours:
                return None
            tick = epoch.tick
            wanted = tuple(roster.values()), unused, verdict.bypassed, verdict.returning
            planned = (tick.sessions, tick.unused, tick.bypassed, tick.returning) == wanted
            if planned and tick.epoch >= newest_epoch:
                if epoch.step > tick.step:
                    return self._signed(tick.at(tick.epoch, self._release(tick.step)), now)
                stalled = now - max(epoch.progressed, self._ticked) >= 2 * self._host.patience
                if not (stalled and epoch.repeats_tick):
                    return None
                self._ticked = now
                return tick
        if now < self._due:
            return None
        # Polls come a little late, so count from when this epoch was due, or the rate would sag.
        # After a gap, count from now, or the missed epochs would come in a burst.
        on_time = now - self._due < self._period / 2
        self._due = (self._due if on_time else now) + self._period
        schedule = schedule_for(self._swarm, tuple(roster), unused)
        self._epoch = max(newest_epoch, self._host.last_epoch, self._epoch) + 1
        self._last_step = schedule.steps - 1
        tick = Tick(
            clock=self._host.name,
            epoch=self._epoch,
            step=self._release(-1),
            roster=tuple(roster),
            sessions=tuple(roster.values()),
            periods=schedule.periods,
            roots=schedule.roots,
            ring=schedule.ring,
            unused=unused,
            bypassed=verdict.bypassed,
            returning=verdict.returning,
        )
        return self._signed(tick, now)

    def _release(self, released: int) -> int:
        run = self._swarm.protocol.steps_per_tick
        return self._last_step if run == "all" else min(released + run, self._last_step)

    def _signed(self, tick: Tick, now: float) -> Tick:
        self._ticked = now
        return tick.signed_by(self._host.neighbours.identity)
