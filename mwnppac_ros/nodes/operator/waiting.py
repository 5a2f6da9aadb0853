"""Wait for a robot's centroid, in a test or a script."""

import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from threading import TIMEOUT_MAX

from geometry_msgs.msg import PointStamped

from mwnppac_ros.bringup.discovery import LOOPBACK
from mwnppac_ros.bringup.shutdown import Ending
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.control.ros_values import xyz
from mwnppac_ros.nodes.runtime import wire
from mwnppac_ros.nodes.runtime.context import RosContext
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
    arrived: SimpleQueue[Vector] = SimpleQueue()
    heard, end = 0, time.monotonic() + timeout
    with (
        closing(RosContext(Ending(), environment=_ENVIRONMENT, guest=True)) as ros,
        suppress(Empty),
    ):
        node = ros.create_node(f"wait_for_centroid_{os.getpid()}")
        wire.subscribe(node, PointStamped, topic, lambda m: arrived.put(xyz(m.point)), depth=10)
        ros.start()
        while (left := end - time.monotonic()) > 0:
            centroid, heard = arrived.get(timeout=min(left, TIMEOUT_MAX)), heard + 1
            if until is None or until(centroid):
                return centroid
    outcome = f"none of the {heard} centroids met `until`" if heard else "no centroid came"
    raise TimeoutError(f"{topic}: {outcome} in {timeout:g} s")
