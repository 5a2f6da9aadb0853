"""Read the arguments of the launch files. This needs no `launch`, so it is tested everywhere."""

from collections.abc import Mapping

from mwnppac_ros.common.errors import Location

Given = Mapping[str, str]
"""A launch context's configurations."""


def flag(given: Given, name: str) -> bool | None:
    """Return None for an argument that is empty."""
    word = given.get(name, "").lower()
    if word not in ("true", "1", "false", "0", ""):
        raise Location(name).error("is neither true nor false", f"Write as in {name}:=true.")
    return word in ("true", "1") if word else None


def count(given: Given, name: str) -> int | None:
    if given[name] and not given[name].isdecimal():
        raise Location(name).error("is not a whole number", f"Write as in {name}:=4.")
    return int(given[name]) if given[name] else None


def parameters(given: Given) -> list[dict[str, bool]]:
    """Return a robot's parameters. With none given, those that are set from outside stay."""
    sim_time = flag(given, "use_sim_time")
    return [] if sim_time is None else [{"use_sim_time": sim_time}]


def pushed_namespace(given: Given) -> str:
    """Return what `PushRosNamespace` has left in the context."""
    return given.get("ros_namespace") or "/"


def robot_namespace(given: Given, ros_name: str) -> str | None:
    """Return a robot's namespace within the pushed one, unless that already ends in its name."""
    return None if pushed_namespace(given).rpartition("/")[2] == ros_name else ros_name
