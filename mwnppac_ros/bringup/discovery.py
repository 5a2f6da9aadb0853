"""Who can find a context: its ROS domain, and the variables that rcl and the middleware read."""

import os
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import installed_file

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
SERVER = "ROS_DISCOVERY_SERVER"
PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
REDIRECTING = (SERVER, "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE", *PROFILES, "CYCLONEDDS_URI")
"""Each of these can make the middleware ignore the range."""
_KEEP_TO_RANGE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
_WITHOUT_RANGE = ("foxy", "galactic", "humble")


class Discovery(NamedTuple):
    """The variables under which a context starts, and what its user should know of them."""

    environment: Mapping[str, str]
    warnings: tuple[str, ...] = ()


def has_range() -> bool:
    """Tell whether this distribution knows of the range and of static peers."""
    return os.environ.get("ROS_DISTRO") not in _WITHOUT_RANGE


def loopback() -> dict[str, str]:
    """Return the variables that keep discovery on this machine, whatever the environment says.

    They are emptied and not removed, since Fast DDS keeps the last value that it has read.
    """
    return dict.fromkeys(REDIRECTING, "") | {
        RANGE: "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_LOCALHOST_ONLY": "" if has_range() else "1",
        "SKIP_DEFAULT_XML_FILE": "1",  # A profile in the working directory.
    }


LOOPBACK = loopback()
"""For simulations."""


def redirections() -> list[str]:
    """Return the variables that the user has set, and that `LOOPBACK` overrides."""
    own = [str(installed_file(name)) for name in ("fastdds.xml", "localhost.xml")]
    return [name for name in REDIRECTING if os.environ.get(name, "") not in ("", *own)]


def range_ignored(middleware: str) -> str:
    """Say that a middleware cannot be kept on loopback, or return an empty string."""
    if middleware in _KEEP_TO_RANGE:
        return ""
    return (
        f"{middleware} is not known to obey {RANGE}, so other machines may be able to read poses "
        "and send commands. Set RMW_IMPLEMENTATION=rmw_fastrtps_cpp, or keep its traffic on this "
        "machine by its own settings"
    )


def use_own_profile() -> None:
    """Give Fast DDS a profile of ours, unless it has the user's. Call it before the first node."""
    given = any(name in PROFILES for name in redirections())
    reaches_out = os.environ.get("ROS_STATIC_PEERS") or redirections()
    confined = has_range() and os.environ.get(RANGE) == "LOCALHOST" and not reaches_out
    skipped = os.environ.get("SKIP_DEFAULT_XML_FILE", "").startswith("1")
    if not given and (skipped or not os.access("DEFAULT_FASTDDS_PROFILES.xml", os.F_OK)):
        # Fast DDS 2 reads only the old variable, and with version 3 ROS warns of that one.
        variable = PROFILES[1] if loaded_library("libfastrtps.so") else PROFILES[0]
        os.environ[variable] = str(installed_file("localhost.xml" if confined else "fastdds.xml"))


def loaded_library(name: str) -> str | None:
    """Return the path of a library, if this process has loaded it."""
    with suppress(OSError):
        for line in os.fsdecode(Path("/proc/self/maps").read_bytes()).splitlines():
            if f"/{name}" in line:
                return line[line.index("/") :]
    return None


@contextmanager
def overridden(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables of this process for the length of the block."""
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


def default_domain() -> int:
    """Return the environment's ROS domain."""
    given = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not given.isdecimal() or int(given) > 232:
        raise Location("ROS_DOMAIN_ID").error("is not a ROS domain", "Use a number from 0 to 232.")
    return int(given)


def claim_domain(namespace: str = "/") -> socket.socket:
    """Reserve a namespace of the domain for one simulator, until the result is closed.

    Two would feed their poses to each other's robots. The claim is the name of an abstract socket,
    which never listens. Like loopback, it is shared by everyone in the network namespace.
    """
    claim, domain = socket.socket(socket.AF_UNIX), default_domain()
    inside = "" if namespace == "/" else f" in {namespace}"
    try:
        if sys.platform == "linux":
            claim.bind(f"\0mwnppac simulator {domain}{inside[-80:]}")
    except OSError:
        claim.close()
        raise Location("ROS_DOMAIN_ID").error(
            f"another simulation is running on domain {domain}{inside}",
            "End it, or set another domain.",
        ) from None
    return claim
