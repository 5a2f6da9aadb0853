"""What an operator knows of each robot: from its reports, or failing those from its heartbeats."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.links.channel import parts_of
from mwnppac_ros.protocol.links.handshake import exchange
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Heartbeat
from mwnppac_ros.protocol.orders.relay import LEASE
from mwnppac_ros.protocol.orders.reports import Report, Seal
from mwnppac_ros.protocol.shared_config import SharedConfig

_STRANGERS_KEPT = 50
_SEALS_KEPT = 4
_DIFFERS = "swarm file mismatch: its robots, keys, edges or settings differ"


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


@dataclass(frozen=True)
class ReceivedHeartbeat:
    """A robot that the operator hears, and so may be able to reach."""

    beat: Heartbeat
    at: float
    mismatch: str = ""


class ReceivedReports:
    """`secret` is the key of this run of the operator, which began at `now`."""

    def __init__(self, config: SharedConfig, secret: X25519PrivateKey, now: float) -> None:
        self.answers: dict[str, ReceivedReport] = {}
        self.heartbeats: dict[str, ReceivedHeartbeat] = {}
        self.strangers: set[str] = set()
        """The robots of other swarms that it has heard."""
        self._config, self._secret, self._started = config, secret, now
        self._run = secret.public_key().public_bytes_raw()
        self._settings = digest(config.label)
        self._seals: dict[str, dict[bytes, Seal]] = {name: {} for name in config.keys}
        self._unreachable: dict[str, ReceivedHeartbeat] = {}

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
        return seen | {name: answer for name, answer in self.answers.items() if answer.at >= time}

    def take_heartbeat(self, beat: Heartbeat, now: float) -> bool:
        """Return whether it is news from a robot to which an order can be sealed."""
        name, config, wait = beat.sender, self._config, self._config.swarm.wait
        last, answer = self.heartbeats.get(name), self.answers.get(name)
        answering = answer and now - answer.at < wait and answer.inbox
        if last and answering == beat.inbox == last.beat.inbox and now - last.at < wait / 4:
            return False  # Its reports say more, and checking a signature is slow.
        mismatch = config.mismatch(beat)
        # A stop must also reach robots that still run from an earlier version of the swarm file.
        if mismatch and config.stranger(beat):
            self._note_stranger(ReceivedHeartbeat(beat, now, mismatch))
            return False
        if last:
            if last.beat.session == beat.session and beat.sequence <= last.beat.sequence:
                return False
            if answering == last.beat.inbox != beat.inbox and now - last.at < wait / 2:
                return False  # A replay must not take the place of a run that answers.
        self.heartbeats[name] = ReceivedHeartbeat(beat, now, mismatch)
        return True

    def take_report(self, sealed: bytes) -> str:
        """Return the name of the robot that it is from, or raise `DroppedError`."""
        if len(parts := parts_of(sealed)) != 3:
            raise DroppedError(DropReason.MALFORMED)
        name, inbox = parts[0].decode(errors="replace"), parts[1]
        if (seals := self._seals.get(name)) is None:
            raise DroppedError(DropReason.MISADDRESSED)
        seal = seals.get(inbox) or self._seal_of(name, inbox)
        report = Report.unpack(seal.open(parts[2]))
        seals[inbox] = seal
        if len(seals) > _SEALS_KEPT:
            del seals[next(iter(seals))]
        last, heard = self.answers.get(name), self.heartbeats.get(name)
        if last and report.serial < last.report.serial:
            raise DroppedError(DropReason.LATE)
        mismatch = (
            "" if report.settings == self._settings else (heard and heard.mismatch) or _DIFFERS
        )
        at = self._started + report.serial / 1000
        self.answers[name] = ReceivedReport(report, at, mismatch, answered=True, inbox=inbox)
        return name

    def _seal_of(self, name: str, inbox: bytes) -> Seal:
        keys = inbox, self._config.keys[name].exchange
        secret = b"".join(exchange(self._secret, key) for key in keys)
        return Seal(b"report", secret, run=self._run, inbox=inbox)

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
