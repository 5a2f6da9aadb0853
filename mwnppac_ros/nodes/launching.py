"""The described processes as launch actions. The files in launch/ add only their arguments."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from launch.actions import LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

from mwnppac_ros.bringup import options
from mwnppac_ros.bringup.description import (
    Process,
    operator_hint,
    operator_process,
    robot_process,
    simulation,
)
from mwnppac_ros.bringup.discovery import LOOPBACK, redirections
from mwnppac_ros.bringup.options import BundleFolder
from mwnppac_ros.bundles.bundle import OPERATOR, load_bundle, load_operator
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import installed_file
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.model import Swarm


def swarm_actions(context: Any) -> list[Any]:
    """Start a simulated swarm. A bad file raises before any process has started."""
    given = context.launch_configurations
    swarm = load_swarm(given["swarm"])
    simulator = options.flag(given, "simulator") is not False
    parameters = options.parameters(given)
    viewers = _rviz(swarm, context) if options.flag(given, "rviz") else []
    folder = BundleFolder(given["bundles"], swarm)
    try:
        processes = simulation(
            swarm,
            folder.path,
            law=given["law"],
            processes=options.count(given, "processes"),
            physics=given["physics"] or None,
            simulator=simulator,
            namespace=options.pushed_namespace(given),
        )
    except BaseException:
        folder.remove()
        raise
    tidy = OpaqueFunction(function=lambda _: folder.remove())
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=[tidy])),
        LogInfo(msg=f"To give orders: {operator_hint(folder.path)}"),
    ]
    if not simulator and (ignored := " and ".join(redirections())):
        text = f"The robots stay on loopback and ignore {ignored}. Start your simulator likewise."
        actions.append(LogInfo(msg=text))
    nodes = [_node(p, parameters=parameters, additional_env=LOOPBACK) for p in processes]
    if viewers or options.flag(given, "operator"):  # RViz's goal tool needs it.
        process = operator_process(folder.path / OPERATOR, swarm)
        nodes.append(_node(process, parameters=parameters, additional_env=LOOPBACK))
    return actions + nodes + viewers


def robot_actions(context: Any) -> list[Any]:
    """Start one robot from its bundle."""
    given = context.launch_configurations
    robot = load_bundle(given["bundle"]).robot
    flags = {name: given[name] for name in ("law", "swarm_domain", "local_domain")}
    process = robot_process([Path(given["bundle"])], **flags)
    process = replace(process, namespace=options.robot_namespace(given, robot.ros_name))
    return [_node(process, parameters=options.parameters(given))]


def operator_actions(context: Any) -> list[Any]:
    """Start the operator's node from its bundle."""
    given = context.launch_configurations
    folder = Path(given["bundle"])
    folder = folder / OPERATOR if (folder / OPERATOR).is_dir() else folder
    swarm, _ = load_operator(folder)
    flags = {name: given[name] for name in ("swarm_domain", "local_domain", "record")}
    process = operator_process(folder, swarm, **flags)
    height = options.flag(given, "use_height")
    parameters = options.parameters(given) + ([] if height is None else [{"use_height": height}])
    return [_node(process, parameters=parameters)]


def _rviz(swarm: Swarm, context: Any) -> list[Any]:
    try:
        FindPackagePrefix("rviz2").perform(context)
    except LookupError:
        raise Location("rviz").error(
            "the package rviz2 is not installed",
            "Install ros-$ROS_DISTRO-rviz2, or drop rviz:=true.",
        ) from None
    arguments = ["-d", str(installed_file("swarm.rviz")), "-f", swarm.frame]
    # They move with a pushed namespace.
    topics = [
        ("/simulator/markers", "simulator/markers"),
        ("/swarm/goal_pose", swarm.topic("goal_pose").lstrip("/")),
    ]
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=arguments,
            remappings=topics,
            additional_env=LOOPBACK,
        )
    ]


def _node(process: Process, **settings: Any) -> Any:
    # With no `name`, the nodes of the process keep their own.
    return Node(
        package="mwnppac_ros",
        executable="mwnppac",
        exec_name=process.name,
        namespace=process.namespace,
        arguments=list(process.arguments),
        output="screen",
        **settings,
    )
