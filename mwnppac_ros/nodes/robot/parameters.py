"""The controller's ROS parameters, and a word about those that were given and do not apply."""

import difflib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from mwnppac_ros.common.errors import printable
from mwnppac_ros.control.settings import LIVE_KEYS, Settings, limits_of
from mwnppac_ros.control.situations import FINE_ARRIVAL
from mwnppac_ros.swarm.fields import keys_of
from mwnppac_ros.swarm.model import Robot


def declare_parameters(node: Node, settings: Settings, ros_arguments: Sequence[str]) -> None:
    """Make the robot's keys of those names parameters."""
    overrides = set(node._parameter_overrides)  # rclpy has no public way to list them.
    _warn_of_other_keys(node, overrides)
    plain = _from_plain_sections(node, ros_arguments, overrides)
    untouched = set(LIVE_KEYS) - overrides - plain.keys()

    def take(parameters: list[Any]) -> Any:
        values: dict[str, Any] = {}
        for parameter in parameters:
            if parameter.name in untouched:  # Its declaration, which leaves a default a default.
                untouched.remove(parameter.name)
            elif parameter.name in LIVE_KEYS:
                values[parameter.name] = parameter.value
        try:
            settings.change(values)
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(take)
    for name in LIVE_KEYS:
        value, (low, high) = plain.get(name, getattr(settings.robot, name)), limits_of(name)
        doc = keys_of(Robot)[name].metadata["doc"]
        limits = FloatingPointRange(from_value=low, to_value=high)
        # Dynamic typing lets `max_speed:=1` mean 1.0. The callback does the checking.
        descriptor = ParameterDescriptor(
            description=doc, dynamic_typing=True, floating_point_range=[limits]
        )
        node.declare_parameter(name, FINE_ARRIVAL if value is None else value, descriptor)


def _warn_of_other_keys(node: Node, names: Iterable[str]) -> None:
    """Names that are nothing like ours are for other nodes, as under `/**`."""
    for name in sorted(set(names).difference(LIVE_KEYS)):
        if name in keys_of(Robot):
            cure = "It is a key of the swarm file: set it there, or in the bundle's private.yaml"
        elif similar := difflib.get_close_matches(name, LIVE_KEYS, n=1, cutoff=0.8):
            cure = f"Did you mean {similar[0]}?"
        else:
            continue
        node.get_logger().warning(printable(f"the parameter {name} is IGNORED. {cure}"))


def _from_plain_sections(
    node: Node, ros_arguments: Sequence[str], overrides: set[str]
) -> dict[str, Any]:
    """Obey a params file's `controller:`, which to ROS names a node with no namespace."""
    logger, own = node.get_logger(), node.get_fully_qualified_name()
    values: dict[str, Any] = {}
    for flag, path in itertools.pairwise(ros_arguments):
        for section, given in _sections(_read(path)) if flag == "--params-file" else ():
            missed = sorted(set(LIVE_KEYS).intersection(given) - overrides)
            if section == "/controller":
                _warn_of_other_keys(node, set(map(str, given)) - overrides)
                values |= {name: given[name] for name in missed}
                if missed:
                    logger.info(
                        printable(f"{path}: taking the parameters of `controller` for {own}")
                    )
            elif missed and not section.endswith("/controller"):  # That is another robot's.
                logger.warning(
                    printable(
                        f"{path}: the parameter {missed[0]} under {section} is IGNORED by this "
                        f"robot. If it is meant for it, name the section {own}"
                    )
                )
    return values


def _read(path: str) -> Any:
    """rcl has accepted the file, but its YAML is not quite PyYAML's."""
    try:
        return yaml.safe_load(Path(path).read_bytes())
    except (OSError, yaml.YAMLError):
        return None


def _sections(document: Any, name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in document.items() if isinstance(document, dict) else ():
        if key != "ros__parameters":
            yield from _sections(value, f"{name}/{str(key).strip('/')}")
        elif isinstance(value, dict):
            yield name, value
