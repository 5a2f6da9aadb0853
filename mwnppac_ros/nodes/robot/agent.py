"""The agent node: masked messages on one topic per directed edge, and the centroid out."""

import time
from collections.abc import Callable, Collection
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.node import Node

from mwnppac_ros.msg import CentroidEstimate, MaskedState
from mwnppac_ros.nodes.robot.edge_codec import EdgeCodec
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.endpoint import Gate
from mwnppac_ros.protocol.messages import (
    DropReason,
    Estimate,
    Incoming,
    Masked,
    Outgoing,
    Published,
)
from mwnppac_ros.robot.core import RobotCore


class AgentNode:
    """Connects a robot to its neighbours on the swarm's side, and publishes its results."""

    def __init__(
        self, core: RobotCore, node: Node, outward: Node, broadcast: Callable[[Published], None]
    ) -> None:
        """`node` is on the local side, and `outward` on the swarm's. They may be one."""
        self.on_estimate: list[Callable[[Estimate], None]] = []
        self._core, self._agent, self._broadcast = core, core.agent, broadcast
        self.name, swarm = core.agent.name, core.swarm
        self._centroid = wire.advertise(node, PointStamped, "centroid")
        self._estimate = wire.advertise(node, CentroidEstimate, "estimate")

        self._familiar: dict[str, tuple[int, set[bytes]]] = {}
        """For each neighbour, its last run with a link, and who published on its edge then."""
        self._newcomers: set[str] = set()

        name, resolve = self.name, outward.resolve_topic_name
        self._outgoing = {n: resolve(swarm.edge_topic(name, n)) for n in swarm.neighbours[name]}
        self._incoming = {n: resolve(swarm.edge_topic(n, name)) for n in swarm.neighbours[name]}
        self._edges: dict[str, tuple[Any, EdgeCodec]] = {}
        self._subscriptions: list[Any] = []
        self.attach(outward)

    @property
    def finished(self) -> int:
        """The newest epoch that has come to its end here."""
        return self._agent.epochs.finished

    def attach(self, outward: Node) -> None:
        """Publish and listen on this node of the swarm's side."""
        self._outward, self._edges, self._subscriptions = outward, {}, []
        self._gate = Gate()
        for other, topic in self._outgoing.items():
            publisher = wire.advertise(outward, MaskedState, topic)
            self._edges[other] = publisher, EdgeCodec(self.name, other)
        for other, topic in self._incoming.items():
            callback = self._gate.guard(self._listener(EdgeCodec(other, self.name)))
            subscription = wire.subscribe(outward, MaskedState, topic, callback, depth=32, raw=True)
            self._subscriptions.append(subscription)

    def detach(self) -> None:
        """Leave the node. Call this from its own thread."""
        self._gate.close()
        while self._subscriptions:
            self._outward.destroy_subscription(self._subscriptions.pop())
        while self._edges:
            self._outward.destroy_publisher(self._edges.popitem()[1][0])

    def is_in_touch(self, housemates: Collection[str]) -> bool:
        """Tell whether it can run, or has a link that leaves the process of `housemates`."""
        linked = self._agent.liveness.sessions(time.monotonic())
        return bool(self._agent.verdict.roster) or any(name not in housemates for name in linked)

    def receive(self, message: Incoming) -> None:
        self._send(self._core.receive(message, time.monotonic()))

    def poll(self, *, overheard: bool) -> float:
        """Do what is due. Return the seconds until the next poll."""
        self._send(self._core.poll(time.monotonic(), overheard=overheard))
        return self._agent.poll_period(time.monotonic())

    def has_mute_newcomer(self) -> bool:
        """Tell whether a process has joined one of our edges and does not even knock.

        A robot of an earlier release does that. One that has died is no newcomer, although DDS
        lists it for a while. Call this regularly: a newcomer has until the next call to speak.
        """
        now, found = time.monotonic(), False
        mute, linked = self._agent.liveness.mute(now), self._agent.liveness.sessions(now)
        newcomers, self._newcomers = self._newcomers, set()
        for other, topic in self._incoming.items():
            session, familiar = self._familiar.get(other, (None, set()))
            if other in mute and self._publishers_on(topic) - familiar:
                self._newcomers.add(other)
                found |= other in newcomers
            elif linked.get(other, session) != session:
                self._familiar[other] = linked[other], self._publishers_on(topic)
        return found

    def _publishers_on(self, topic: str) -> set[bytes]:
        return {bytes(p.endpoint_gid) for p in self._outward.get_publishers_info_by_topic(topic)}

    def _listener(self, codec: EdgeCodec) -> Callable[[bytes], None]:
        def listen(data: bytes) -> None:
            if (message := codec.decode(data)) is None:
                self._agent.dropped[DropReason.MALFORMED] += 1
            elif out := self._core.receive(message, time.monotonic()):
                self._send(out)

        return listen

    def _send(self, messages: list[Outgoing]) -> None:
        for message in messages:
            if isinstance(message, Masked):
                publisher, codec = self._edges[message.receiver]
                publisher.publish(codec.encode(message))
            elif isinstance(message, Estimate):
                self._publish(message)
            else:
                self._broadcast(message)

    def _publish(self, estimate: Estimate) -> None:
        for listener in self.on_estimate:
            listener(estimate)
        frame, now = self._core.swarm.frame, self._core.clock.time(time.monotonic())
        if self._estimate.get_subscription_count():
            self._estimate.publish(wire.estimate_to_ros(estimate, frame, now))
        if self._centroid.get_subscription_count():
            self._centroid.publish(wire.centroid_to_ros(estimate, frame))
