"""An rclpy context, its nodes, and the thread that spins them."""

import atexit
import os
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from mwnppac_ros.common.errors import Location
from mwnppac_ros.nodes.runtime.discovery import default_domain, use_own_profile
from mwnppac_ros.nodes.runtime.shutdown import Shutdown, flush_output

try:  # It takes a third of the CPU per message.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Early releases of Jazzy lack it.
    Executor = SingleThreadedExecutor

UNATTENDED: dict[str, Any] = {"start_parameter_services": False, "enable_rosout": False}
"""Options for a node on the swarm's network, where others may neither read it nor set it."""


class RosContext:
    """A connection to one ROS domain. Its callbacks run one at a time."""

    def __init__(
        self,
        *,
        shutdown: Shutdown,
        ros_arguments: Sequence[str] = (),
        domain: int | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._shutdown = shutdown
        self._closed = Future()
        self._nodes: list[Node] = []
        self.context = start_context(ros_arguments, domain, environment)
        self.domain: int = self.context.get_domain_id()
        self._executor = Executor(context=self.context)
        self._thread = threading.Thread(target=self._spin, daemon=True)

    def create_node(self, name: str, namespace: str = "/", **options: Any) -> Node:
        node = Node(name, namespace=namespace, context=self.context, **options)
        self._nodes.append(node)
        return node

    def start(self) -> None:
        for node in self._nodes:
            self._executor.add_node(node)
        self._thread.start()
        # After an error nobody calls `close`, and Python aborts if it ends while rclpy spins.
        atexit.register(self._end_spin, 1.0)

    def close(self) -> None:
        """Leave the domain. This can hang, so call `bound_exit` first."""
        flush_output()
        self._end_spin()
        self._executor.shutdown()
        for node in self._nodes:
            node.destroy_node()
        self.context.try_shutdown()

    def _end_spin(self, timeout: float | None = None) -> None:
        if not self._closed.done():
            self._closed.set_result(None)
        if self._thread.is_alive():
            self._thread.join(timeout)

    def _spin(self) -> None:
        try:
            # Not spin(): with no timeout, the wheels' EventsExecutor busy-waits and never wakes.
            # Nor a short timeout: each call leaks a few bytes.
            while not self._closed.done():
                self._executor.spin_until_future_complete(self._closed, timeout_sec=3600)
        except BaseException as error:
            if not self._shutdown.requested:
                traceback.print_tb(error.__traceback__)
                self._nodes[0].get_logger().fatal(f"stopping after {type(error).__name__}")
                self._shutdown.request(1)


def start_context(
    ros_arguments: Sequence[str] = (),
    domain: int | None = None,
    environment: Mapping[str, str] | None = None,
) -> Any:
    """Start a context. `environment` holds discovery settings, which rcl reads at this point."""
    if "HOME" not in os.environ and "ROS_HOME" not in os.environ:
        # As under systemd. rcl fails if it has nowhere to log.
        os.environ["ROS_HOME"] = tempfile.mkdtemp(prefix="mwnppac-log-")
    use_own_profile()
    context = rclpy.Context()
    with _overridden(environment or {}):
        try:
            rclpy.init(
                args=["mwnppac", *ros_arguments],
                context=context,
                domain_id=default_domain() if domain is None else domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except RuntimeError as error:
            if not ros_arguments:
                raise
            problem = str(error).partition(", at ")[0]
            raise Location("--ros-args").error(problem, "Correct the arguments after it.") from None
    return context


def call_every(node: Node, seconds: float, callback: Callable[[], None]) -> Any:
    """Call back at an interval of real time, which goes on under `use_sim_time` with no /clock."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


@contextmanager
def _overridden(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
