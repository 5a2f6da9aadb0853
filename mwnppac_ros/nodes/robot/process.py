"""The nodes of one robot, or of several that share a process."""

import copy
import gc
from collections.abc import Sequence
from pathlib import Path

from rclpy.exceptions import InvalidParameterValueException

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.nodes.runtime.context import RosContext
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK, swarm_discovery
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, bound_exit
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
        agent = AgentNode(bundle, local=local, shared=shared, broadcast=clock.broadcast)
        clock.agents.append(agent)
        keepers.append(StopKeeper(folder, agent))
        if not simulated:  # The simulator draws its robots.
            publish_markers(bundle, agent, private=shared is not local)
            agent.announce_start(local.domain, shared.domain)
        if shared is local and not simulated:
            agent.node.get_logger().warning(_ONE_NETWORK.format(domain=local.domain))
        if bundle.robot.slot is not None:
            try:  # Each robot gets a law of its own, since a law may keep state.
                own = law if bundle is bundles[-1] else copy.deepcopy(law)
                controllers.append(ControllerNode(bundle, agent, own, local))
            except InvalidParameterValueException as error:
                raise Location("--ros-args").error(str(error), "Correct the parameter.") from None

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
