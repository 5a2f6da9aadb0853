"""The described processes as launch actions. The files in launch/ add only their arguments."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch.actions import LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

from mwnppac_ros.bundles.bundle import load_bundle
from mwnppac_ros.common.errors import Location
from mwnppac_ros.nodes.bringup.description import Process, operator_hint, robot_process, simulation
from mwnppac_ros.nodes.runtime.discovery import LOOPBACK
from mwnppac_ros.nodes.runtime.installed import installed_file
from mwnppac_ros.swarm.loader import load_swarm


def swarm_actions(context: Any) -> list[Any]:
    """Start a simulated swarm. A bad file raises before any process has started."""
    given = context.launch_configurations
    swarm = load_swarm(given["swarm"])
    if given["processes"] and not given["processes"].isdecimal():
        raise Location("processes").error("is not a whole number", "Write as in processes:=4.")
    count = int(given["processes"]) if given["processes"] else None
    viewers = _rviz(given.get("rviz", "false"), swarm.frame, context)
    folder = Path(tempfile.mkdtemp(prefix="mwnppac-"))
    try:
        processes = simulation(swarm, folder, law=given["law"], processes=count)
    except BaseException:
        shutil.rmtree(folder)
        raise
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=[tidy])),
        LogInfo(msg=f"To give orders: {operator_hint(folder)}"),
    ]
    return actions + [_node(process, additional_env=LOOPBACK) for process in processes] + viewers


def robot_actions(context: Any) -> list[Any]:
    """Start one robot from its bundle."""
    given = context.launch_configurations
    load_bundle(given["bundle"])
    options = {name: given[name] for name in ("law", "swarm_domain", "local_domain")}
    sim_time = {"use_sim_time": given["use_sim_time"].lower() in ("true", "1")}
    return [_node(robot_process([Path(given["bundle"])], **options), parameters=[sim_time])]


def _rviz(wanted: str, frame: str, context: Any) -> list[Any]:
    if wanted.lower() in ("false", "0", ""):
        return []
    if wanted.lower() not in ("true", "1"):
        raise Location("rviz").error("is neither true nor false", "Write as in rviz:=true.")
    try:
        FindPackagePrefix("rviz2").perform(context)
    except LookupError:
        raise Location("rviz").error(
            "the package rviz2 is not installed",
            "Install ros-$ROS_DISTRO-rviz2, or drop rviz:=true.",
        ) from None
    arguments = ["-d", str(installed_file("swarm.rviz")), "-f", frame]
    return [Node(package="rviz2", executable="rviz2", arguments=arguments, additional_env=LOOPBACK)]


def _node(process: Process, **options: Any) -> Any:
    # With no `name`, the nodes of the process keep their own.
    return Node(
        package="mwnppac_ros",
        executable="mwnppac",
        exec_name=process.name,
        arguments=list(process.arguments),
        output="screen",
        **options,
    )
