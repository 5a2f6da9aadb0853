"""The nodes of one robot, or of several that share a process."""

import gc
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node

from mwnppac_ros.bringup.discovery import range_ignored
from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.bundles.stored_stop import BundleStore
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import (
    ControllerNode,
    subscribe_to_autopilot,
    subscribe_to_scans,
)
from mwnppac_ros.nodes.robot.drivers.average_topics import AverageTopics
from mwnppac_ros.nodes.robot.drivers.clock_input import ClockInput
from mwnppac_ros.nodes.robot.drivers.pose_input import subscribe_to_poses
from mwnppac_ros.nodes.robot.drivers.tf import Transforms, centroid_publisher
from mwnppac_ros.nodes.robot.parameters import declare_parameters
from mwnppac_ros.nodes.robot.renewal import Renewal
from mwnppac_ros.nodes.robot.reporting import Diagnostics, publish_markers
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.nodes.robot.tap import Tap
from mwnppac_ros.nodes.runtime.context import (
    UNATTENDED,
    RosContext,
    enclave_arguments,
    middleware,
    robot_namespaces,
    warn,
)
from mwnppac_ros.nodes.runtime.local_side import bind_to_loopback, local_discovery
from mwnppac_ros.nodes.runtime.swarm_side import swarm_discovery
from mwnppac_ros.protocol.messages import Published
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.robot.core import WATCH_PERIOD, RobotCore
from mwnppac_ros.swarm.model import Network

_ONE_NETWORK = (
    "one network: anyone on ROS domain {domain} can read this robot's pose and command it. "
    "Set network.swarm_domain in the swarm file, or pass --swarm-domain"
)


class RobotOnRos:
    """One robot's core on its topics. `outward` is the swarm side's node, if that is separate."""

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
        core: RobotCore = RobotCore(
            SharedConfig(swarm),
            robot,
            bundle.identity,
            law=law,
            store=BundleStore(folder),
            entropy=os.urandom,
            log=node.get_logger(),
            now=time.monotonic(),
            observer=(lambda sent: tap.observe(sent, core.agent.epochs.newest)) if tap else None,
        )
        self.core, clock = core, ClockInput(node, core)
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


def run_robots(
    bundles: Sequence[Bundle],
    folders: Sequence[Path],
    *,
    laws: Sequence[ControlLaw],
    network: Network,
    simulated: bool,
    ros_arguments: Sequence[str],
    shutdown: Shutdown,
    tapped: bool = False,
) -> int:
    """Run until `shutdown` is requested. Then stop every robot, and return the exit code."""
    swarm = bundles[0].swarm
    local, shared = _start_sides(network, swarm.source, ros_arguments, shutdown)
    if simulated and shared is local and (warning := range_ignored(middleware())):
        warn(warning)
    namespaces = robot_namespaces([bundle.robot.ros_name for bundle in bundles], ros_arguments)
    unbind = None
    if shared is local:
        clock = StepClockNode(swarm, _create_node(shared, namespaces[0], "step_clock"))
    else:
        clock = StepClockNode(swarm, shared.create_node("_step_clock", namespaces[0], **UNATTENDED))
        unbind = bind_to_loopback(middleware())
    robots = []
    for bundle, folder, law, namespace in zip(bundles, folders, laws, namespaces, strict=True):
        outward = None if shared is local else shared.create_node("_agent", namespace, **UNATTENDED)
        try:
            robot = RobotOnRos(
                bundle,
                folder,
                local_node=partial(_create_node, local, namespace),
                outward=outward,
                law=law,
                broadcast=clock.broadcast,
                simulated=simulated,
                tap=Tap(swarm, folder) if tapped else None,
                ros_arguments=ros_arguments,
            )
        except InvalidParameterValueException as error:
            raise Location("--ros-args").error(str(error), "Correct the parameter.") from None
        clock.agents.append(robot.agent)
        robots.append(robot)
        if not simulated:
            logger = robot.node.get_logger()
            logger.info(
                f"started: {robot.core.log.pose_source} on ROS domain {local.domain}, "
                f"the swarm on {shared.domain}"
            )
            if shared is local:
                logger.warning(_ONE_NETWORK.format(domain=local.domain))

    domain, own = shared.domain, None if shared is local else shared

    def rejoin() -> RosContext:
        environment = swarm_discovery(network, swarm.source).environment
        return RosContext(shutdown, enclave_arguments(ros_arguments), domain, environment)

    renewal = Renewal(clock, own=own, start=rejoin, namespaces=namespaces, wait=swarm.wait)
    if len(bundles) < len(swarm.robots) and (unbind is None or unbind()):
        clock.on_look = renewal.look
    controllers = [robot.controller for robot in robots if robot.controller]
    gc.collect()
    gc.freeze()  # What exists now stays, and scanning it would pause steering for tens of ms.
    for ros in filter(None, (renewal.own, local)):
        ros.start()
    try:
        while not shutdown.wait(WATCH_PERIOD):
            for controller in controllers:
                controller.watch()
            for robot in robots:
                robot.core.keep_records(time.monotonic())
            renewal.watch()
    except BaseException:
        shutdown.request(1)
        raise
    finally:
        bound_exit(shutdown.code)
        for controller in controllers:
            controller.end()
    for robot in robots:
        robot.core.save(time.monotonic())
    for controller in controllers:
        controller.output.flush(0.2 / len(controllers))
    for ros in filter(None, (renewal.own, local)):
        ros.close()
    return shutdown.code


def _start_sides(
    network: Network, source: str, ros_arguments: Sequence[str], shutdown: Shutdown
) -> tuple[RosContext, RosContext]:
    """Return the local side and the swarm's. With one network, they are the same."""
    outer = swarm_discovery(network, source)
    if network.swarm_domain is None:
        both = RosContext(shutdown, ros_arguments, environment=outer.environment)
        warn(*outer.warnings)
        return both, both
    inner = local_discovery(middleware())
    local = RosContext(shutdown, ros_arguments, network.local_domain, inner.environment)
    if local.domain == network.swarm_domain:
        raise Location(source, path="network").error(
            f"both sides would be on ROS domain {network.swarm_domain}",
            "Change ROS_DOMAIN_ID, --local-domain or the swarm's domain.",
        )
    enclave = enclave_arguments(ros_arguments)
    shared = RosContext(shutdown, enclave, network.swarm_domain, outer.environment)
    warn(*outer.warnings, *inner.warnings)
    return local, shared


def _create_node(ros: RosContext, namespace: str, name: str) -> Any:
    # A node's own rule comes before the process's, which would put all robots in one namespace.
    return ros.create_node(name, namespace, cli_args=["--ros-args", "-r", f"__ns:={namespace}"])
