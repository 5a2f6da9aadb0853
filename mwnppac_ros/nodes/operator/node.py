"""The operator's node: heartbeats in, sealed orders out."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.msg import Heartbeat as HeartbeatMessage
from mwnppac_ros.msg import SealedOrder as OrderMessage
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import UNATTENDED, RosContext, warn
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
from mwnppac_ros.nodes.runtime.swarm_side import swarm_discovery
from mwnppac_ros.protocol.messages import Heartbeat, SealedOrder
from mwnppac_ros.protocol.orders.book import Order
from mwnppac_ros.protocol.orders.operator import Operator, Sighting
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Network, Swarm


class OperatorNode:
    """Gives one order. Without an identity, it only listens."""

    def __init__(
        self, swarm: Swarm, identity: Identity | None, order: Order, ros: RosContext
    ) -> None:
        self._operator = Operator(
            config=SharedConfig(swarm),
            identity=identity,
            order=order,
            entropy=os.urandom,
            unix_time=time.time(),
        )
        self.domain: int = ros.domain
        self._lock = threading.Lock()
        self._heard: dict[str, float] = {}
        node = ros.create_node(f"_operator_{os.getpid()}", **UNATTENDED)
        depth = 10 + 2 * len(swarm.robots)
        topic = swarm.topic(wire.TOPICS[SealedOrder])
        self._orders = node.create_publisher(OrderMessage, topic, wire.publisher_qos(depth))
        topic = swarm.topic(wire.TOPICS[Heartbeat])
        node.create_subscription(
            HeartbeatMessage, topic, self._on_heartbeat, wire.subscriber_qos(depth)
        )

    @property
    def superseded(self) -> bool:
        """Whether someone has given a newer order on the same subject."""
        return self._operator.superseded

    @property
    def sightings(self) -> dict[str, Sighting]:
        with self._lock:
            return dict(self._operator.sightings)

    def recent_sightings(self, seconds: float) -> dict[str, Sighting]:
        since = time.monotonic() - seconds
        return {n: s for n, s in self.sightings.items() if self._heard.get(n, since) > since}

    @property
    def strangers(self) -> list[str]:
        """The robots of other swarms that use the same topics."""
        with self._lock:
            return sorted(self._operator.strangers)

    def _on_heartbeat(self, message: Any) -> None:
        with self._lock:
            beat = wire.broadcast_of(Heartbeat, message)
            orders = self._operator.receive(beat)
            if (taken := self._operator.sightings.get(beat.sender)) and taken.beat is beat:
                self._heard[beat.sender] = time.monotonic()
        for order in orders:
            self._orders.publish(wire.broadcast_to_ros(order))


@contextmanager
def operating(
    swarm: Swarm,
    identity: Identity | None,
    order: Order,
    *,
    network: Network,
    ros_arguments: Sequence[str],
    shutdown: Shutdown,
) -> Iterator[OperatorNode]:
    """Join the swarm's network for the length of the block, which ends the process's work."""
    discovery = swarm_discovery(network, swarm.source)
    ros = RosContext(
        shutdown=shutdown,
        ros_arguments=ros_arguments,
        domain=network.swarm_domain,
        environment=discovery.environment,
    )
    warn(*discovery.warnings)
    node = OperatorNode(swarm, identity, order, ros)
    ros.start()
    yield node
    shutdown.request()
    bound_exit(shutdown.code)
    ros.close()
