"""Two contenders that hide nothing, on the product's executor and QoS. Run as one robot of them.

The floor passes a 32-byte message along each directed edge and computes nothing. Metropolis
consensus publishes its state once, on a topic that all of its neighbours read. Both pack their own
bytes, as the product does.
"""

import gc
import os
import struct
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cases import TOLERANCE, Case, Result
from geometry_msgs.msg import Quaternion
from timing import Contender, started

from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import RosContext, call_every

FLOOR_ROUNDS = 20
_PACKED = struct.Struct("<4s4d")


class Unpacked(NamedTuple):
    encoding: bytes
    x: float
    y: float
    z: float
    w: float


@contextmanager
def contender(name: str, case: Case, domain: int) -> Iterator[Contender]:
    rounds = FLOOR_ROUNDS if name == "floor" else case.metropolis_rounds
    planned = Result(name, case.robots, rounds)
    with tempfile.NamedTemporaryFile("r") as log:
        command = [sys.executable, __file__, name, str(case.robots), log.name]
        with started([[*command, str(index)] for index in range(case.robots)], domain) as children:
            yield Contender(planned, children, Path(log.name))


class Robot:
    """A Quaternion carries x, y and z, and the round's number as w."""

    def __init__(self, node, name: str, case: Case, index: int, log: Path) -> None:
        self._averages, self._case = name != "floor", case
        self._rounds = case.metropolis_rounds if self._averages else FLOOR_ROUNDS
        self._start = self._state = case.positions[index].tolist()
        self._weights = case.metropolis_weights[index].tolist()
        self._index, self._neighbours = index, case.neighbours(index)
        self._log = log.open("a", buffering=1) if index == 0 else None
        self._round, self._seen, self._inbox, self._sent = 0, -1, {}, []

        def topic(sender: int, receiver: int) -> str:
            return f"/r{sender}/state" if self._averages else f"/r{sender}/to_r{receiver}"

        self._publishers = [
            node.create_publisher(Quaternion, name, wire.publisher_qos())
            for name in {topic(index, other) for other in self._neighbours}
        ]
        for other in self._neighbours:
            node.create_subscription(
                Quaternion,
                topic(other, index),
                self._taker(other),
                wire.subscriber_qos(32),
                raw=True,
            )
        call_every(node, 0.5, self._repeat)
        self._send()

    def _taker(self, other: int):
        def take(data: bytes) -> None:
            message = Unpacked(*_PACKED.unpack(data))
            if message.w >= self._round:
                self._inbox.setdefault(int(message.w), {})[other] = message
                while len(self._inbox.get(self._round, ())) == len(self._neighbours):
                    self._advance(self._inbox.pop(self._round))

        return take

    def _advance(self, received: dict[int, Unpacked]) -> None:
        if self._averages:
            x, y, z = (self._weights[self._index] * value for value in self._state)
            for other, message in received.items():
                weight = self._weights[other]
                x, y, z = x + weight * message.x, y + weight * message.y, z + weight * message.z
            self._state = [x, y, z]
        self._round += 1
        if self._round % self._rounds == 0:
            if self._averages and self._round == self._rounds:
                assert self._case.error(self._state) <= TOLERANCE
            self._state = self._start
            if self._log:
                self._log.write(f"{time.time()}\n")
        self._send()

    def _send(self) -> None:
        message = _PACKED.pack(b"\0\1\0\0", *self._state, self._round)
        self._sent = [*self._sent[-1:], message]
        for publisher in self._publishers:
            publisher.publish(message)

    def _repeat(self) -> None:
        """Send again if stalled, as at the start while neighbours are being found."""
        if self._round == self._seen:
            for publisher in self._publishers:
                for message in self._sent:
                    publisher.publish(message)
        self._seen = self._round


if __name__ == "__main__":
    shutdown = Shutdown(os.getppid())
    ros = RosContext(shutdown=shutdown)
    name, robots, log, index = sys.argv[1:]
    Robot(ros.create_node(f"r{index}"), name, Case(int(robots)), int(index), Path(log))
    gc.freeze()
    ros.start()
    shutdown.wait(3600)
    bound_exit(shutdown.code)
    ros.close()
    sys.exit(shutdown.code)
