"""Keeps one link to the current run of each neighbour.

Both runs' sessions are in the handshake's prologue, so a replayed handshake opens nothing later.
A pair of sessions shakes hands once: the robot that is first in the swarm repeats one HELLO until
it is welcomed, and the other repeats one WELCOME.
"""

from dataclasses import dataclass

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.handshake import Initiator, respond
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked
from mwnppac_ros.protocol.shared_config import SharedConfig

_SESSIONS_KEPT = 4
"""Delayed heartbeats can bring an old session back for a moment. The live link must outlast it."""


@dataclass
class _Contact:
    session: int
    prologue: bytes
    initiator: Initiator | None = None
    hello: bytes = b""
    welcome: bytes = b""
    link: Link | None = None


class Neighbours:
    """The links of one robot."""

    def __init__(
        self, *, config: SharedConfig, name: str, identity: Identity, session: int, entropy: Entropy
    ) -> None:
        self._config = config
        self._name = name
        self._static = identity.exchange
        self._session = session
        self._entropy = entropy
        self._clear = config.swarm.protocol.links == "clear"
        self._known: dict[str, dict[int, _Contact]] = {n: {} for n in config.swarm.neighbours[name]}
        self._current: dict[str, _Contact] = {}
        self.links: dict[str, Link] = {}
        """The working link to each neighbour that has one."""

    def meet(self, neighbour: str, session: int) -> list[Masked]:
        """Take note that a robot is alive in `session`. Greet it if a link is still wanting."""
        known = self._known.get(neighbour)
        if known is None:
            return []
        contact = known.pop(session, None) or self._new_contact(neighbour, session)
        known[session] = self._current[neighbour] = contact
        if len(known) > _SESSIONS_KEPT:
            del known[next(iter(known))]
        if contact.link:
            self.links[neighbour] = contact.link
            return []
        self.links.pop(neighbour, None)
        if contact.initiator is None:
            return []
        return [Masked(Kind.HELLO, self._name, neighbour, sealed=contact.initiator.hello)]

    def link(self, neighbour: str, session: int) -> Link | None:
        """Return the link to that run of a neighbour, if it is the current one."""
        contact = self._current.get(neighbour)
        return contact.link if contact and contact.session == session else None

    def shake(self, message: Masked) -> list[Masked]:
        """Take a HELLO or a WELCOME."""
        kind, neighbour, data = message.kind, message.sender, message.sealed
        contact = self._current.get(neighbour)
        if contact is None:
            raise DroppedError(DropReason.UNLINKED)
        leads = self._leads(neighbour)
        if message != Masked(kind, neighbour, self._name, sealed=data) or leads == (
            kind == Kind.HELLO
        ):
            raise DroppedError(DropReason.UNAUTHENTIC)
        if contact.link is None:
            if contact.initiator:
                keys = contact.initiator.finish(data)
                contact.initiator, contact.welcome = None, data
            else:
                remote = self._config.keys[neighbour].exchange
                contact.welcome, keys = respond(
                    self._static, remote, contact.prologue, self._entropy, data
                )
                contact.hello = data
            contact.link = Link(self._name, neighbour, keys, clear=self._clear)
            self.links[neighbour] = contact.link
        elif data != (contact.welcome if leads else contact.hello):
            raise DroppedError(DropReason.UNAUTHENTIC)
        elif leads or contact.link.confirmed:
            raise DroppedError(DropReason.REPLAYED)
        return (
            [] if leads else [Masked(Kind.WELCOME, self._name, neighbour, sealed=contact.welcome)]
        )

    def _leads(self, neighbour: str) -> bool:
        return self._config.index[self._name] < self._config.index[neighbour]

    def _new_contact(self, neighbour: str, session: int) -> _Contact:
        ends = sorted([(self._name, self._session), (neighbour, session)])
        contact = _Contact(session, self._config.label + encode(*ends))
        if self._leads(neighbour):
            remote = self._config.keys[neighbour].exchange
            contact.initiator = Initiator(self._static, remote, contact.prologue, self._entropy)
        return contact
