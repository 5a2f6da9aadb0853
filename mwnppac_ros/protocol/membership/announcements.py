"""What each robot says of itself and its neighbours, passed on from link to link when it changes.

A robot holds the newest announcement of every robot, and gives each neighbour those that it is not
known to have. They are not signed: they come over sealed links from members, who are trusted.
"""

import json
import struct
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.channel import Channel
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.links.quality import Trouble
from mwnppac_ros.protocol.messages import EPOCH_LIMIT, DroppedError, DropReason

_HEAD = struct.Struct("<HQQ")
"""The robot's number, the revision and the session."""
_BATCH_BYTES = 1100
"""With its headers, a batch of this size fits into one Ethernet frame."""
_BATCH_BYTES_PER_ROBOT = 6
"""A large swarm gets larger batches, so that about eight hold an announcement of everyone."""
_PACE = 0.05
"""Changes that follow each other within this time travel together, s."""
_NOTABLE_TRIP = 50
"""A round trip, or a change in one, of less than this is not worth announcing, ms."""
_SLOW_TRIP = 0.25
"""A link with a longer round trip is shown as poor, though it is not bypassed, s."""


class Announcement(NamedTuple):
    """One robot's own word."""

    session: int
    problem: str
    """Why it has no valid pose."""
    orders: int
    """The digest of the orders on which a roster must agree."""
    absent: Mapping[str, str]
    """Each neighbour with which it has no working link, and why."""
    missing: tuple[str, ...] = ()
    """The neighbours that have been unable to take part for the whole waiting time."""
    broken: tuple[str, ...] = ()
    """The neighbours whose link has been down for that long."""
    returning: bool = False
    """Others have stood in for it, and it is not yet back at its place."""
    knows_place: bool = False
    """It has the mean slots, so it can help to stand in for others."""
    last_away: tuple[str, ...] = ()
    """The robots that were not counted in the last epoch before it started."""
    poor: Mapping[str, tuple[int, Trouble]] = {}
    """Each neighbour whose link is poor, with the session to which it holds keys."""
    round_trip: int = 0
    """Roughly that of its slowest link, ms. It is 0 on a quick network."""

    def poor_links(self, trips: Mapping[str, float], alive: Collection[str]) -> dict[str, str]:
        """Say what is wrong with its links to those `alive`, given their round trips."""
        slow = {name: trip for name, trip in trips.items() if trip > _SLOW_TRIP}
        whys = {name: f"is slow: a round trip takes {trip:.1f} s" for name, trip in slow.items()}
        whys |= {name: trouble.value for name, (_, trouble) in self.poor.items()}
        whys |= dict.fromkeys(self.absent, Trouble.DOWN.value)
        return {name: why for name, why in whys.items() if name in alive}


class Announcements:
    """The newest announcement of each robot, as one robot knows them."""

    def __init__(self, names: tuple[str, ...], name: str) -> None:
        self.of: dict[str, Announcement] = {}
        self.changes = 0
        """Rises whenever `of` does."""
        self.outbid = 0
        """How often another run has spoken in our name. Once is our own earlier run."""
        self._names = names
        self._name = name
        self._number = names.index(name)
        self._versions: dict[str, tuple[int, int]] = {}
        self._packed: dict[str, bytes] = {}
        self._channels: dict[str, Channel] = {}

    def open_channel(self, link: Link) -> Channel:
        """Start to send everything to a new run of a neighbour."""
        limit = max(_BATCH_BYTES, len(self._names) * _BATCH_BYTES_PER_ROBOT)
        channel = self._channels[link.neighbour] = Channel(link, pace=_PACE, limit=limit)
        channel.parcels.update(self._packed.items())
        return channel

    def roughly(self, round_trip: float) -> int:
        """Return what to announce of a round trip. The whole swarm hears of each change."""
        said, measured = self.of[self._name].round_trip, round(1000 * round_trip)
        if measured < _NOTABLE_TRIP / 2:
            return 0
        return measured if abs(measured - said) > _NOTABLE_TRIP + said / 8 else said

    def say(self, own: Announcement) -> None:
        if own != self.of.get(self._name):
            self._revise(own, above=self._versions.get(self._name, (0, 0))[0])

    def take(self, packed: bytes, source: str) -> None:
        """Take a parcel from a neighbour."""
        number, version, announcement = _unpack(packed, len(self._names))
        name = self._names[number]
        held = self._versions.get(name, (0, 0))
        if version > held and name == self._name:
            # A robot counts from 1 when it starts, so it must overtake its earlier run.
            self.outbid += 1
            self._revise(self.of[name], above=version[0])
        elif version >= held:
            if version > held:
                self._store(name, version, announcement, packed)
            self._channels[source].discard(name)

    def _revise(self, own: Announcement, above: int) -> None:
        packed = _HEAD.pack(self._number, above + 1, own.session) + encode(*own[1:])
        self._store(self._name, (above + 1, own.session), own, packed)

    def _store(self, name: str, version: tuple[int, int], said: Announcement, data: bytes) -> None:
        self.of[name], self._versions[name], self._packed[name] = said, version, data
        self.changes += 1
        for channel in self._channels.values():
            channel.put(name, data)


@lru_cache(maxsize=4096)  # Robots that share a process all read the same ones.
def _unpack(packed: bytes, robots: int) -> tuple[int, tuple[int, int], Announcement]:
    """Return the robot's number, the version and what it says."""
    try:
        number, revision, session = _HEAD.unpack_from(packed)
        said = Announcement(session, *json.loads(packed[_HEAD.size :]))
        texts = [said.problem, *said.absent, *said.absent.values()]
        "".join([*texts, *said.missing, *said.broken, *said.last_away]).encode()  # All are text.
        said = said._replace(
            missing=tuple(said.missing),
            broken=tuple(said.broken),
            last_away=tuple(said.last_away),
            poor={name: (run, Trouble(trouble)) for name, (run, trouble) in said.poor.items()},
        )
    except (ValueError, TypeError, AttributeError, RecursionError, struct.error):
        raise DroppedError(DropReason.MALFORMED) from None
    kinds = [type(x) for x in (said.orders, said.round_trip, said.returning, said.knows_place)]
    typed = kinds == [int, int, bool, bool]
    if not typed or said.round_trip < 0 or number >= robots or revision >= EPOCH_LIMIT:
        raise DroppedError(DropReason.MALFORMED)
    return number, (revision, session), said
