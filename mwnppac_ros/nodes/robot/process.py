"""The nodes of one robot, or of several that share a process."""

import copy
import gc
from collections.abc import Sequence
from pathlib import Path

from rclpy.exceptions import InvalidParameterValueException

from mwnppac_ros.bundles.bundle import Bundle
from mwnppac_ros.common.errors import Place
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.nodes.robot.agent import AgentNode
from mwnppac_ros.nodes.robot.controller import ControllerNode
from mwnppac_ros.nodes.robot.markers import publish_markers
from mwnppac_ros.nodes.robot.step_clock import StepClockNode
from mwnppac_ros.nodes.robot.stop_keeper import StopKeeper
from mwnppac_ros.nodes.runtime.context import Side
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK, swarm_discovery
from mwnppac_ros.nodes.runtime.shutdown import Stop, bound_exit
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
    stop: Stop,
) -> int:
    """Run until `stop` is set. Then stop every robot, and return the exit code."""
    if network.swarm_domain is None:
        local = shared = Side(
            stop=stop, ros_arguments=ros_arguments, environment=swarm_discovery(network)
        )
    else:
        local = Side(
            stop=stop,
            ros_arguments=ros_arguments,
            domain=network.local_domain,
            environment=LOOPBACK,
        )
        if local.context.get_domain_id() == network.swarm_domain:
            raise Place(bundles[0].swarm.source, path="network").error(
                f"both sides would be on ROS domain {network.swarm_domain}",
                "Change ROS_DOMAIN_ID, --local-domain or the swarm's domain.",
            )
        shared = Side(stop=stop, domain=network.swarm_domain, environment=swarm_discovery(network))

    clock = StepClockNode(bundles[0].swarm, f"/{bundles[0].robot.ros_name}", shared)
    controllers, keepers = [], []
    for bundle, folder in zip(bundles, folders, strict=True):
        agent = AgentNode(bundle, local=local, shared=shared, broadcast=clock.broadcast)
        clock.agents.append(agent)
        keepers.append(StopKeeper(folder, agent))
        if not simulated:  # The simulator draws its robots.
            publish_markers(bundle, agent, private=shared is not local)
            agent.announce_start(local.context.get_domain_id(), shared.context.get_domain_id())
        if shared is local and not simulated:
            agent.node.get_logger().warning(
                _ONE_NETWORK.format(domain=local.context.get_domain_id())
            )
        if bundle.robot.slot is not None:
            try:  # Each robot gets a law of its own, since a law may keep state.
                own = law if bundle is bundles[-1] else copy.deepcopy(law)
                controllers.append(ControllerNode(bundle, agent, own, local))
            except InvalidParameterValueException as error:
                raise Place("--ros-args").error(str(error), "Correct the parameter.") from None

    sides = [local] if shared is local else [shared, local]
    gc.collect()
    gc.freeze()  # What exists now stays, and scanning it would pause steering for tens of ms.
    for side in sides:
        side.start()
    try:
        while not stop.wait(_WATCH_PERIOD):
            for controller in controllers:
                controller.watch()
            for keeper in keepers:
                keeper.save()
    except BaseException:
        stop.set(1)
        raise
    finally:
        bound_exit(stop.code)
        for controller in controllers:
            controller.halt()
    for keeper in keepers:
        keeper.save()
    for controller in controllers:
        controller.flush(0.2 / len(controllers))
    for side in sides:
        side.close()
    return stop.code
