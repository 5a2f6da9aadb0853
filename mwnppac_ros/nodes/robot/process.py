"""The nodes of one robot, or of several that share a process."""

import copy
import gc
import os
import time
from collections.abc import Sequence
from pathlib import Path

from rclpy.exceptions import InvalidParameterValueException

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.controller import Controller
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.diagnostics import Diagnostics
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.pose_input import PoseInput
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.nodes.runtime.context import UNATTENDED, RosContext
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK, swarm_discovery
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.model import Network

_WATCH_PERIOD = 0.1
_ONE_NETWORK = (
    "one network: anyone on ROS domain {domain} can read this robot's pose and command it. "
    "Set network.swarm_domain in the swarm file, or pass --swarm-domain"
)


def run_robots(
    bundles: Sequence[Bundle],
    folders: Sequence[Path],
    *,
    law: ControlLaw,
    network: Network,
    simulated: bool,
    ros_arguments: Sequence[str],
    shutdown: Shutdown,
) -> int:
    """Run until `shutdown` is requested. Then stop every robot, and return the exit code."""
    if network.swarm_domain is None:
        local = shared = RosContext(
            shutdown=shutdown, ros_arguments=ros_arguments, environment=swarm_discovery(network)
        )
    else:
        local = RosContext(
            shutdown=shutdown,
            ros_arguments=ros_arguments,
            domain=network.local_domain,
            environment=LOOPBACK,
        )
        if local.domain == network.swarm_domain:
            raise Location(bundles[0].swarm.source, path="network").error(
                f"both sides would be on ROS domain {network.swarm_domain}",
                "Change ROS_DOMAIN_ID, --local-domain or the swarm's domain.",
            )
        shared = RosContext(
            shutdown=shutdown, domain=network.swarm_domain, environment=swarm_discovery(network)
        )

    clock = StepClockNode(bundles[0].swarm, f"/{bundles[0].robot.ros_name}", shared)
    controllers, keepers = [], []
    for bundle, folder in zip(bundles, folders, strict=True):
        # Each robot gets a law of its own, since a law may keep state.
        own = law if bundle is bundles[-1] else copy.deepcopy(law)
        keeper, controller = _add_robot(bundle, folder, own, local, shared, clock, simulated)
        keepers.append(keeper)
        controllers += [controller] if controller else []

    contexts = [local] if shared is local else [shared, local]
    gc.collect()
    gc.freeze()  # What exists now stays, and scanning it would pause steering for tens of ms.
    for ros in contexts:
        ros.start()
    try:
        while not shutdown.wait(_WATCH_PERIOD):
            for controller in controllers:
                controller.watch()
            for keeper in keepers:
                keeper.save()
    except BaseException:
        shutdown.request(1)
        raise
    finally:
        bound_exit(shutdown.code)
        for controller in controllers:
            controller.halt()
    for keeper in keepers:
        keeper.save()
    for controller in controllers:
        controller.flush(0.2 / len(controllers))
    for ros in contexts:
        ros.close()
    return shutdown.code


def _add_robot(
    bundle: Bundle,
    folder: Path,
    law: ControlLaw,
    local: RosContext,
    shared: RosContext,
    clock: StepClockNode,
    simulated: bool,
) -> tuple[StopKeeper, ControllerNode | None]:
    """Make one robot's nodes, and hand each the parts that it works with."""
    swarm, robot = bundle.swarm, bundle.robot
    node = outward = local.create_node("agent", f"/{robot.ros_name}")
    if shared is not local:
        outward = shared.create_node("agent", node.get_namespace(), **UNATTENDED)
    poses = PoseInput(node, robot, swarm)
    agent = Agent(
        config=SharedConfig(swarm),
        robot=robot,
        identity=bundle.identity,
        sense=poses.sense,
        entropy=os.urandom,
        now=time.monotonic(),
    )
    controller = None if robot.slot is None else Controller(robot=robot, swarm=swarm, law=law)
    health = Diagnostics(
        node, swarm, agent=agent, poses=poses, controller=controller, announce=not simulated
    )
    clock.agents.append(
        AgentNode(
            agent,
            swarm,
            node=node,
            outward=outward,
            broadcast=clock.broadcast,
            on_estimate=health.count_estimate,
        )
    )
    logger = node.get_logger()
    keeper = StopKeeper(folder, agent, logger)
    if not simulated:  # The simulator draws its robots.
        publish_markers(node, bundle, agent, poses, private=shared is not local)
        logger.info(
            f"started: {poses.topic} on ROS domain {local.domain}, the swarm on {shared.domain}"
        )
        if shared is local:
            logger.warning(_ONE_NETWORK.format(domain=local.domain))
    if controller is None:
        return keeper, None
    try:
        own_node = local.create_node("controller", node.get_namespace())
        return keeper, ControllerNode(own_node, bundle, controller, agent, poses)
    except InvalidParameterValueException as error:
        raise Location("--ros-args").error(str(error), "Correct the parameter.") from None
