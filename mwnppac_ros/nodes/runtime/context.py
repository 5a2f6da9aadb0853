"""An rclpy context, its nodes, the thread that spins them, and the `--ros-args` they start with."""

import atexit
import os
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.utilities import get_rmw_implementation_identifier

from mwnppac_ros.bringup.discovery import (
    LOOPBACK,
    default_domain,
    overridden,
    range_ignored,
    redirections,
    use_own_profile,
)
from mwnppac_ros.bringup.shutdown import Ending, flush_output
from mwnppac_ros.common.errors import InputError, Location, printable

try:  # It takes a third of the CPU per message.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Early releases of Jazzy lack it.
    Executor = SingleThreadedExecutor

UNATTENDED: dict[str, Any] = {"start_parameter_services": False, "enable_rosout": False}
"""Options for a node on the swarm's network, where others may neither read it nor set it.

Start its name with `_`, which hides it: `ros2 param list` waits for every node that it sees.
"""
_OTHER_VARIABLES = ("FASTDDS_BUILTIN_TRANSPORTS", "ROS_SECURITY_ENABLE", "ROS_SECURITY_KEYSTORE")


class RosContext:
    """A connection to one ROS domain. Its callbacks run one at a time."""

    def __init__(
        self,
        shutdown: Ending,
        ros_arguments: Sequence[str] = (),
        domain: int | None = None,
        environment: Mapping[str, str] | None = None,
        *,
        guest: bool = False,
    ) -> None:
        """A `guest` runs in the user's own program, whose fault handlers it must leave alone."""
        self._shutdown = shutdown
        self._closed = Future()
        self._nodes: list[Node] = []
        self._environment = environment or {}
        self.context = start_context(ros_arguments, domain, environment)
        self.domain: int = self.context.get_domain_id()
        self._executor = (SingleThreadedExecutor if guest else Executor)(context=self.context)
        self._thread = threading.Thread(target=self._spin, daemon=True)

    def create_node(self, name: str, namespace: str = "/", **options: Any) -> Node:
        if self._nodes:
            node = Node(name, namespace=namespace, context=self.context, **options)
        else:
            node = first_node(self.context, self._environment, name, namespace=namespace, **options)
            if self._environment == LOOPBACK and (warning := range_ignored(middleware())):
                warn(warning)
        self._nodes.append(node)
        return node

    def start(self) -> None:
        for node in self._nodes:
            self._executor.add_node(node)
        self._thread.start()
        # After an error nobody calls `close`, and Python aborts if it ends while rclpy spins.
        atexit.register(self._end_spin, 1.0)

    def close(self) -> None:
        """Leave the domain. This can hang, so bound it first, as `bound_exit` does."""
        flush_output()
        self._end_spin()
        atexit.unregister(self._end_spin)
        self._executor.shutdown()
        for node in self._nodes:
            destroy(node)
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
    arguments = ["mwnppac", *ros_arguments]
    if not _can_log():  # rcl would refuse to start. The log still goes to stderr and /rosout.
        arguments += ["--ros-args", "--disable-external-lib-logs"]
    context = rclpy.Context()
    with overridden(environment or {}):
        try:
            rclpy.init(
                args=arguments,
                context=context,
                domain_id=default_domain() if domain is None else domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        except RuntimeError as error:
            if not ros_arguments or "SECURITY" in str(error):
                raise _cannot_start(error) from None
            problem = str(error).partition(", at ")[0]
            raise Location("--ros-args").error(problem, "Correct the arguments after it.") from None
    return context


def first_node(context: Any, environment: Mapping[str, str], name: str, **options: Any) -> Node:
    """Make a context's first node. Only now does the middleware start, and read its variables."""
    with overridden(environment):
        use_own_profile()
        try:
            return Node(name, context=context, **options)
        except RuntimeError as error:
            raise _cannot_start(error) from None


def destroy(node: Node) -> None:
    """Destroy a node with its actions, which rclpy leaves. They would keep it in others' graphs."""
    node.destroy_node()
    for waitable in list(node.waitables):
        waitable.destroy()


def middleware() -> str:
    """Return the name of the RMW implementation in use."""
    return str(get_rmw_implementation_identifier())


def warn(*warnings: str) -> None:
    """Log what concerns the whole process."""
    for warning in warnings:
        get_logger("mwnppac").warning(printable(warning))


def call_every(node: Node, seconds: float, callback: Callable[[], None]) -> Any:
    """Call back at an interval of real time, which goes on under `use_sim_time` with no /clock."""
    return node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _can_log() -> bool:
    """Tell whether ROS can write its log files, in the folder that rcl will choose."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.environ.get("ROS_LOG_DIR") or f"{home}/log"
    if folder.startswith("~"):
        if not os.environ.get("HOME"):  # As under systemd.
            return False
        folder = os.environ["HOME"] + folder[1:]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"\n")
    except OSError:
        return False
    return True


def _cannot_start(error: Exception) -> InputError:
    suspects = [*redirections(), *filter(os.environ.get, _OTHER_VARIABLES)]
    cure = f"Check {', '.join(suspects)}" if suspects else "Check that the network is up"
    problem = str(error).partition(", at ")[0].strip().rstrip(".")
    return Location("ROS").error(f"cannot start ({problem})", f"{cure}, and what it printed above.")


def given_namespace(ros_arguments: Sequence[str], node: str) -> str | None:
    """Return where `-r __ns:=...` will put a node. As in rcl, the first rule counts."""
    for flag, rule in pairwise(ros_arguments):
        subject, _, namespace = rule.partition(":=")
        if flag in ("-r", "--remap") and subject in ("__ns", f"{node}:__ns"):
            return namespace
    return None


def robot_namespaces(names: Sequence[str], ros_arguments: Sequence[str]) -> list[str]:
    """A robot alone in its process takes `__ns` as it is. Several each get their name under it."""
    given = given_namespace(ros_arguments, "agent")
    if given and len(names) == 1:
        return [given]
    return [f"{(given or '').rstrip('/')}/{name}" for name in names]


def enclave_arguments(ros_arguments: Sequence[str]) -> list[str]:
    """Return `--enclave` alone, for the swarm's side. No remapping or parameter may go there."""
    given = [name for flag, name in pairwise(ros_arguments) if flag in ("-e", "--enclave")]
    return ["--ros-args", "--enclave", given[-1]] if given else []
