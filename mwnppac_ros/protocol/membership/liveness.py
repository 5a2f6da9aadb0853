"""Who is alive, proved without trusting any wall clock.

A signature alone would let a replay raise the dead. So each heartbeat echoes the latest one
that its sender has heard from every robot, and counts only if it echoes a recent one of ours. That
also shows that the sender hears us.
"""

from dataclasses import dataclass

from mwnppac_ros.protocol.messages import EPOCH_LIMIT, DroppedError, DropReason, Heartbeat
from mwnppac_ros.protocol.shared_config import SharedConfig

_OFFERS_KEPT = 512
"""Per robot. Each takes a signed heartbeat of another run, and more would push the live one out."""


@dataclass(frozen=True)
class _Heard:
    beat: Heartbeat
    at: float
    echoed: int
    """Our sequence number that it echoed."""


@dataclass
class _Offer:
    """A well-signed heartbeat not proved fresh: a robot that is starting, or a replay."""

    sequence: int
    at: float
    echoed_in: int = 0


class Liveness:
    """One member's record of the others' heartbeats."""

    def __init__(self, *, config: SharedConfig, name: str, session: int) -> None:
        self.sequence = 0
        self._config = config
        self._name = name
        self._session = session
        self._wait = config.swarm.wait
        self._sent: dict[int, float] = {}
        self._heard: dict[str, _Heard] = {}
        self._offers: dict[str, dict[int, _Offer]] = {name: {} for name in config.keys}
        self._mismatches: dict[str, tuple[str, float]] = {}

    def start_beat(self, now: float) -> tuple[int, ...]:
        """Move to the next sequence number. Return the echoes for its heartbeat."""
        self.sequence += 1
        self._sent = {number: at for number, at in self._sent.items() if self.recent(number, now)}
        self._sent[self.sequence] = now
        return tuple(self._echo(name, now) for name in self._config.keys)

    def recent(self, sequence: int, now: float) -> bool:
        """Tell whether we sent that heartbeat so lately that a reply to it is fresh."""
        return sequence in self._sent and now - self._sent[sequence] <= 2 * self._wait

    def receive(self, beat: Heartbeat, now: float) -> bool:
        """Take a heartbeat. Return whether it shows a live robot that was not known before."""
        name = beat.sender
        if mismatch := self._config.mismatch(beat):
            if not self._config.of_another_swarm(beat):
                self._mismatches[name] = mismatch, now
            raise DroppedError(DropReason.UNAUTHENTIC)
        if beat.epoch >= EPOCH_LIMIT:
            raise DroppedError(DropReason.MALFORMED)
        last = self._heard.get(name)
        same_run = last is not None and last.beat.session == beat.session
        if last and same_run and beat.sequence <= last.beat.sequence:
            raise DroppedError(DropReason.REPLAYED)
        echoed = (beat.echoes[self._config.index[self._name]] - self._session) % 2**64
        if not self.recent(echoed, now):
            self._offer(beat, now)
            raise DroppedError(DropReason.UNPROVED)
        if last and not same_run and echoed <= last.echoed:
            raise DroppedError(DropReason.LATE)
        known = same_run and self._fresh(name, now, self._wait) is not None
        self._heard[name] = _Heard(beat, now, echoed)
        self._offers[name].clear()
        return not known

    def alive(self, now: float, within: float | None = None) -> dict[str, Heartbeat]:
        """Return the latest heartbeat of each robot heard lately."""
        within = within or self._wait
        return {name: h.beat for name, h in self._heard.items() if now - h.at <= within}

    def session(self, name: str) -> int | None:
        """Return the run in which a robot was last heard."""
        heard = self._heard.get(name)
        return heard.beat.session if heard else None

    def heard_at(self, name: str) -> float:
        return self._heard[name].at

    def absence(self, name: str, now: float) -> str:
        """Say why a robot is not alive."""
        mismatch, at = self._mismatches.get(name, ("", now))
        if mismatch and now - at <= self._wait:
            return mismatch
        if any(now - offer.at <= self._wait for offer in self._offers[name].values()):
            return f"does not hear {self._name}"
        return "silent" if name in self._heard else "never heard"

    def _fresh(self, name: str, now: float, within: float) -> Heartbeat | None:
        heard = self._heard.get(name)
        return heard.beat if heard and now - heard.at <= within else None

    def _offer(self, beat: Heartbeat, now: float) -> None:
        offers = self._offers[beat.sender]
        offer = offers.setdefault(beat.session, _Offer(beat.sequence, now))
        if beat.sequence > offer.sequence:
            offer.sequence, offer.at = beat.sequence, now
        if len(offers) > _OFFERS_KEPT:
            del offers[min(offers, key=lambda session: offers[session].at)]

    def _echo(self, name: str, now: float) -> int:
        if beat := self._fresh(name, now, self._wait):
            return (beat.session + beat.sequence) % 2**64
        # Sessions take turns, so that replays cannot crowd out the live one.
        offers = [(s, o) for s, o in self._offers[name].items() if now - o.at <= self._wait]
        if not offers:
            return 0
        session, offer = min(offers, key=lambda item: item[1].echoed_in)
        offer.echoed_in = self.sequence
        return (session + offer.sequence) % 2**64
