"""The agent node: pose in, masked messages on one topic per directed edge, centroid out."""

import os
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PointStamped

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.msg import CentroidEstimate, MaskedState
from mwnppac_ros.nodes.robot.edge_codec import EdgeCodec
from mwnppac_ros.nodes.robot.pose_input import PoseInput
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import RosContext, call_every
from mwnppac_ros.nodes.runtime.notices import Notice
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.membership.roster import DIMENSIONS
from mwnppac_ros.protocol.messages import Estimate, Heartbeat, Incoming, Masked, Outgoing, Tick
from mwnppac_ros.protocol.shared_config import SharedConfig

UNATTENDED: dict[str, Any] = {"start_parameter_services": False, "enable_rosout": False}
"""Options for a node on the swarm's network, where others may neither read it nor set it."""
_TAG_SIZE = 16


class AgentNode:
    """Connects a `Agent` to its robot on the local side and to its neighbours on the swarm's."""

    def __init__(
        self,
        bundle: Bundle,
        *,
        local: RosContext,
        shared: RosContext,
        broadcast: Callable[[Tick | Heartbeat], None],
    ) -> None:
        swarm, robot = bundle.swarm, bundle.robot
        self.node = local.create_node("agent", f"/{robot.ros_name}")
        self.poses = PoseInput(self.node, robot, swarm)
        self.member = Agent(
            config=SharedConfig(swarm),
            robot=robot,
            identity=bundle.identity,
            sense=self.poses.filter.sense,
            entropy=os.urandom,
            now=time.monotonic(),
        )
        self._swarm = swarm
        self._broadcast = broadcast
        self._centroid = self.node.create_publisher(PointStamped, "centroid", wire.publisher_qos())
        self._estimate = self.node.create_publisher(
            CentroidEstimate, "estimate", wire.publisher_qos()
        )
        self._health = self.node.create_publisher(
            DiagnosticArray, "/diagnostics", wire.publisher_qos()
        )
        self._notice = Notice(self.node, over="epochs are running", grace=3 * swarm.wait)
        self._result = result = CentroidEstimate()
        result.header.frame_id = swarm.frame
        self._point = PointStamped(header=result.header, point=result.centroid)  # It shares both.
        self._last: Estimate | None = None
        self._count = 0
        self._expects_first = False
        self._reported = time.monotonic()
        call_every(self.node, 1.0, self._diagnose)

        outward = self.node
        if shared is not local:
            outward = shared.create_node("agent", self.node.get_namespace(), **UNATTENDED)
        size = 3 * 8 * swarm.protocol.method.lifted_size(DIMENSIONS) + _TAG_SIZE
        self._edges: dict[str, tuple[Any, EdgeCodec]] = {}
        for other in swarm.neighbours[robot.name]:
            topic = swarm.edge_topic(robot.name, other)
            publisher = outward.create_publisher(MaskedState, topic, wire.publisher_qos())
            self._edges[other] = publisher, EdgeCodec(robot.name, other, size)
            topic = swarm.edge_topic(other, robot.name)
            callback = self._listener(EdgeCodec(other, robot.name, size))
            outward.create_subscription(
                MaskedState, topic, callback, wire.subscriber_qos(32), raw=True
            )

    def announce_start(self, local_domain: int, swarm_domain: int) -> None:
        """Say where it listens, and later that the first centroid has come."""
        self._expects_first = True
        self.node.get_logger().info(
            f"started: {self.poses.topic} on ROS domain {local_domain}, the swarm on {swarm_domain}"
        )

    def receive(self, message: Incoming) -> None:
        self._send(self.member.receive(message, time.monotonic()))

    def poll(self) -> None:
        self._send(self.member.poll(time.monotonic()))

    def _listener(self, codec: EdgeCodec) -> Callable[[bytes], None]:
        def listen(data: bytes) -> None:
            if (message := codec.decode(data)) is None:
                self.member.dropped["malformed"] += 1
            elif out := self.member.receive(message, time.monotonic()):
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
        self._last = estimate
        self._count += 1
        results = (self._estimate, self._result), (self._centroid, self._point)
        if heard := [result for result in results if result[0].get_subscription_count()]:
            wire.fill_estimate(self._result, estimate, time.monotonic())
            for publisher, result in heard:
                publisher.publish(result)

    def _diagnose(self) -> None:
        now, member, last = time.monotonic(), self.member, self._last
        rate, self._count, self._reported = self._count / (now - self._reported), 0, now
        waiting, pose = member.verdict.waiting, self.poses.filter.sense(now)
        self._notice.update(waiting)
        if last and self._expects_first:
            self._expects_first = False
            self.node.get_logger().info(f"it has the centroid of {len(last.roster)} robots")
        if isinstance(pose, str):
            level, text = DiagnosticStatus.ERROR, pose
        elif waiting:
            level, text = DiagnosticStatus.WARN, waiting
        elif last is None or now - last.sampled > self._swarm.wait + 2 / self._swarm.protocol.rate:
            level, text = DiagnosticStatus.WARN, "no epoch has finished lately"
        elif member.fault:
            level, text = DiagnosticStatus.ERROR, f"not steering: {member.fault}"
        else:
            level, text = DiagnosticStatus.OK, "running"
        values = {
            "epoch": last.epoch if last else 0,
            "roster": ", ".join(last.roster) if last else "",
            "centroids a second": f"{rate:.1f}",
            "runs the clock": member.runs_clock,
            **{f"dropped: {why}": count for why, count in sorted(dict(member.dropped).items())},
        }
        status = DiagnosticStatus(
            level=level,
            name=f"mwnppac: {member.name}",
            hardware_id=member.name,
            message=text,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.node.get_clock().now().to_msg()
        self._health.publish(report)
