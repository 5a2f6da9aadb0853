"""Which neighbours are alive, proved without trusting any wall clock.

Linked neighbours exchange sealed beats. A seal alone would let someone who holds beats back raise
the dead, so a beat counts only if it echoes a recent stamp of ours. That also shows that its sender
hears us. For one `wait` after a beat, any other message on the link counts too, so a busy link
needs fewer. A late neighbour is asked for a beat at every poll before its link is down. A robot
knocks where a link is down, which opens a new one or revives the old. `states.py` has a link's
states. Beats also time the round trip, and carry the trials of `links/quality.py`.
"""

import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from mwnppac_ros.protocol.links.channel import Channel
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.protocol.links.quality import Quality, Trouble
from mwnppac_ros.protocol.membership.announcements import Announcement, Announcements
from mwnppac_ros.protocol.membership.states import LinkEvent, LinkState
from mwnppac_ros.protocol.messages import (
    EPOCH_LIMIT,
    DroppedError,
    DropReason,
    Heartbeat,
    Kind,
    Knock,
    Masked,
)

BEAT = 1 / 3
"""The time between beats on an idle link, as a share of `wait`."""
DOWN = 2 * BEAT
"""The silence after which a link is down."""
_FRESH = 2
"""The age of the oldest echo that counts, in waits."""
_LATE = 1.25
"""A neighbour is late when this many times its turn has passed."""
_EARLY = 0.96
"""Timers jitter, so what is this near to being due is done now and not a whole poll later."""
_KNOCK = 0.25
"""The time between knocks, s."""
_PROBE = 0.015
"""The least time between beats that bring no news, s."""
_LARGEST_TRY = 4000
"""Bytes. That is enough to be split over several frames, as any larger message is."""
_BEAT = struct.Struct("<QQQQQB?B")
NEVER_HEARD, SILENT = "never heard", "silent"


class _Trial(IntEnum):
    """A beat that is part of a trial has padding in place of announcements."""

    NONE = 0
    TRY = 1
    ANSWER = 2


class _Beat(NamedTuple):
    stamp: int
    """The sender's time since it started, ms."""
    echo: int
    """The newest stamp that it has of ours."""
    held: int
    """How long it has had that stamp, ms. The rest of the stamp's age is the round trip."""
    epoch: int
    """The newest that it knows of."""
    finished: int
    """The newest epoch that it knows some robot to have finished."""
    asks: int
    """How many beats may follow in reply. Two prove a link to both ends."""
    complete: bool
    """It has no announcements to send but those that follow in this message."""
    trial: int


@dataclass
class _Peer:
    """The run of a neighbour that last proved itself alive."""

    link: Link
    session: int
    channel: Channel
    quality: Quality
    wait: float
    stamp_came: float
    stamp: int = 0
    echoed: int = 0
    """The newest stamp of its own that it has sent, and of ours that it has echoed."""
    proved: float = -math.inf
    heard: float = -math.inf
    """When its last fresh beat came, and its last message that counts."""
    beaten: float = -math.inf
    spoken: float = -math.inf
    """When our last beat went, and our last message."""
    sent: int = 0
    received: int = 0
    """The link's counters, as far as those times account for them."""
    _state: LinkState = LinkState.DOWN

    def state(self, now: float) -> LinkState:
        # A late neighbour is asked for a beat, and its answer takes a round trip.
        silent = now - self.heard > DOWN * self.wait + self.link.round_trip
        return self._state.after(LinkEvent.SILENCE) if silent else self._state

    def prove(self, beat: _Beat, now: float) -> None:
        event = LinkEvent.COMPLETE_BEAT if beat.complete else LinkEvent.BEAT
        self._state = self.state(now).after(event)
        self.heard, self.proved, self.echoed = now, now, max(self.echoed, beat.echo)


class Liveness:
    """One robot's watch over its neighbours. Its methods raise `DroppedError` for a bad message."""

    def __init__(self, neighbours: Neighbours, announcements: Announcements, now: float) -> None:
        self.epoch = 0
        """The newest that this robot has started or heard of."""
        self.finished = 0
        """The newest that this robot or another is known to have finished."""
        self.busy = False
        """Set while a neighbour is late or is owed announcements, which takes frequent polls."""
        self._config, self._name = neighbours.config, neighbours.name
        self._neighbours = neighbours
        self._announcements = announcements
        self._wait = self._config.swarm.wait
        self._began = self._noted = now
        self._peers: dict[str, _Peer] = {}
        self._knocked = dict.fromkeys(self._config.swarm.neighbours[self._name], -math.inf)
        self._called = dict(self._knocked)
        """When each neighbour last spoke without proving itself alive."""
        self._knockers: dict[str, tuple[int, float]] = {}
        """The run of each neighbour that last knocked, and when."""
        self._mismatches: dict[str, tuple[str, float]] = {}
        announcements.say(Announcement(neighbours.session, "", 0, self.absent(now)))

    def sessions(self, now: float) -> dict[str, int]:
        """Return the run of each neighbour whose link is up."""
        return {name: p.session for name, p in self._peers.items() if p.state(now) is LinkState.UP}

    def absent(self, now: float) -> dict[str, str]:
        """Say of each neighbour whose link is down why it is."""
        up = self.sessions(now)
        return {name: self._absence(name, now) for name in self._knocked if name not in up}

    def poor(self, now: float) -> dict[str, tuple[int, Trouble]]:
        """Judge the links. Return the run of each neighbour whose link is poor, and why it is."""
        of, lost_us = self._announcements.of, (self._neighbours.session, Trouble.DOWN)
        for name, peer in self._peers.items():
            unheard = name in of and of[name].poor.get(self._name) == lost_us
            peer.quality.update(now, down=peer.state(now) is LinkState.DOWN, unheard=unheard)
        troubles = ((name, p.session, p.quality.trouble) for name, p in self._peers.items())
        return {name: (session, trouble) for name, session, trouble in troubles if trouble}

    def round_trips(self, now: float) -> dict[str, float]:
        """Return that of each link that is up, s."""
        return {name: self._peers[name].link.round_trip for name in self.sessions(now)}

    def mute(self, now: float) -> list[str]:
        """Return the neighbours that neither beat nor knock, like one of an earlier release."""
        up = self.sessions(now)
        return [n for n, at in self._called.items() if n not in up and now - at > self._wait]

    def note_traffic(self, now: float) -> None:
        """Count the other messages on each link since the last call as signs of life."""
        for peer in self._peers.values():
            if peer.link.sent > peer.sent:
                peer.spoken = max(peer.spoken, self._noted)
            if peer.link.received > peer.received and peer.state(now) is not LinkState.DOWN:
                peer.heard = max(peer.heard, min(now, peer.proved + self._wait))
            peer.sent, peer.received = peer.link.sent, peer.link.received
        self._noted = now

    def poll(self, now: float) -> list[Masked]:
        """Beat, ask the late, pass on announcements, and knock where a link is down."""
        out, self.busy = [], False
        turn, too_long = _EARLY * self._wait, _LATE * self._wait
        for name, knocked in self._knocked.items():
            peer = self._peers.get(name)
            if peer is None or peer.state(now) is LinkState.DOWN:
                if now - knocked >= _EARLY * _KNOCK:
                    out.append(self._knock(name, now))
                session, at = self._knockers.get(name, (0, -math.inf))
                if _KNOCK < now - at < _FRESH * self._wait:  # Its next knock may have been lost.
                    out += self._answer_knock(name, session, now)
                continue
            # Each end owes a message in every BEAT of the wait, and a beat in every whole wait.
            late = now - peer.heard > BEAT * too_long or now - peer.proved > too_long
            due = now - peer.spoken >= BEAT * turn or now - peer.beaten >= turn
            if due or (late and now - peer.beaten >= _PROBE) or peer.channel.due(now):
                out.append(self._beat(peer, now, asks=int(late)))
            if peer.quality.begin_try(now):
                out.append(self._try(peer, now, _Trial.TRY))
            self.busy |= late or peer.channel.busy
        return out

    def receive(self, message: Masked, now: float) -> list[Masked]:
        """Take a KNOCK, HELLO, WELCOME or BEAT from a neighbour."""
        self._neighbours.check_address(message)
        if message.kind == Kind.KNOCK:
            return self._take_knock(Knock.of(message), now)
        if message.keys_tag != self._config.keys_tag:
            raise DroppedError(DropReason.FOREIGN)
        if message.kind == Kind.BEAT:
            return self._take_beat(message, now)
        out = self._neighbours.shake(message)
        if link := self._neighbours.contact(message.sender, message.plan):
            out.append(self._seal(link, now, asks=2))
        return out

    def overhear(self, beat: Heartbeat, now: float) -> None:
        """Take a heartbeat from the topic, only to name what is wrong with a mute neighbour."""
        if beat.sender in self.mute(now):
            self._check(beat, now)

    def _check(self, word: Knock | Heartbeat, now: float) -> None:
        if mismatch := self._config.mismatch(word):
            if not self._config.of_another_swarm(word):
                self._mismatches[word.sender] = mismatch, now
            foreign = self._config.foreign(word)
            raise DroppedError(DropReason.FOREIGN if foreign else DropReason.UNAUTHENTIC)

    def _take_knock(self, knock: Knock, now: float) -> list[Masked]:
        name = knock.sender
        self._called[name] = now
        self._check(knock, now)
        peer = self._peers.get(name)
        if peer and peer.session == knock.session and peer.state(now) is not LinkState.DOWN:
            raise DroppedError(DropReason.LATE)
        self._knockers[name] = knock.session, now
        return self._answer_knock(name, knock.session, now)

    def _answer_knock(self, name: str, session: int, now: float) -> list[Masked]:
        out = self._neighbours.meet(name, session)
        link = self._neighbours.contact(name, session)
        if link:
            out.append(self._seal(link, now, asks=2))
        if not self._neighbours.leads(name) and not (link and link.confirmed):
            out.append(self._knock(name, now))  # It is for the other end to send the HELLO.
        return out

    def _take_beat(self, message: Masked, now: float) -> list[Masked]:
        name = message.sender
        link = self._neighbours.contact(name, message.plan)
        if link is None:
            raise DroppedError(DropReason.UNLINKED)
        data = link.open(message)
        if len(data) < _BEAT.size or (beat := _Beat(*_BEAT.unpack_from(data))).epoch >= EPOCH_LIMIT:
            raise DroppedError(DropReason.MALFORMED)
        peer = self._peers.get(name)
        same_run = peer is not None and peer.link is link
        if peer and same_run:
            if beat.stamp > peer.stamp:
                peer.stamp, peer.stamp_came = beat.stamp, now
            peer.received = link.received
        if not beat.echo or not 0 <= self._stamp(now) - beat.echo <= 1000 * _FRESH * self._wait:
            if not beat.asks:
                raise DroppedError(DropReason.UNPROVED)
            self._called[name] = now
            return [self._seal(link, now, asks=min(beat.asks - 1, 1), echo=beat.stamp)]
        if peer and not same_run and beat.echo <= peer.echoed:
            raise DroppedError(DropReason.LATE)
        if peer is None or not same_run:
            channel, quality = self._announcements.open_channel(link), Quality(link, self._wait)
            peer = _Peer(link, message.plan, channel, quality, self._wait, now, beat.stamp)
            self._peers[name] = peer
            self._neighbours.use(name, peer.session)
        rest = b"" if beat.trial else data[_BEAT.size :]
        parcels = peer.channel.unpack(message.counter, rest, now) if rest else []
        return self._take_fresh(peer, beat, parcels, now)

    def _take_fresh(
        self, peer: _Peer, beat: _Beat, parcels: list[bytes], now: float
    ) -> list[Masked]:
        name, revived = peer.link.neighbour, peer.state(now) is LinkState.DOWN
        for parcel in parcels:
            self._announcements.take(parcel, name)
        self.epoch = max(self.epoch, beat.epoch)
        self.finished = max(self.finished, min(beat.finished, beat.epoch))
        peer.prove(beat, now)
        self._called[name] = -math.inf
        trip = (self._stamp(now) - beat.echo - beat.held) / 1000
        peer.link.note_round_trip(min(max(trip, 0.0), self._wait))
        if beat.trial == _Trial.ANSWER:
            peer.quality.take_answer(now)
        out = [self._try(peer, now, _Trial.ANSWER)] if beat.trial == _Trial.TRY else []
        if revived or (beat.asks and now - peer.beaten >= _PROBE):
            asks = peer.state(now) is LinkState.SYNCING and not parcels
            out.append(self._beat(peer, now, asks=int(asks)))
        for other in self._peers.values():
            if other.channel.due(now) and other.state(now) is not LinkState.DOWN:
                out.append(self._beat(other, now))
        return out

    def _beat(self, peer: _Peer, now: float, asks: int = 0) -> Masked:
        peer.beaten, peer.spoken, peer.sent = now, now, peer.link.sent + 1
        rest = peer.channel.pack(peer.sent, now)
        held, complete = now - peer.stamp_came, peer.channel.sent_all
        return self._seal(peer.link, now, asks, peer.stamp, held, rest, complete=complete)

    def _try(self, peer: _Peer, now: float, trial: _Trial) -> Masked:
        padding = bytes(min(peer.link.largest, _LARGEST_TRY))[_BEAT.size :]
        return self._seal(peer.link, now, 0, peer.stamp, now - peer.stamp_came, padding, trial)

    def _seal(
        self,
        link: Link,
        now: float,
        asks: int,
        echo: int = 0,
        held: float = 0.0,
        rest: bytes = b"",
        trial: _Trial = _Trial.NONE,
        *,
        complete: bool = False,
    ) -> Masked:
        """Return a beat. The defaults are for a run that has not proved itself alive."""
        times = self._stamp(now), echo, max(0, int(1000 * held))
        data = _BEAT.pack(*times, self.epoch, self.finished, asks, complete, trial) + rest
        return link.seal(Kind.BEAT, 0, 0, self._neighbours.session, self._config.keys_tag, data)

    def _knock(self, name: str, now: float) -> Masked:
        self._knocked[name] = now
        knock = Knock(
            sender=self._name,
            receiver=name,
            session=self._neighbours.session,
            settings_digest=self._config.settings_digest,
            keys_digest=self._config.keys_digest,
            robots=len(self._config.keys),
            linked=bool(self._peers),
        )
        return knock.signed_by(self._neighbours.identity).packed()

    def _stamp(self, now: float) -> int:
        return 1 + int(1000 * (now - self._began))

    def _absence(self, name: str, now: float) -> str:
        mismatch, at = self._mismatches.get(name, ("", now))
        if mismatch and now - at <= self._wait:
            return mismatch
        if now - self._called[name] <= self._wait:
            return f"does not hear {self._name}"
        return SILENT if name in self._peers else NEVER_HEARD
