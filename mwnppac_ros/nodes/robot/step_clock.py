"""The step clock node: it keeps time for the agents in its process, and carries their broadcasts.

Every robot has one. Which of them ticks is up to the protocol.
"""

from functools import partial
from typing import Any

from rclpy.node import Node

from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.protocol.messages import Heartbeat, Published, SealedOrder, SealedReports, Tick
from mwnppac_ros.swarm.model import Swarm

_FIRST_POLL = 0.02


class StepClockNode:
    """Publishes ticks and heartbeats, and hands those that arrive to each of `agents`."""

    def __init__(self, swarm: Swarm, node: Node) -> None:
        self.agents: list[AgentNode] = []
        self._publishers = {}
        for kind in (Tick, Heartbeat, SealedOrder, SealedReports):
            ros_type, topic = wire.ROS_TYPES[kind], swarm.topic(wire.TOPICS[kind])
            depth = 10 + 2 * len(swarm.robots)
            if kind is not SealedReports:
                node.create_subscription(
                    ros_type, topic, partial(self._hear, kind), wire.subscriber_qos(depth)
                )
            if kind is not SealedOrder:
                self._publishers[kind] = node.create_publisher(
                    ros_type, topic, wire.publisher_qos()
                )
        self._period = _FIRST_POLL
        self._timer = call_every(node, self._period, self._poll)

    def broadcast(self, message: Published) -> None:
        self._publishers[type(message)].publish(wire.broadcast_to_ros(message))

    def _hear(self, kind: type[Any], ros: Any) -> None:
        message = wire.broadcast_of(kind, ros)
        for agent in self.agents:
            agent.receive(message)

    def _poll(self) -> None:
        period = min([agent.poll() for agent in self.agents])
        if period != self._period:
            self._period, self._timer.timer_period_ns = period, int(period * 1e9)
            self._timer.reset()
