"""Opens links to the runs of each neighbour, and keeps the one that is in use.

Both runs' sessions are in the handshake's prologue, so a replayed handshake opens nothing later.
A pair of sessions shakes hands once: the robot that is first in the swarm repeats one HELLO until
it is welcomed, and the other repeats one WELCOME. Each names its sender's session in `plan`.
"""

from dataclasses import dataclass

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.protocol.encoding import encode
from mwnppac_ros.protocol.links.handshake import Initiator, LinkKeys, respond
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked
from mwnppac_ros.protocol.shared_config import SharedConfig

SESSIONS_KEPT = 512
"""Per neighbour. Replayed knocks of more old sessions than this can push a live one out."""


@dataclass
class _Contact:
    initiator: Initiator | None = None
    hello: bytes = b""
    welcome: bytes = b""
    link: Link | None = None


class Neighbours:
    """One run of one robot, and its links."""

    def __init__(
        self, config: SharedConfig, name: str, identity: Identity, entropy: Entropy
    ) -> None:
        self.config, self.name, self.identity = config, name, identity
        self.session = int.from_bytes(entropy(8), "big")
        self._entropy = entropy
        self._clear = config.swarm.protocol.links == "clear"
        self._known: dict[str, dict[int, _Contact]] = {n: {} for n in config.swarm.neighbours[name]}
        self.links: dict[str, Link] = {}
        """The link in use to each neighbour that has one: the first, until `use` names another."""

    def leads(self, neighbour: str) -> bool:
        """Tell whether it is for us to send the HELLO."""
        return self.config.index[self.name] < self.config.index[neighbour]

    def meet(self, neighbour: str, session: int) -> list[Masked]:
        """Take note that a neighbour may be alive in `session`. Greet it if a link is wanting."""
        if neighbour not in self._known or not self.leads(neighbour):
            return []
        contact = self._known[neighbour].get(session)
        if contact is None:
            remote, prologue = self._terms(neighbour, session)
            initiator = Initiator(self.identity.exchange, remote, prologue, self._entropy)
            contact = _Contact(initiator, initiator.hello)
        self._keep(neighbour, session, contact)
        return [] if contact.link else [self._message(Kind.HELLO, neighbour, contact.hello)]

    def contact(self, neighbour: str, session: int) -> Link | None:
        """Return the link to that run of a neighbour, in use or not."""
        contact = self._known[neighbour].get(session)
        return contact.link if contact else None

    def use(self, neighbour: str, session: int) -> None:
        """Change to the link of a run that has proved itself alive."""
        if link := self.contact(neighbour, session):
            self.links[neighbour] = link

    def link(self, neighbour: str, session: int) -> Link | None:
        """Return the link to that run of a neighbour, if it is the one in use."""
        link = self.contact(neighbour, session)
        return link if link is self.links.get(neighbour) else None

    def check_address(self, message: Masked) -> None:
        if message.receiver != self.name or message.sender not in self._known:
            raise DroppedError(DropReason.MISADDRESSED)

    def open(self, message: Masked) -> tuple[Link, bytes]:
        """Authenticate a sealed message. Return its link and what it carries."""
        self.check_address(message)
        if (link := self.links.get(message.sender)) is None:
            raise DroppedError(DropReason.UNLINKED)
        return link, link.open(message)

    def shake(self, message: Masked) -> list[Masked]:
        """Take a HELLO or a WELCOME."""
        kind, neighbour, session, data = message.kind, message.sender, message.plan, message.sealed
        leads = self.leads(neighbour)
        plain = Masked(
            kind, neighbour, self.name, plan=session, token=self.config.keys_tag, sealed=data
        )
        if message != plain or leads == (kind == Kind.HELLO):
            raise DroppedError(DropReason.UNAUTHENTIC)
        contact = self._known[neighbour].get(session)
        if contact is None:
            if leads:
                raise DroppedError(DropReason.UNLINKED)
            remote, prologue = self._terms(neighbour, session)
            welcome, keys = respond(self.identity.exchange, remote, prologue, self._entropy, data)
            contact = _Contact(hello=data, welcome=welcome)
            self._open(neighbour, session, contact, keys)
        elif contact.initiator:
            keys = contact.initiator.finish(data)
            contact.initiator, contact.welcome = None, data
            self._open(neighbour, session, contact, keys)
        elif data != (contact.welcome if leads else contact.hello):
            raise DroppedError(DropReason.UNAUTHENTIC)
        elif leads or (contact.link and contact.link.confirmed):
            raise DroppedError(DropReason.REPLAYED)
        return [] if leads else [self._message(Kind.WELCOME, neighbour, contact.welcome)]

    def _open(self, neighbour: str, session: int, contact: _Contact, keys: LinkKeys) -> None:
        contact.link = Link(self.name, neighbour, keys, clear=self._clear)
        self._keep(neighbour, session, contact)
        if neighbour not in self.links:
            self.use(neighbour, session)

    def _keep(self, neighbour: str, session: int, contact: _Contact) -> None:
        known = self._known[neighbour]
        known.pop(session, None)
        known[session] = contact
        if len(known) > SESSIONS_KEPT:
            del known[next(old for old in known if not self.link(neighbour, old))]

    def _terms(self, neighbour: str, session: int) -> tuple[bytes, bytes]:
        """Return the neighbour's long-term key and the prologue."""
        ends = sorted([(self.name, self.session), (neighbour, session)])
        return self.config.keys[neighbour].exchange, self.config.label + encode(*ends)

    def _message(self, kind: Kind, neighbour: str, data: bytes) -> Masked:
        tag = self.config.keys_tag
        return Masked(kind, self.name, neighbour, plan=self.session, token=tag, sealed=data)
