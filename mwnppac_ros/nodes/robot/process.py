"""The nodes of one robot, or of several that share a process."""

import copy
import gc
from collections.abc import Sequence
from pathlib import Path

from rclpy.exceptions import InvalidParameterValueException

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.parts import RobotNodes, RobotParts
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.nodes.runtime.context import UNATTENDED, RosContext
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK, swarm_discovery
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
from mwnppac_ros.swarm.model import Network, Robot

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
        nodes = _create_nodes(bundle.robot, local, shared)
        try:
            parts = RobotParts(
                bundle, folder, nodes, law=own, broadcast=clock.broadcast, simulated=simulated
            )
        except InvalidParameterValueException as error:
            raise Location("--ros-args").error(str(error), "Correct the parameter.") from None
        clock.agents.append(parts.agent_node)
        keepers.append(parts.keeper)
        controllers += [parts.controller_node] if parts.controller_node else []
        if not simulated:
            logger = nodes.agent.get_logger()
            logger.info(
                f"started: {parts.pose_topic} on ROS domain {local.domain}, "
                f"the swarm on {shared.domain}"
            )
            if shared is local:
                logger.warning(_ONE_NETWORK.format(domain=local.domain))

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


def _create_nodes(robot: Robot, local: RosContext, shared: RosContext) -> RobotNodes:
    agent = outward = local.create_node("agent", f"/{robot.ros_name}")
    namespace = agent.get_namespace()
    if shared is not local:
        outward = shared.create_node("agent", namespace, **UNATTENDED)
    controller = None if robot.slot is None else local.create_node("controller", namespace)
    return RobotNodes(agent, outward, controller)
