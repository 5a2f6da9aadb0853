"""MaskedState to and from bytes, for one directed edge.

Building a Python message object costs more than sealing what it carries. So messages with nothing
in the clear are packed straight into CDR. Any other goes through the generated class.
"""

import struct
from array import array
from typing import Any

from rclpy.serialization import deserialize_message

from mwnppac_ros.msg import MaskedState
from mwnppac_ros.protocol.messages import Masked

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"


class EdgeCodec:
    def __init__(self, sender: str, receiver: str) -> None:
        self._sender, self._receiver = sender, receiver
        # Padding after `kind`, both names, and the length of an empty `y`.
        self._middle = bytes(3) + _string(sender) + _string(receiver) + bytes(4)
        self._head = struct.Struct(f"<4sQQQIIB{len(self._middle)}sI")

    def encode(self, message: Masked) -> Any:
        """Return what to publish: bytes or a MaskedState."""
        kind, _, _, epoch, step, plan, counter, token, y, sealed = message
        if not y:
            numbers = epoch, plan, counter, step, token, kind
            return self._head.pack(_LITTLE_ENDIAN_CDR, *numbers, self._middle, len(sealed)) + sealed
        fields = message._asdict() | {"y": array("d", y), "sealed": array("B", sealed)}
        return MaskedState(**fields)

    def decode(self, data: bytes) -> Masked | None:
        """Return None if the bytes are no MaskedState."""
        if len(data) >= (at := self._head.size):
            head = self._head.unpack_from(data)
            start, epoch, plan, counter, step, token, kind, middle, size = head
            # DDS pads a message to a multiple of four bytes.
            if start == _LITTLE_ENDIAN_CDR and middle == self._middle and at + size <= len(data):
                names, sealed = (self._sender, self._receiver), data[at : at + size]
                return Masked(kind, *names, epoch, step, plan, counter, token, b"", sealed)
        try:
            ros = deserialize_message(data, MaskedState)
        except (RuntimeError, ValueError, MemoryError):
            return None
        fields = {name: getattr(ros, name) for name in Masked._fields}
        return Masked(**fields | {"y": ros.y.tobytes(), "sealed": ros.sealed.tobytes()})


def _string(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
