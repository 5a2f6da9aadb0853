"""One robot's parts, wired to each other and to its nodes."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rclpy.node import Node

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.halt import Halt
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.diagnostics import Diagnostics
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.pose_input import PoseInput
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.messages import Heartbeat, Tick
from mwnppac_ros.protocol.shared_config import SharedConfig


class RobotNodes(NamedTuple):
    """The rclpy nodes of one robot."""

    agent: Node
    outward: Node
    """On the swarm's side. With one network, it is `agent`."""
    controller: Node | None
    """None for a robot with no slot."""


class RobotParts:
    """Makes the parts, and hands each the others that it works with."""

    def __init__(
        self,
        bundle: Bundle,
        folder: Path,
        nodes: RobotNodes,
        *,
        law: ControlLaw,
        broadcast: Callable[[Tick | Heartbeat], None],
        simulated: bool,
    ) -> None:
        swarm, robot, node = bundle.swarm, bundle.robot, nodes.agent
        halt = Halt()
        poses = PoseInput(node, robot, swarm)
        self.pose_topic = poses.topic
        agent = Agent(
            config=SharedConfig(swarm),
            robot=robot,
            identity=bundle.identity,
            sense=poses.sense,
            entropy=os.urandom,
            now=time.monotonic(),
        )
        self.keeper = StopKeeper(folder, agent, halt, node.get_logger())
        controller = Controller(robot=robot, swarm=swarm, law=law) if nodes.controller else None
        health = Diagnostics(
            node, swarm, agent=agent, poses=poses, controller=controller, announce=not simulated
        )
        self.agent_node = AgentNode(
            agent,
            swarm,
            node=node,
            outward=nodes.outward,
            broadcast=broadcast,
            on_estimate=health.count_estimate,
        )
        if not simulated:  # The simulator draws its robots.
            publish_markers(node, bundle, agent, poses, private=nodes.outward is not node)
        self.controller_node = controller and ControllerNode(
            nodes.controller, bundle, controller, agent, poses
        )
