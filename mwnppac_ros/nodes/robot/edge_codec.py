"""MaskedState to and from bytes, for one directed edge.

An epoch is hundreds of messages that differ only in their header and ciphertext, and building a
Python message object for each costs more than sealing it. So those are packed straight into CDR.
Any other goes through the generated class.
"""

import struct
from array import array
from typing import Any

from rclpy.serialization import deserialize_message

from mwnppac_ros.msg import MaskedState
from mwnppac_ros.protocol.messages import Masked

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"


class EdgeCodec:
    """`size` is the length of `sealed` in the messages that take the short way."""

    def __init__(self, sender: str, receiver: str, size: int) -> None:
        self._sender, self._receiver, self._size = sender, receiver, size
        # Padding after `kind`, both names, the length of an empty `y` and that of `sealed`.
        self._middle = bytes(3) + _string(sender) + _string(receiver) + struct.pack("<II", 0, size)
        self._layout = struct.Struct(f"<4sQQQIIB{len(self._middle)}s{size}s")

    def encode(self, message: Masked) -> Any:
        """Return what to publish: bytes or a MaskedState."""
        kind, _, _, epoch, step, plan, counter, token, y, sealed = message
        if not y and len(sealed) == self._size:
            return self._layout.pack(
                _LITTLE_ENDIAN_CDR, epoch, plan, counter, step, token, kind, self._middle, sealed
            )
        fields = message._asdict() | {"y": array("d", y), "sealed": array("B", sealed)}
        return MaskedState(**fields)

    def decode(self, data: bytes) -> Masked | None:
        """Return None if the bytes are no MaskedState."""
        if len(data) == self._layout.size:
            start, epoch, plan, counter, step, token, kind, middle, sealed = self._layout.unpack(
                data
            )
            if start == _LITTLE_ENDIAN_CDR and middle == self._middle:
                sender, receiver = self._sender, self._receiver
                return Masked(
                    kind, sender, receiver, epoch, step, plan, counter, token, b"", sealed
                )
        try:
            ros = deserialize_message(data, MaskedState)
        except (RuntimeError, ValueError, MemoryError):
            return None
        fields = {name: getattr(ros, name) for name in Masked._fields}
        return Masked(**fields | {"y": ros.y.tobytes(), "sealed": ros.sealed.tobytes()})


def _string(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
