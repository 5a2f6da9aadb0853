"""Wait for a robot's centroid, in a test or a script."""

import os
import time
from collections import deque
from collections.abc import Callable

from geometry_msgs.msg import PointStamped
from rclpy.executors import SingleThreadedExecutor

from mwnppac_ros.bringup.discovery import LOOPBACK
from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import first_node, start_context
from mwnppac_ros.swarm.names import ros_name

# Fast DDS reads its files once for the whole process, so the caller's own nodes must keep theirs.
_ENVIRONMENT = {name: value for name, value in LOOPBACK.items() if not name.endswith("_FILE")}


def wait_for_centroid(
    robot: str,
    *,
    until: Callable[[Vector], bool] | None = None,
    timeout: float = 60.0,
    namespace: str = "/",
) -> Vector:
    """Return the next centroid that `robot` publishes, or the next for which `until` is true.

    It listens on loopback, on ROS_DOMAIN_ID, with a context of its own, so it needs no
    `rclpy.init`. Raise TimeoutError after `timeout` seconds. `namespace` is the one that was
    pushed, as in "/lab" for a robot in /lab/r1.
    """
    topic = "/" + f"{namespace.strip('/')}/{ros_name(robot)}/centroid".lstrip("/")
    context = start_context(environment=_ENVIRONMENT)
    node = first_node(context, _ENVIRONMENT, f"wait_for_centroid_{os.getpid()}")
    executor = SingleThreadedExecutor(context=context)
    arrived: deque[Vector] = deque()
    heard = 0
    try:
        wire.subscribe(node, PointStamped, topic, lambda m: arrived.append(xyz(m.point)), depth=10)
        executor.add_node(node)
        end = time.monotonic() + timeout
        while (left := end - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=min(left, 0.2))
            while arrived:
                heard += 1
                centroid = arrived.popleft()
                if until is None or until(centroid):
                    return centroid
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()
    outcome = f"none of the {heard} centroids met `until`" if heard else "no centroid came"
    raise TimeoutError(f"{topic}: {outcome} in {timeout:g} s")
