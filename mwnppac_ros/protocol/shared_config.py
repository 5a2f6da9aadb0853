"""The public facts on which every member must agree, and how a disagreement is named."""

from mwnppac_ros.bundles.keys import PublicKey
from mwnppac_ros.protocol.encoding import digest, encode
from mwnppac_ros.protocol.epochs.quantities import quantities_of
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, Heartbeat, Knock
from mwnppac_ros.swarm.fields import plain
from mwnppac_ros.swarm.model import Swarm

_SHARED_AS_GIVEN = (
    *("version", "name", "salt", "edges", "accept_exposed", "protocol", "averages"),
    *("goal", "stretch", "cruise_speed", "turn_rate", "shape", "frame", "datum", "workspace"),
)
"""Keys of the swarm file. `robots` and `shapes` hold slots, so only parts of those are shared."""


class SharedConfig:
    """A provisioned swarm without its private parts, with its keys and digests."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm.public()
        self.index = {name: number for number, name in enumerate(swarm.names)}
        self.keys = {name: _key(robot.public_key) for name, robot in swarm.robots.items()}
        self.operator = _key(swarm.operator_key)
        self.steered = frozenset(n for n, robot in swarm.robots.items() if robot.slot is not None)
        self.quantities = quantities_of(swarm)

        keys = [key.text for key in (*self.keys.values(), self.operator)]
        self.settings_digest = digest(_shared_settings(swarm), keys)
        """Anyone can read it. What keeps them from testing a guess at the goal is the salt, and in
        a bundle that has none, that the public keys never travel."""
        self.keys_digest = digest(keys)
        self.keys_tag = self.keys_digest % 2**32
        """In handshakes and beats, so that those of another swarm can be told from forgeries."""
        self.label = encode("mwnppac", PROTOCOL_VERSION, self.settings_digest, self.keys_digest)

    def foreign(self, beat: Heartbeat | Knock) -> bool:
        """Tell whether a heartbeat or knock was made with the keys of another provisioning."""
        key = self.keys.get(beat.sender)
        return beat.keys_digest != self.keys_digest and not (
            key and key.signed(beat.content, beat.signature)
        )

    def of_another_swarm(self, beat: Heartbeat | Knock) -> bool:
        """Tell whether its sender is surely not one of these robots with a wrong bundle or release.

        A namesake gives itself away by its links to robots that share its keys.
        """
        if beat.sender not in self.keys:
            return True
        return beat.version == PROTOCOL_VERSION and beat.linked and self.foreign(beat)

    def stranger(self, beat: Heartbeat | Knock) -> str:
        """Say why its sender is not one of these robots, or return an empty string."""
        if beat.version != PROTOCOL_VERSION:
            return (
                f"version mismatch: it runs another release, with protocol {beat.version} and not "
                f"{PROTOCOL_VERSION}; install the same one everywhere"
            )
        if beat.sender not in self.keys:
            return "swarm file mismatch: it is not listed in this one"
        if not self.keys[beat.sender].signed(beat.content, beat.signature):
            return "key mismatch: it does not sign with the key that this bundle lists"
        return ""

    def mismatch(self, beat: Heartbeat | Knock) -> str:
        """Say why its sender cannot run with these robots, or return an empty string."""
        if stranger := self.stranger(beat):
            return stranger
        if beat.keys_digest != self.keys_digest and beat.robots == len(self.keys):
            return "key mismatch: its bundle lists another key for some member"
        if beat.settings_digest != self.settings_digest or beat.robots != len(self.keys):
            return "swarm file mismatch: its robots, edges or settings differ"
        return ""


def _shared_settings(swarm: Swarm) -> dict[str, object]:
    """Return what robots must agree on, under the names that the digest gives it.

    A setting of None is left out. So a new key that is None unless the file gives it changes the
    digest of no existing swarm.
    """
    settings = {name: plain(getattr(swarm, name)) for name in _SHARED_AS_GIVEN} | {
        "robots": [(name, robot.slot is not None) for name, robot in swarm.robots.items()],
        "shapes": None if swarm.shapes is None else swarm.shape_names,
    }
    return {name: value for name, value in settings.items() if value is not None}


def _key(text: str | None) -> PublicKey:
    if text is None:
        raise ValueError("the swarm has no keys yet; provision it first")
    return PublicKey.from_text(text)
