"""An `Operator` on the swarm's network: heartbeats and reports in, sealed orders out."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.bringup.shutdown import Ending, Shutdown
from mwnppac_ros.bundles.bundle import load_earlier
from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import UNATTENDED, RosContext, call_every, warn
from mwnppac_ros.nodes.runtime.swarm_side import swarm_discovery
from mwnppac_ros.protocol.messages import Heartbeat, SealedOrder, SealedReports
from mwnppac_ros.protocol.orders.operator import Given, Operator
from mwnppac_ros.protocol.orders.order import Order
from mwnppac_ros.protocol.orders.reports import Overview
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Swarm

_POLL = 0.025


class Connection:
    """Runs in a thread of its own. Hold `lock` to read `operator`, or what `give` returned."""

    def __init__(
        self,
        swarm: Swarm,
        identity: Identity | None,
        *,
        domain: int | None,
        ros_arguments: Sequence[str],
        ending: Ending,
    ) -> None:
        self.swarm = swarm
        self.lock = threading.RLock()
        earlier, unread = load_earlier(Path(swarm.source).parent)
        self.operator = Operator(
            config=SharedConfig(swarm),
            identity=identity,
            entropy=os.urandom,
            now=uptime(),
            follow=True,
            earlier=[SharedConfig(each) for each in earlier],
        )
        self.on_overview: Callable[[Overview], None] = lambda _: None
        """Called in the connection's thread, once for each epoch that it learns of."""
        discovery = swarm_discovery(swarm.network, swarm.source)
        self.ros = RosContext(
            shutdown=ending,
            ros_arguments=ros_arguments,
            domain=swarm.network.swarm_domain if domain is None else domain,
            environment=discovery.environment,
            guest=not isinstance(ending, Shutdown),
        )
        warn(*discovery.warnings, *unread)
        node = self.ros.create_node(f"_operator_{self.operator.run.hex()[:8]}", **UNATTENDED)
        depth = 10 + 2 * len(swarm.robots)
        self._orders = {}
        """A publisher for each name that the swarm has had."""
        for named in {each.name: each for each in (*earlier, swarm)}.values():
            topics = {kind: named.topic(name) for kind, name in wire.TOPICS.items()}
            self._orders[named.name] = wire.advertise(
                node, wire.ROS_TYPES[SealedOrder], topics[SealedOrder], depth
            )
            for kind in (Heartbeat, SealedReports):
                receive = partial(self._receive, kind)
                wire.subscribe(node, wire.ROS_TYPES[kind], topics[kind], receive, depth)
        call_every(node, _POLL, self._poll)
        self.ros.start()

    def give(self, order: Order, within: float, began: float | None = None) -> Given:
        """Send an order now, and for `within` seconds to any robot that lacks it."""
        with self.lock:
            given, out = self.operator.give(order, uptime(), within=within, began=began)
            self._send(out)
        return given

    def _receive(self, kind: type[Any], ros: Any) -> None:
        message = wire.broadcast_of(kind, ros)
        with self.lock:
            before = self.operator.overview
            self._send(self.operator.receive(message, uptime()))
            latest = self.operator.overview
        if latest and latest is not before:
            self.on_overview(latest[0])

    def _poll(self) -> None:
        with self.lock:
            self._send(self.operator.poll(uptime()))

    def _send(self, orders: list[SealedOrder]) -> None:
        """The lock is held, since a robot drops a message that a later one has overtaken."""
        for order in orders:
            name = self.operator.received.heartbeats[order.receiver].config.swarm.name
            self._orders[name].publish(wire.broadcast_to_ros(order))
