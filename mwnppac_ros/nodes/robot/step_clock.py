"""The step clock node: it keeps time for the agents in its process, and carries their broadcasts.

Every robot has one. Which of them ticks is up to the protocol. Robots do not subscribe to ticks and
heartbeats, so those reach the network only while someone else listens.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.nodes.runtime.endpoint import Gate
from mwnppac_ros.protocol.messages import Heartbeat, Published, SealedOrder, SealedReports, Tick
from mwnppac_ros.swarm.model import Swarm

_FIRST_POLL = 0.02
LOOK_PERIOD = 1.0


class StepClockNode:
    """Publishes ticks and heartbeats, and hands orders to each of `agents`."""

    def __init__(self, swarm: Swarm, node: Node) -> None:
        self.agents: list[AgentNode] = []
        self.on_look: Callable[[], None] = lambda: None
        """Called every `LOOK_PERIOD` while it is attached, in the node's thread."""
        self._swarm = swarm
        self._topics = {
            kind: node.resolve_topic_name(swarm.topic(name)) for kind, name in wire.TOPICS.items()
        }
        self.attach(node)

    def attach(self, node: Node) -> None:
        """Publish, listen and keep time on this node of the swarm's side."""
        self._node, self._gate = node, Gate()
        self._publishers = {
            kind: wire.advertise(node, *self._topic(kind))
            for kind in (Tick, Heartbeat, SealedReports)
        }
        self._orders = self._subscribe(SealedOrder)
        self._heartbeats: Any = None
        self._period = _FIRST_POLL
        self._timer = call_every(node, self._period, self._gate.guard(self._poll))
        self._looks = call_every(node, LOOK_PERIOD, self._gate.guard(self._look))

    def detach(self) -> None:
        """Leave the node, and let every agent leave its own. Call this from their thread."""
        self._gate.close()
        for timer in (self._timer, self._looks):
            timer.cancel()
            self._node.destroy_timer(timer)
        for subscription in filter(None, (self._orders, self._heartbeats)):
            self._node.destroy_subscription(subscription)
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])
        self._orders = self._heartbeats = None
        for agent in self.agents:
            agent.detach()

    def broadcast(self, message: Published) -> None:
        publisher = self._publishers[type(message)]
        if publisher.get_subscription_count():
            publisher.publish(wire.broadcast_to_ros(message))

    def _topic(self, kind: type) -> tuple[Any, str]:
        return wire.ROS_TYPES[kind], self._topics[kind]

    def _subscribe(self, kind: type) -> Any:
        depth = 10 + 2 * len(self._swarm.robots)
        callback = self._gate.guard(partial(self._hear, kind))
        return wire.subscribe(self._node, *self._topic(kind), callback, depth)

    def _hear(self, kind: type[Any], ros: Any) -> None:
        message = wire.broadcast_of(kind, ros)
        for agent in self.agents:
            agent.receive(message)

    def _poll(self) -> None:
        overheard = self._publishers[Heartbeat].get_subscription_count() > 0
        period = min([agent.poll(overheard=overheard) for agent in self.agents])
        if period != self._period:
            self._period, self._timer.timer_period_ns = period, int(period * 1e9)
            self._timer.reset()

    def _look(self) -> None:
        # Heartbeats are heard only while they alone can tell what is wrong with a neighbour.
        wanted = sum(agent.has_mute_newcomer() for agent in self.agents) > 0
        if wanted and self._heartbeats is None:
            self._heartbeats = self._subscribe(Heartbeat)
        elif not wanted and self._heartbeats is not None:
            self._node.destroy_subscription(self._heartbeats)
            self._heartbeats = None
        self.on_look()
