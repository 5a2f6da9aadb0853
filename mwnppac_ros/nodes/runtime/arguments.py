"""What is needed from `--ros-args` before there is a node to ask. rcl checks them all."""

from collections.abc import Sequence
from itertools import pairwise


def given_namespace(ros_arguments: Sequence[str], node: str) -> str | None:
    """Return where `-r __ns:=...` puts a node. As in rcl, the first rule counts."""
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
