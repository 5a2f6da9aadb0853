"""The provisionings that an operator knows: its own, and earlier ones that robots may still run."""

from collections.abc import Sequence

from mwnppac_ros.bundles.keys import PublicKey
from mwnppac_ros.protocol.encoding import digest
from mwnppac_ros.protocol.messages import Heartbeat
from mwnppac_ros.protocol.shared_config import SharedConfig

NEEDS_BUNDLE = "copy the new one to it, and restart it"
_DIFFERS = "swarm file mismatch: its robots, keys, edges or settings differ"


class Versions:
    def __init__(self, current: SharedConfig, earlier: Sequence[SharedConfig] = ()) -> None:
        self.current = current
        self._earlier = {config.settings_digest: config for config in earlier}
        self._earlier.pop(current.settings_digest, None)
        self._by_label = {digest(config.label): config for config in (*earlier, current)}
        self.removed = sorted({name for old in earlier for name in old.keys} - {*current.keys})
        """The robots that the swarm file no longer lists."""

    def of_heartbeat(self, beat: Heartbeat) -> SharedConfig:
        """Return the earlier one that its sender runs, or else the current one."""
        config = self._earlier.get(beat.settings_digest)
        return config if config and not config.stranger(beat) else self.current

    def keys_of(self, name: str) -> list[PublicKey]:
        """Return each key that a robot has had, the current one first."""
        configs = (self.current, *self._earlier.values())
        return list({c.keys[name].text: c.keys[name] for c in configs if name in c.keys}.values())

    def is_replaced(self, name: str, key: PublicKey) -> bool:
        """Such a key may have been stolen, so its word yields to that of the current one."""
        return name in self.current.keys and self.current.keys[name].text != key.text

    def mismatch(self, name: str, key: PublicKey, label: int, otherwise: str = "") -> str:
        """Say what a robot needs, from its key and the digest of its label, or nothing."""
        config = self._by_label.get(label)
        if config and config.operator.text != self.current.operator.text:
            return f"key mismatch: its bundle obeys only the operator's earlier key; {NEEDS_BUNDLE}"
        if name not in self.current.keys:
            return "swarm file mismatch: it is no longer listed, and still runs; switch it off"
        if self.is_replaced(name, key):
            return f"key mismatch: its bundle has a key that has been replaced; {NEEDS_BUNDLE}"
        if config is None:
            return otherwise or _DIFFERS
        if config is self.current:
            return ""
        return f"swarm file mismatch: it runs an earlier bundle; {NEEDS_BUNDLE}"
