"""One robot's parts, wired to each other and to its nodes."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rclpy.node import Node

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.halt import Halt
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.control.reasons import PoseProblem
from mwnppac_ros.control.sensing.poses import Pose
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.averages import Averages
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.diagnostics import Diagnostics
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_input import PoseInput
from mwnppac_ros.nodes.robot.drivers.steering_inputs import (
    subscribe_to_autopilot,
    subscribe_to_scans,
)
from mwnppac_ros.nodes.robot.drivers.tf import Transforms, centroid_publisher
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.parameters import declare_parameters
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.nodes.robot.tap import Tap
from mwnppac_ros.nodes.runtime.context import call_every
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.messages import Estimate, Published
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.shared_config import SharedConfig

_LOOK_PERIOD = 0.25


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
        broadcast: Callable[[Published], None],
        simulated: bool,
        tap: Tap | None,
        ros_arguments: Sequence[str],
    ) -> None:
        swarm, robot, node = bundle.swarm, bundle.robot, nodes.agent
        settings, halt, clock = Settings(robot), Halt(), ClockInput(node)
        tf = Transforms(node, robot, swarm) if robot.pose_frame else None
        poses = PoseInput(node, settings, swarm, clock=clock, halt=halt, tf=tf)
        averages = Averages(node, swarm, clock.now)
        self.pose_source = poses.name
        controller = nodes.controller and Controller(
            settings=settings, entropy=os.urandom, swarm=swarm, law=law, halt=halt
        )

        def sense(
            _: float,
        ) -> Pose | PoseProblem:  # The protocol keeps real time, and poses may not.
            pose = poses.sense()
            if isinstance(pose, PoseProblem):
                return pose
            if swarm.averages:
                pose = replace(pose, values=averages.values())
            return controller.pace.marked(pose, agent.active_orders) if controller else pose

        def look_around() -> None:
            halt.take_resume(agent.orders.resume_number)

        def describe(now: float) -> Report:
            doubt = controller.doubt if controller else None
            return agent.report(now)._replace(
                held=self.keeper.held,
                fault=self.controller_node.fault if self.controller_node else "",
                warning="; ".join(filter(None, [doubt, averages.fault])),
                stored=self.keeper.stored_stop == agent.orders.stop_number,
                cannot_store=self.keeper.cannot_store,
                arrived=bool(controller and controller.has_arrived(agent.active_orders)),
            )

        agent: Agent = Agent(
            config=SharedConfig(swarm),
            robot=robot,
            identity=bundle.identity,
            sense=sense,
            describe=describe,
            entropy=os.urandom,
            now=time.monotonic(),
            observer=(lambda message: tap.observe(message, agent.epochs.newest)) if tap else None,
        )
        self.keeper = StopKeeper(folder, agent, halt, node.get_logger())
        call_every(node, _LOOK_PERIOD, look_around)
        if not simulated:  # The simulator draws its robots.
            publish_markers(
                node, bundle, agent, poses, controller, private=nodes.outward is not node
            )

        listeners: list[Callable[[Estimate], None]] = [averages.publish]
        self.controller_node: ControllerNode | None = None
        if controller and (own := nodes.controller):
            # Not through the topic, on which another swarm's robot of this name may publish too.
            listeners.append(lambda estimate: controller.take_estimate(estimate, clock.now()))
            clock.on_restart.append(controller.set_points.let_go)
            declare_parameters(own, settings, ros_arguments)
            self.controller_node = ControllerNode(
                own,
                swarm,
                controller=controller,
                agent=agent,
                keeper=self.keeper,
                poses=poses,
                clock=clock,
            )
            if robot.avoid:
                subscribe_to_scans(own, controller, poses, clock, tf)
            if robot.autopilot_topic:
                subscribe_to_autopilot(own, robot.autopilot_topic, controller, clock)
        health = Diagnostics(
            node,
            swarm,
            agent=agent,
            describe=describe,
            poses=poses,
            averages=averages,
            controller=controller,
            announce=not simulated,
        )
        listeners.append(health.count_estimate)
        if tap:
            listeners.append(tap.finish)
        if robot.centroid_frame:
            listeners.append(centroid_publisher(node, robot, swarm, robot.centroid_frame))
        self.agent_node = AgentNode(
            agent,
            swarm,
            node=node,
            outward=nodes.outward,
            broadcast=broadcast,
            now=clock.now,
            listeners=listeners,
        )
