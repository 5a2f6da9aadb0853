"""What an operator knows of each robot: from its reports, or failing those from its heartbeats."""

import math
from contextlib import suppress
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.bundles.keys import PublicKey
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.links.channel import parts_of
from mwnppac_ros.protocol.links.handshake import exchange
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Heartbeat
from mwnppac_ros.protocol.orders.relay import LEASE
from mwnppac_ros.protocol.orders.reports import Report, Seal
from mwnppac_ros.protocol.orders.versions import Versions
from mwnppac_ros.protocol.shared_config import SharedConfig

_STRANGERS_KEPT = 50
_SEALS_KEPT = 4
_LONGEST_DELAY = 5.0
"""Whoever holds reports back can make a robot look alive for this much longer, s."""


@dataclass(frozen=True)
class ReceivedReport:
    """The latest word from a robot."""

    report: Report
    at: float
    """When the call was made that it answers, or else when the heartbeat came."""
    mismatch: str = ""
    answered: bool = False
    """It is an answer, so no replay. A heartbeat gives only the public part of a report."""
    inbox: bytes = b""
    delay: float = 0.0
    """How long it took to come. The next answer will take as long, so this one is kept for that."""


@dataclass(frozen=True)
class ReceivedHeartbeat:
    """A robot that the operator hears, and so may be able to reach."""

    beat: Heartbeat
    at: float
    config: SharedConfig
    """What is sent to it is signed for this."""
    mismatch: str = ""


class ReceivedReports:
    """`secret` is the key of this run of the operator, which began at `now`."""

    def __init__(self, versions: Versions, secret: X25519PrivateKey, now: float) -> None:
        self.answers: dict[str, ReceivedReport] = {}
        self.heartbeats: dict[str, ReceivedHeartbeat] = {}
        self.strangers: set[str] = set()
        """The robots of other swarms that it has heard."""
        self._versions, self._config = versions, versions.current
        self._secret, self._started, self._first_heard = secret, now, math.inf
        self._run = secret.public_key().public_bytes_raw()
        names = (*self._config.keys, *versions.removed)
        self._seals: dict[str, dict[bytes, tuple[Seal, PublicKey]]] = {name: {} for name in names}
        self._has_new_key: set[str] = set()
        """The robots that have answered with a key that has not been replaced."""
        self._unreachable: dict[str, ReceivedHeartbeat] = {}

    def running(self, now: float) -> list[str]:
        """Return the swarm's robots, and those taken out of it that run or may yet be found."""
        removed, wait = self._versions.removed, self._config.swarm.wait
        if removed and not 0 <= now - self._first_heard < wait:
            removed = list(filter(self.recent(now).__contains__, removed))
        return [*self._config.keys, *removed]

    def shelved(self, now: float) -> set[str]:
        """Return the robots that are not heard, and that all who answer were told to leave out."""
        seen = self.recent(now)
        lists = [s.report.without for s in seen.values() if s.answered and not s.mismatch]
        return set(frozenset.intersection(*lists)).difference(seen) if lists else set()

    def recent(self, now: float) -> dict[str, ReceivedReport]:
        return self.since(now - max(LEASE, self._config.swarm.wait))

    def since(self, time: float) -> dict[str, ReceivedReport]:
        """Return the best word from each robot that has one no older than `time`."""
        seen = {}
        for name, heard in (self._unreachable | self.heartbeats).items():
            if heard.at >= time:
                beat = heard.beat
                public = Report(epoch=beat.epoch, problem=beat.problem, waiting=beat.waiting)
                seen[name] = ReceivedReport(public, heard.at, heard.mismatch)
        return seen | {
            name: each for name, each in self.answers.items() if each.at + each.delay >= time
        }

    def take_heartbeat(self, beat: Heartbeat, now: float) -> bool:
        """Return whether it is news from a robot to which an order can be sealed."""
        name, wait = beat.sender, self._config.swarm.wait
        last, answer = self.heartbeats.get(name), self.answers.get(name)
        answering = answer and now - answer.at < wait and answer.inbox
        if last and answering == beat.inbox == last.beat.inbox and now - last.at < wait / 4:
            return False  # Its reports say more, and checking a signature is slow.
        # A stop must also reach robots that still run from an earlier version of the swarm file.
        if (config := self._versions.of_heartbeat(beat)) is not self._config:
            mismatch = self._versions.mismatch(name, config.keys[name], digest(config.label))
        elif (mismatch := config.mismatch(beat)) and config.stranger(beat):
            self._note_stranger(ReceivedHeartbeat(beat, now, config, mismatch))
            return False
        replaced = self._versions.is_replaced(name, config.keys[name])
        if last and replaced != self._versions.is_replaced(name, last.config.keys[name]):
            if replaced:
                return False
        elif last:
            if last.beat.session == beat.session and beat.sequence <= last.beat.sequence:
                return False
            if answering == last.beat.inbox != beat.inbox and now - last.at < wait / 2:
                return False  # A replay must not take the place of a run that answers.
        self.heartbeats[name] = ReceivedHeartbeat(beat, now, config, mismatch)
        self._first_heard = min(self._first_heard, now)
        return True

    def take_report(self, sealed: bytes, now: float) -> str:
        """Return the name of the robot that it is from, or raise `DroppedError`."""
        if len(parts := parts_of(sealed)) != 3:
            raise DroppedError(DropReason.MALFORMED)
        name, inbox = parts[0].decode(errors="replace"), parts[1]
        if name not in self._seals:
            raise DroppedError(DropReason.MISADDRESSED)
        report, key = self._open(name, inbox, parts[2])
        if not self._versions.is_replaced(name, key):
            self._has_new_key.add(name)
        elif name in self._has_new_key:
            raise DroppedError(DropReason.UNAUTHENTIC)
        last, heard = self.answers.get(name), self.heartbeats.get(name)
        if last and report.serial < last.report.serial:
            raise DroppedError(DropReason.LATE)
        told = heard.mismatch if heard else ""
        mismatch = self._versions.mismatch(name, key, report.settings, otherwise=told)
        at = self._started + report.serial / 1000
        # A gateway answers one call again after each epoch, which is no delay.
        delay = last.delay if last and last.at == at else min(now - at, _LONGEST_DELAY)
        self.answers[name] = ReceivedReport(report, at, mismatch, True, inbox, delay)
        return name

    def _open(self, name: str, inbox: bytes, sealed: bytes) -> tuple[Report, PublicKey]:
        """Return a report, and which of its robot's keys has sealed it."""
        seals = self._seals[name]
        if inbox in seals:
            return Report.unpack(seals[inbox][0].open(sealed)), seals[inbox][1]
        for key in self._versions.keys_of(name):
            secret = b"".join(exchange(self._secret, each) for each in (inbox, key.exchange))
            seal = Seal(b"report", secret, run=self._run, inbox=inbox)
            with suppress(DroppedError):
                report, seals[inbox] = Report.unpack(seal.open(sealed)), (seal, key)
                if len(seals) > _SEALS_KEPT:
                    del seals[next(iter(seals))]
                return report, key
        raise DroppedError(DropReason.UNAUTHENTIC)

    def _note_stranger(self, heard: ReceivedHeartbeat) -> None:
        name = heard.beat.sender
        if not self._config.of_another_swarm(heard.beat):
            self._unreachable[name] = heard
            return
        if len(self.strangers) < _STRANGERS_KEPT:
            self.strangers.add(name)
        # Until it had found its own swarm, it looked like one of ours with a wrong bundle.
        earlier = self._unreachable.get(name)
        if earlier and earlier.beat.session == heard.beat.session:
            del self._unreachable[name]
