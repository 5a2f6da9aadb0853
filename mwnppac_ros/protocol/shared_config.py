"""The public facts on which every member must agree, and how a disagreement is named."""

from mwnppac_ros.bundles.keys import PublicKey
from mwnppac_ros.bundles.provision import public_document
from mwnppac_ros.protocol.messages import PROTOCOL_VERSION, Heartbeat, digest, encode
from mwnppac_ros.swarm.model import Swarm


class SharedConfig:
    """A provisioned swarm without its private parts, with its keys and digests."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm.public()
        self.index = {name: number for number, name in enumerate(swarm.names)}
        self.keys = {name: _key(robot.public_key) for name, robot in swarm.robots.items()}
        self.operator = _key(swarm.operator_key)
        self.steered = frozenset(n for n, robot in swarm.robots.items() if robot.slot is not None)

        settings = public_document(swarm)
        del settings["operator_key"], settings["network"]
        settings["robots"] = [(name, name in self.steered) for name in swarm.names]
        self.settings_digest = digest(settings)
        self.keys_digest = digest([key.text for key in (*self.keys.values(), self.operator)])
        self.label = encode("mwnppac", PROTOCOL_VERSION, self.settings_digest, self.keys_digest)

    def stranger(self, beat: Heartbeat) -> str:
        """Say why a heartbeat is not from one of these robots, or return an empty string."""
        if beat.version != PROTOCOL_VERSION:
            return f"version mismatch: it runs protocol {beat.version}, not {PROTOCOL_VERSION}"
        if beat.sender not in self.keys:
            return "swarm file mismatch: it is not listed in this one"
        if not self.keys[beat.sender].signed(beat.content, beat.signature):
            return "key mismatch: it does not sign with the key that this bundle lists"
        return ""

    def mismatch(self, beat: Heartbeat) -> str:
        """Say why its sender cannot run with these robots, or return an empty string."""
        if stranger := self.stranger(beat):
            return stranger
        if beat.settings_digest != self.settings_digest or len(beat.echoes) != len(self.keys):
            return "swarm file mismatch: its robots, edges or settings differ"
        if beat.keys_digest != self.keys_digest:
            return "key mismatch: its bundle lists another key for some member"
        return ""


def _key(text: str | None) -> PublicKey:
    if text is None:
        raise ValueError("the swarm has no keys yet; provision it first")
    return PublicKey.from_text(text)
