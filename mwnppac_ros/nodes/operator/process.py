"""The process of `mwnppac operator`, with the swarm's side and a local one."""

import time
from collections.abc import Sequence

from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.nodes.operator.connection import Connection
from mwnppac_ros.nodes.operator.node import OperatorNode
from mwnppac_ros.nodes.runtime.arguments import enclave_arguments
from mwnppac_ros.nodes.runtime.context import RosContext, middleware, warn
from mwnppac_ros.nodes.runtime.local_side import bind_to_loopback, local_discovery
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.names import ros_name

_FAREWELL = 0.25
"""Time for the last order and the last result to leave, s."""


def run_operator(
    swarm: Swarm,
    identity: Identity,
    *,
    swarm_domain: int | None,
    local_domain: int | None,
    ros_arguments: Sequence[str],
    shutdown: Shutdown,
) -> int:
    """Run until `shutdown` is requested, and return the exit code.

    Whoever reaches the local side commands the swarm. So it is a context of its own, on loopback,
    even where both sides have one ROS domain.
    """
    inner = local_discovery(middleware())
    local = RosContext(
        shutdown=shutdown,
        ros_arguments=ros_arguments,
        domain=local_domain,
        environment=inner.environment,
    )
    connection = Connection(
        swarm,
        identity,
        domain=swarm_domain,
        ros_arguments=enclave_arguments(ros_arguments),
        ending=shutdown,
    )
    bind_to_loopback(middleware())
    warn(*inner.warnings)
    node = local.create_node("operator", f"/{ros_name(swarm.name)}")
    operator = OperatorNode(node, connection)
    node.get_logger().info(
        f"started: {node.get_namespace()} on ROS domain {local.domain} of this machine, "
        f"the swarm on {connection.ros.domain}"
    )
    local.start()
    shutdown.wait()
    bound_exit(shutdown.code)
    operator.let_go()
    time.sleep(_FAREWELL)
    connection.ros.close()
    local.close()
    return shutdown.code
