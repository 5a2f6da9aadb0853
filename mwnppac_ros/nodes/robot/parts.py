"""Make one robot's core from its bundle, and connect it to its topics."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from rclpy.node import Node

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.bundles.stored_stop import BundleStopStore
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.diagnostics import Diagnostics
from mwnppac_ros.nodes.robot.drivers.average_topics import AverageTopics
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_input import subscribe_to_poses
from mwnppac_ros.nodes.robot.drivers.steering_inputs import (
    subscribe_to_autopilot,
    subscribe_to_scans,
)
from mwnppac_ros.nodes.robot.drivers.tf import Transforms, centroid_publisher
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.parameters import declare_parameters
from mwnppac_ros.nodes.robot.tap import Tap
from mwnppac_ros.protocol.messages import Published
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.robot.core import RobotCore


class RobotOnRos:
    """`outward` is the node on the swarm's side. With one network, it is None."""

    def __init__(
        self,
        bundle: Bundle,
        folder: Path,
        *,
        local_node: Callable[[str], Node],
        outward: Node | None,
        law: ControlLaw,
        broadcast: Callable[[Published], None],
        simulated: bool,
        tap: Tap | None,
        ros_arguments: Sequence[str],
    ) -> None:
        swarm, robot = bundle.swarm, bundle.robot
        self.node = node = local_node("agent")
        self.core: RobotCore = RobotCore(
            SharedConfig(swarm),
            robot,
            bundle.identity,
            law=law,
            store=BundleStopStore(folder),
            entropy=os.urandom,
            log=node.get_logger(),
            now=time.monotonic(),
            observer=(lambda sent: tap.observe(sent, self.core.agent.epochs.newest))
            if tap
            else None,
        )
        core, clock = self.core, ClockInput(node, self.core)
        tf = Transforms(node, robot, swarm) if robot.pose_frame else None
        poses = subscribe_to_poses(node, core, clock, tf)

        self.controller: ControllerNode | None = None
        if core.controller:
            own = local_node("controller")
            declare_parameters(own, core.settings, ros_arguments)
            self.controller = ControllerNode(own, core, core.controller, clock, lambda: poses.frame)
            if robot.avoid:
                subscribe_to_scans(own, core, tf)
            if robot.autopilot_topic:
                subscribe_to_autopilot(own, core, robot.autopilot_topic)

        self.agent = AgentNode(core, node, outward or node, broadcast)
        listeners = self.agent.on_estimate
        listeners += [AverageTopics(node, average, clock.now).publish for average in core.averages]
        listeners.append(Diagnostics(node, core, announce=not simulated).count_estimate)
        if tap:
            listeners.append(tap.finish)
        if robot.centroid_frame:
            listeners.append(centroid_publisher(node, robot, swarm, robot.centroid_frame))
        if not simulated:  # The simulator draws its robots.
            publish_markers(node, core, private=outward is not None)
