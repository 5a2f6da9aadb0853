"""The conversions, against the serializer that rosidl generated."""

import struct

import pytest
from rclpy.serialization import deserialize_message, serialize_message

from mwnppac_ros import msg
from mwnppac_ros.nodes.robot.edge_codec import EdgeCodec
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.protocol.messages import Heartbeat, Kind, Masked, SealedOrder, SealedReports, Tick

SEALED = bytes(range(160))


@pytest.mark.parametrize("sender", ["a", "r2", "tb3", "tb-4", "röbi"])
@pytest.mark.parametrize("size", [0, 1, 16, 49, 160])
def test_the_short_way_writes_what_the_generated_class_reads(sender, size):
    codec, sealed = EdgeCodec(sender, "r10"), SEALED[:size]
    message = Masked(Kind.ASK, sender, "r10", 2**40, 7, 2**64 - 1, 99, 2**32 - 1, b"", sealed)
    ros = deserialize_message(codec.encode(message), msg.MaskedState)
    assert [getattr(ros, name) for name in Masked._fields[:8]] == list(message[:8])
    assert (list(ros.y), bytes(ros.sealed)) == ([], sealed)
    assert codec.decode(codec.encode(message)) == codec.decode(serialize_message(ros)) == message


def test_a_message_in_the_clear_goes_through_the_generated_class():
    message = Masked(Kind.ASK, "a", "b", 1, 2, 3, 4, 5, struct.pack("<2d", 1.5, -2), bytes(16))
    codec = EdgeCodec("a", "b")
    assert codec.decode(serialize_message(codec.encode(message))) == message


def test_a_message_for_another_edge_keeps_its_names():
    message = Masked(Kind.ASK, "a", "c", sealed=SEALED)
    assert EdgeCodec("a", "b").decode(EdgeCodec("a", "c").encode(message)) == message


@pytest.mark.parametrize("length", [0, 3, 20, 50, 100])
def test_a_cut_message_is_no_message(length):
    codec = EdgeCodec("a", "b")
    assert codec.decode(codec.encode(Masked(Kind.ASK, "a", "b", sealed=SEALED))[:length]) is None


def test_the_kinds_are_those_of_the_message_file():
    kinds = [kind.name for kind in Kind]
    assert [getattr(msg.MaskedState, k) for k in kinds] == [getattr(Kind, k) for k in kinds]


@pytest.mark.parametrize(
    "message",
    [
        Tick(
            clock="a",
            epoch=1,
            step=5,
            roster=("a", "ö"),
            sessions=(2**64 - 1, 0),
            periods=1,
            roots=(0.1,),
            ring=(1, 0),
            signature=b"\xff",
        ),
        Heartbeat(
            sender="a",
            session=5,
            settings_digest=1,
            keys_digest=2,
            echoes=(0, 2**63),
            epoch=3,
            problem="p",
            links=("b",),
            orders_digest=0,
            inbox=b"\0\1",
        ),
        SealedOrder(receiver="a", ephemeral=bytes(32), sealed=SEALED),
        SealedReports(ephemeral=bytes(32), sealed=SEALED),
    ],
    ids=["tick", "heartbeat", "order", "reports"],
)
def test_a_broadcast_comes_back_as_it_was_signed(message):
    kind = type(message)
    data = serialize_message(wire.broadcast_to_ros(message))
    assert wire.broadcast_of(kind, deserialize_message(data, wire.ROS_TYPES[kind])) == message
